/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_BRIDGE_DUMP_H
#define UTILITIES_BRIDGE_DUMP_H 1

/* The lines that "ovs-appctl bridge/dump-flows" prints.
 *
 * They have words that the parser does not know, and include the flows that
 * the switch adds for itself, which no Flow-Mod may add. */

#include <stdbool.h>

bool bridge_dump_adapt_line(char *line);

#endif /* utilities/common/bridge-dump.h */
