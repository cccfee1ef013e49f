/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_SPELLING_H
#define UTILITIES_FLOW_SPELLING_H 1

/* Rewrites a flow or a group from the way that a person typed it to the way
 * that the library's parsers want it.
 *
 * This works on words and punctuation, and has no list of fields or actions
 * to keep up to date.  It is meant for text that a parser has refused. */

struct ofputil_port_map;
struct ofputil_table_map;

char *flow_respell(const char *, const struct ofputil_port_map *,
                   const struct ofputil_table_map *);
char *flow_find_comment(const char *);

#endif /* utilities/common/flow-spelling.h */
