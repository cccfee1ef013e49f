/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_PATH_INDEX_H
#define NETUPDATE_PATH_INDEX_H 1

/* The paper's hierarchy: an application has routes, found by their ingress and
 * egress switches, and a route has paths, found by their match.  Each level is
 * a hash table, so a search takes the same time in a network of any size.
 *
 * The hierarchy cannot see that a path is moving to another egress, or that it
 * belongs to another application.  One more table, by ingress entry, does.
 *
 * An index holds at most one version of a path, and does not own it. */

#include "utilities/netupdate/path.h"

struct path_index {
    struct shash apps;          /* Each is an hmap of "struct route"s. */
    struct hmap by_ingress;     /* Contains "struct path"s. */
};

#define PATH_INDEX_FOR_EACH(PATH, INDEX)    \
    HMAP_FOR_EACH (PATH, ingress_node,      \
                   &(INDEX)->by_ingress)

/* A null member lets everything through. */
struct path_filter {
    const char *app;
    const struct node *ingress, *egress;
    const struct place *crosses; /* A path must cross all of these. */
    size_t n_crosses;
};

void path_index_init(struct path_index *);
void path_index_destroy(struct path_index *);

void path_index_insert(struct path_index *, struct path *);
void path_index_remove(struct path_index *, struct path *);

struct path *path_index_find(const struct path_index *, const struct path *);
struct path **path_index_select(const struct path_index *,
                                const struct path_filter *, size_t *n);
int path_compare_by_ingress(const void *, const void *);

static inline size_t
path_index_count(const struct path_index *index)
{
    return hmap_count(&index->by_ingress);
}

#endif /* utilities/netupdate/path-index.h */
