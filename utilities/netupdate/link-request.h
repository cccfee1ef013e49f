/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_LINK_REQUEST_H
#define NETUPDATE_LINK_REQUEST_H 1

/* Brings a path file's links into the record, and checks that its paths can
 * carry packets.  These functions exit if a line cannot be done. */

#include <stdbool.h>
#include <stddef.h>

struct network;
struct path_file;
struct record;
struct request;

struct link_changes {
    size_t n_added, n_removed;
    int last_line;              /* That adds or removes one, or 0. */
};

struct link_changes link_request_apply(struct path_file *, struct record *,
                                       struct network *);
void link_request_check_paths(const struct request *, const struct path_file *,
                              const struct link_changes *,
                              const struct record *, const struct network *,
                              bool force);

#endif /* utilities/netupdate/link-request.h */
