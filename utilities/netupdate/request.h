/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_REQUEST_H
#define NETUPDATE_REQUEST_H 1

/* Compares a path file with the switches and the record, to find what it asks
 * for.  These functions change neither, and exit if a line cannot be done. */

#include "utilities/netupdate/path.h"
#include "utilities/netupdate/tags.h"

struct network;
struct ovs_list;
struct path_file;
struct record;

struct request {
    const char *file_name;      /* NULL for a drain or an undrain. */
    struct path **paths;        /* Those that it adds or moves. */
    size_t n;
    size_t n_moved;             /* How many of them have a 'replaces'. */
    size_t n_unchanged;
};

OVS_NO_RETURN void refuse_line(const char *file_name, int line,
                               const char *format, ...)
    OVS_PRINTF_FORMAT(3, 4);
void request_resolve_port(const struct path_file *, int line,
                          const struct node *, const struct network *,
                          const char *name, ofp_port_t *);

void request_check_bindings(const struct path_file *, const struct record *,
                            struct network *);
void request_check_switches(struct path_file *, const struct record *,
                            struct network *);

void request_init(struct request *, struct path_file *, const struct record *);
void request_init_moves(struct request *, size_t max_moves);
void request_add_move(struct request *, struct path *old, struct path *);
char *request_locate(const struct request *, const struct path *);
void request_assign_tags(struct request *, struct record *,
                         const struct ovs_list *reserved,
                         struct tag_range vlans);
void request_destroy(struct request *);

struct path **request_find_paths(struct path_file *, const struct record *,
                                 struct network *, size_t *n);

#endif /* utilities/netupdate/request.h */
