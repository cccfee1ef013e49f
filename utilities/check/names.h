/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_NAMES_H
#define UTILITIES_CHECK_NAMES_H 1

/* Gives numbers to the names of ports and tables in a file of flows, with no
 * switch to ask.
 *
 * A word counts as a name only where nothing else could stand, as after
 * "in_port=" or in quotes, so that a misspelled action is still an error.
 * Each name gets a number that the file does not use. */

#include "openvswitch/ofp-port.h"
#include "openvswitch/ofp-table.h"

struct names {
    struct ofputil_port_map ports;
    struct ofputil_table_map tables;
};

void names_init(struct names *, const char *text);
void names_destroy(struct names *);

#endif /* utilities/check/names.h */
