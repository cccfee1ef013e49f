/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/path-index.h"

#include "flow.h"
#include "hash.h"
#include "util.h"

struct route {
    struct hmap_node hmap_node;
    const struct node *ingress, *egress;
    struct hmap paths;          /* Contains "struct path"s. */
};

void
path_index_init(struct path_index *index)
{
    shash_init(&index->apps);
    hmap_init(&index->by_ingress);
}

void
path_index_destroy(struct path_index *index)
{
    struct shash_node *app;

    SHASH_FOR_EACH (app, &index->apps) {
        struct hmap *routes = app->data;
        struct route *route;

        HMAP_FOR_EACH_POP (route, hmap_node, routes) {
            hmap_destroy(&route->paths);
            free(route);
        }
        hmap_destroy(routes);
    }
    shash_destroy_free_data(&index->apps);
    hmap_destroy(&index->by_ingress);
}

static uint32_t
hash_route(const struct path *path)
{
    return hash_2words(path_ingress(path)->index, path_egress(path)->index);
}

static struct route *
find_route(const struct path_index *index, const struct path *path)
{
    const struct hmap *routes = shash_find_data(&index->apps, path->app);
    struct route *route;

    if (routes) {
        HMAP_FOR_EACH_WITH_HASH (route, hmap_node, hash_route(path), routes) {
            if (route->ingress == path_ingress(path)
                && route->egress == path_egress(path)) {
                return route;
            }
        }
    }
    return NULL;
}

static struct route *
add_route(struct path_index *index, const struct path *path)
{
    struct hmap *routes = shash_find_data(&index->apps, path->app);
    struct route *route = xmalloc(sizeof *route);

    if (!routes) {
        routes = xmalloc(sizeof *routes);
        hmap_init(routes);
        shash_add(&index->apps, path->app, routes);
    }
    route->ingress = path_ingress(path);
    route->egress = path_egress(path);
    hmap_init(&route->paths);
    hmap_insert(routes, &route->hmap_node, hash_route(path));
    return route;
}

/* 'index' must have no version of 'path'. */
void
path_index_insert(struct path_index *index, struct path *path)
{
    struct route *route = find_route(index, path);
    uint32_t hash = path_hash_ingress(path);

    if (!route) {
        route = add_route(index, path);
    }
    hmap_insert(&route->paths, &path->route_node, hash);
    hmap_insert(&index->by_ingress, &path->ingress_node, hash);
}

void
path_index_remove(struct path_index *index, struct path *path)
{
    hmap_remove(&find_route(index, path)->paths, &path->route_node);
    hmap_remove(&index->by_ingress, &path->ingress_node);
}

/* Returns the version of 'target' in 'index', or NULL if there is none.  It
 * may have another egress or application. */
struct path *
path_index_find(const struct path_index *index, const struct path *target)
{
    const struct route *route = find_route(index, target);
    uint32_t hash = path_hash_ingress(target);
    struct path *path;

    if (route) {
        HMAP_FOR_EACH_WITH_HASH (path, route_node, hash, &route->paths) {
            if (path_same_ingress(path, target)) {
                return path;
            }
        }
    }
    HMAP_FOR_EACH_WITH_HASH (path, ingress_node, hash, &index->by_ingress) {
        if (path_same_ingress(path, target)) {
            return path;
        }
    }
    return NULL;
}

static int
compare_paths(const void *a_, const void *b_)
{
    const struct path *a = *(struct path *const *) a_;
    const struct path *b = *(struct path *const *) b_;
    int cmp = strcmp(a->app, b->app);

    cmp = cmp ? cmp : strcmp(path_ingress(a)->name, path_ingress(b)->name);
    cmp = cmp ? cmp : strcmp(path_egress(a)->name, path_egress(b)->name);
    cmp = cmp ? cmp : strcmp(a->match_text, b->match_text);
    return cmp ? cmp : ofp_to_u16(a->hops[0].in) - ofp_to_u16(b->hops[0].in);
}

/* For qsort() on pointers to paths.  Orders them by ingress, and then as the
 * hierarchy does. */
int
path_compare_by_ingress(const void *a_, const void *b_)
{
    struct path *const *a = a_, *const *b = b_;
    int cmp = strcmp(path_ingress(*a)->name, path_ingress(*b)->name);

    return cmp ? cmp : compare_paths(a, b);
}

static bool
crosses_all(const struct path *path, const struct path_filter *filter)
{
    for (size_t i = 0; i < filter->n_crosses; i++) {
        if (!path_crosses_place(path, &filter->crosses[i])) {
            return false;
        }
    }
    return true;
}

/* Returns the '*n' paths that pass 'filter', in the order of the hierarchy, as
 * an array for the caller to free. */
struct path **
path_index_select(const struct path_index *index,
                  const struct path_filter *filter, size_t *n)
{
    struct path **paths = xcalloc(path_index_count(index), sizeof *paths);
    struct path *path;

    *n = 0;
    PATH_INDEX_FOR_EACH (path, index) {
        if ((!filter->app || !strcmp(path->app, filter->app))
            && (!filter->ingress || path_ingress(path) == filter->ingress)
            && (!filter->egress || path_egress(path) == filter->egress)
            && crosses_all(path, filter)) {
            paths[(*n)++] = path;
        }
    }
    qsort(paths, *n, sizeof *paths, compare_paths);
    return paths;
}
