/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PLAIN_MATCH_H
#define UTILITIES_PLAIN_MATCH_H 1

/* A quick parser for what comes before a flow's actions, if it is plain.
 *
 * It is plain if it is as programs and dumps write it: each field is there
 * once, with its prerequisites, and each number fits and has no leading zero.
 * Such text means what it says.  Any other is left to the library, as is every
 * error. */

#include "openvswitch/ofp-protocol.h"

struct ofputil_flow_mod;
struct ofputil_port_map;
struct sparse_match;

struct plain_names *plain_names_create(void);
void plain_names_destroy(struct plain_names *);

const char *plain_match_parse(struct plain_names *, const char *text,
                              int command, const struct ofputil_port_map *,
                              struct ofputil_flow_mod *, struct sparse_match *,
                              enum ofputil_protocol *usable);

#endif /* utilities/common/plain-match.h */
