/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_GROUP_LISTING_H
#define UTILITIES_GROUP_LISTING_H 1

/* Prints a dump of groups.  One that came in parts (see group-parts.h) is on a
 * single line, so that "add-groups" takes it. */

struct ofpbuf;
struct ofputil_port_map;
struct ofputil_table_map;
struct vconn;

void group_listing_print(struct vconn *, struct ofpbuf *request,
                         const struct ofputil_port_map *,
                         const struct ofputil_table_map *, int verbosity);

#endif /* utilities/ofctl/group-listing.h */
