/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/detour.h"

#include "util.h"
#include "utilities/netupdate/rounds.h"
#include "utilities/netupdate/topology.h"

/* One direction of a link. */
struct arc {
    struct port from, to;
    struct arc *next;           /* From the same switch. */
};

struct visit {
    size_t n_hops;              /* 0 if the switch cannot be reached. */
    const struct arc *arc;      /* The last on the way there. */
};

/* The shortest ways from one switch.  Paths with that ingress share it. */
struct way_tree {
    const struct node *root;    /* NULL if it is out of date. */
    struct visit *visits;
};

/* The arrays, but for 'arcs', are by the index of a node. */
struct detours {
    size_t n_nodes;
    struct arc *arcs;
    struct arc **first_arcs;
    long long int *room;

    struct way_tree with_room;  /* Avoids the switches that are full. */
    struct way_tree any;
    const struct node **queue;
};

/* Ways will use only the 'n' 'links', and will not pass through a switch that
 * is drained.  'switches' has the entries and the limit of each of 'nodes'. */
struct detours *
detours_create(const struct nodes *nodes, const struct link *const links[],
               size_t n, const struct resource *switches)
{
    struct detours *d = xmalloc(sizeof *d);

    *d = (struct detours) {
        .n_nodes = nodes->n,
        .arcs = xcalloc(2 * n, sizeof *d->arcs),
        .first_arcs = xcalloc(nodes->n, sizeof *d->first_arcs),
        .room = xcalloc(nodes->n, sizeof *d->room),
        .with_room.visits = xcalloc(nodes->n, sizeof(struct visit)),
        .any.visits = xcalloc(nodes->n, sizeof(struct visit)),
        .queue = xcalloc(nodes->n, sizeof *d->queue),
    };
    for (size_t i = 2 * n; i-- > 0;) {
        const struct link_end *ends = links[i / 2]->ends;
        struct arc **first = &d->first_arcs[ends[i % 2].port.node->index];

        d->arcs[i] = (struct arc) { ends[i % 2].port, ends[1 - i % 2].port,
                                    *first };
        *first = &d->arcs[i];
    }
    for (size_t i = 0; i < nodes->n; i++) {
        d->room[i] = switches[i].limit - switches[i].load;
    }
    return d;
}

void
detours_destroy(struct detours *d)
{
    free(d->queue);
    free(d->any.visits);
    free(d->with_room.visits);
    free(d->room);
    free(d->first_arcs);
    free(d->arcs);
    free(d);
}

/* Searches breadth first.  A move overwrites its ingress entry, so 'root'
 * needs no room. */
static void
grow_tree(struct detours *d, struct way_tree *tree, const struct node *root)
{
    size_t n_queued = 1;

    memset(tree->visits, 0, d->n_nodes * sizeof *tree->visits);
    tree->root = d->queue[0] = root;
    tree->visits[root->index].n_hops = 1;

    for (size_t i = 0; i < n_queued; i++) {
        const struct node *node = d->queue[i];
        size_t n_hops = tree->visits[node->index].n_hops;

        if (n_hops == MAX_HOPS || (node->is_drained && node != root)) {
            continue;
        }
        for (const struct arc *arc = d->first_arcs[node->index]; arc;
             arc = arc->next) {
            size_t next = arc->to.node->index;

            if (!tree->visits[next].n_hops
                && (tree == &d->any || d->room[next] > 0)) {
                tree->visits[next] = (struct visit) { n_hops + 1, arc };
                d->queue[n_queued++] = arc->to.node;
            }
        }
    }
}

/* Returns the hops of the shortest way for 'path' in 'tree', or 0. */
static size_t
measure_way(struct detours *d, struct way_tree *tree, const struct path *path)
{
    if (tree->root != path_ingress(path)) {
        grow_tree(d, tree, path_ingress(path));
    }
    return tree->visits[path_egress(path)->index].n_hops;
}

static void
add_room(struct detours *d, const struct path *path, int n)
{
    for (size_t i = 1; i < path->n_hops; i++) {
        long long int *room = &d->room[path->hops[i].node->index];

        if ((*room > 0) != (*room + n > 0)) {
            d->with_room.root = NULL;
        }
        *room += n;
    }
}

/* Looks for a way between the first and last ports of 'path'.  If there is
 * one, stores a version that takes it in '*detourp', for the caller to free,
 * and counts the move as made.  It is fastest to pass paths by ingress. */
enum detour_verdict
detours_find(struct detours *d, const struct path *path, struct path **detourp)
{
    size_t n_hops = measure_way(d, &d->with_room, path);
    struct hop hops[MAX_HOPS];

    if (!n_hops) {
        return measure_way(d, &d->any, path) ? DETOUR_NO_ROOM : DETOUR_NO_WAY;
    }

    struct port exit = path_port(path, 2 * path->n_hops - 1);
    for (size_t i = n_hops - 1; i > 0; i--) {
        const struct arc *arc = d->with_room.visits[exit.node->index].arc;

        hops[i] = (struct hop) { .node = exit.node, .in = arc->to.number,
                                 .out = exit.number };
        exit = arc->from;
    }
    hops[0] = (struct hop) { .node = exit.node, .in = path->hops[0].in,
                             .out = exit.number };

    *detourp = path_with_hops(path, hops, n_hops);
    add_room(d, path, 1);
    add_room(d, *detourp, -1);
    return DETOUR_FOUND;
}
