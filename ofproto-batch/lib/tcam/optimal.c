/* SPDX-License-Identifier: Apache-2.0 */

/* Branch and bound over the set of entries that may move.
 *
 * Given that set, each of its entries has a window of slots, between its
 * parents and its children.  They all fit unless some range of slots wholly
 * contains more windows than it has room.  To cure that, an entry within the
 * range has to move too, or one that bounds those windows.  The search tries
 * each, to ever greater depths. */

#include <config.h>
#include "ofproto-batch/lib/tcam/optimal.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

#define NODES_PER_CLOCK_READING 256

struct node {
    int slot;                   /* -1 for the new entry. */
    size_t rank;                /* A parent's is lower than its child's. */
    unsigned long *overlaps;    /* By node. */

    int *parents, *children;    /* Nodes, nearest first, up to a -1. */
    bool moves;
    bool stays;                 /* Has another branch tried moving it? */
};

struct window {
    int first, last;
    int parent, child;          /* Nodes that set those, or -1. */
};

struct optimal_search {
    int size;
    struct node *nodes;         /* In order of slots, then the new entry. */
    int n_nodes;
    int *n_used_before;         /* By slot, up to and including 'size'. */

    int *movers;                /* By rank. */
    size_t n_movers;

    uint64_t deadline;
    size_t n_visited;
    bool timed_out;
};

static int *
list_relatives(const struct optimal_search *s, const struct node *node,
               bool parents)
{
    int *list = xmalloc((bitmap_count1(node->overlaps, s->n_nodes) + 1)
                        * sizeof *list);
    size_t n = 0;

    for (int k = 0; k < s->n_nodes - 1; k++) {
        int i = parents ? s->n_nodes - 2 - k : k;

        if (bitmap_is_set(node->overlaps, i)
            && (s->nodes[i].rank < node->rank) == parents) {
            list[n++] = i;
        }
    }
    list[n] = -1;
    return list;
}

/* Takes a copy of the problem of adding 'match' at 'priority' to 't', which
 * must have a free slot, nothing staged, and no such entry yet. */
struct optimal_search *
optimal_search_create(const struct tcam *t, const struct minimatch *match,
                      int priority)
{
    const struct tcam_entry new = {
        .match = *match, .priority = priority, .slot = -1, .serial = UINT64_MAX
    };
    struct optimal_search *s = xzalloc(sizeof *s);
    const struct tcam_entry **entries = xcalloc(t->count + 1, sizeof *entries);

    s->size = t->size;
    s->n_used_before = xmalloc((t->size + 1) * sizeof *s->n_used_before);
    for (int slot = 0; slot <= t->size; slot++) {
        s->n_used_before[slot] = s->n_nodes;
        if (slot == t->size || t->entries[slot]) {
            entries[s->n_nodes++] = slot == t->size ? &new : t->entries[slot];
        }
    }

    s->nodes = xcalloc(s->n_nodes, sizeof *s->nodes);
    s->movers = xmalloc(s->n_nodes * sizeof *s->movers);
    for (int i = 0; i < s->n_nodes; i++) {
        s->nodes[i].slot = entries[i]->slot;
        s->nodes[i].overlaps = bitmap_allocate(s->n_nodes);
    }
    for (int i = 0; i < s->n_nodes; i++) {
        struct overlap_cursor c;
        int slot;

        for (int j = 0; j < s->n_nodes; j++) {
            s->nodes[i].rank += tcam_entry_precedes(entries[j], entries[i]);
        }
        OVERLAP_FOR_EACH (slot, &c, t, entries[i], 0, t->size - 1) {
            int j = s->n_used_before[slot];

            if (j != i) {
                bitmap_set1(s->nodes[i].overlaps, j);
                bitmap_set1(s->nodes[j].overlaps, i);
            }
        }
    }
    for (int i = 0; i < s->n_nodes; i++) {
        s->nodes[i].parents = list_relatives(s, &s->nodes[i], true);
        s->nodes[i].children = list_relatives(s, &s->nodes[i], false);
    }
    free(entries);
    return s;
}

void
optimal_search_destroy(struct optimal_search *s)
{
    for (int i = 0; i < s->n_nodes; i++) {
        bitmap_free(s->nodes[i].overlaps);
        free(s->nodes[i].parents);
        free(s->nodes[i].children);
    }
    free(s->nodes);
    free(s->movers);
    free(s->n_used_before);
    free(s);
}

/* Windows. */

static int
nearest_fixed(const struct optimal_search *s, const int *relatives)
{
    while (relatives[0] >= 0 && s->nodes[relatives[0]].moves) {
        relatives++;
    }
    return *relatives;
}

static void
find_windows(const struct optimal_search *s, struct window windows[])
{
    for (size_t i = 0; i < s->n_movers; i++) {
        const struct node *node = &s->nodes[s->movers[i]];
        struct window *w = &windows[i];

        w->parent = nearest_fixed(s, node->parents);
        w->first = w->parent >= 0 ? s->nodes[w->parent].slot + 1 : 0;
        for (size_t j = 0; j < i; j++) {
            if (bitmap_is_set(node->overlaps, s->movers[j])
                && windows[j].first >= w->first) {
                w->first = windows[j].first + 1;
                w->parent = windows[j].parent;
            }
        }
    }

    for (size_t i = s->n_movers; i-- > 0;) {
        const struct node *node = &s->nodes[s->movers[i]];
        struct window *w = &windows[i];

        w->child = nearest_fixed(s, node->children);
        w->last = (w->child >= 0 ? s->nodes[w->child].slot : s->size) - 1;
        for (size_t j = i + 1; j < s->n_movers; j++) {
            if (bitmap_is_set(node->overlaps, s->movers[j])
                && windows[j].last <= w->last) {
                w->last = windows[j].last - 1;
                w->child = windows[j].child;
            }
        }
    }
}

/* Conflicts. */

struct conflict {
    int first, last;            /* Empty if one window is. */
    size_t culprit;             /* That window. */
    int shortage;               /* Slots that are lacking, or 0 if none. */
};

static bool
is_within(const struct window *w, int first, int last)
{
    return w->first >= first && w->last <= last;
}

static int
count_shortage(const struct optimal_search *s, const struct window windows[],
               int first, int last)
{
    int room = (last - first + 1
                - (s->n_used_before[last + 1] - s->n_used_before[first]));

    for (size_t i = 0; i < s->n_movers; i++) {
        int slot = s->nodes[s->movers[i]].slot;

        room += slot >= first && slot <= last;
        room -= is_within(&windows[i], first, last);
    }
    return -room;
}

/* Returns the narrowest conflict, which has the fewest branches. */
static struct conflict
find_conflict(const struct optimal_search *s, const struct window windows[])
{
    struct conflict best = { .shortage = 0 };

    for (size_t i = 0; i < s->n_movers; i++) {
        if (windows[i].first > windows[i].last) {
            return (struct conflict) { 0, -1, i, 1 };
        }
    }
    for (size_t i = 0; i < s->n_movers; i++) {
        for (size_t j = 0; j < s->n_movers; j++) {
            int first = windows[i].first, last = windows[j].last;

            if (first <= last
                && (!best.shortage || last - first < best.last - best.first)) {
                int shortage = count_shortage(s, windows, first, last);

                if (shortage > 0) {
                    best = (struct conflict) { first, last, 0, shortage };
                }
            }
        }
    }
    return best;
}

/* Stores in 'cures' the nodes of which one has to move, perhaps with
 * repetitions or -1, and returns how many there are. */
static size_t
list_cures(const struct optimal_search *s, const struct window windows[],
           const struct conflict *c, int cures[])
{
    size_t n = 0;

    for (size_t i = 0; i < s->n_movers; i++) {
        if (c->first > c->last ? i == c->culprit
            : is_within(&windows[i], c->first, c->last)) {
            cures[n++] = windows[i].parent;
            cures[n++] = windows[i].child;
        }
    }
    for (int i = s->n_used_before[c->first];
         i < s->n_used_before[c->last + 1]; i++) {
        cures[n++] = i;
    }
    return n;
}

/* Searching. */

static size_t
add_mover(struct optimal_search *s, int node)
{
    size_t i = s->n_movers++;

    for (; i && s->nodes[s->movers[i - 1]].rank > s->nodes[node].rank; i--) {
        s->movers[i] = s->movers[i - 1];
    }
    s->movers[i] = node;
    s->nodes[node].moves = true;
    return i;
}

static void
remove_mover(struct optimal_search *s, size_t i)
{
    s->nodes[s->movers[i]].moves = false;
    memmove(&s->movers[i], &s->movers[i + 1],
            (--s->n_movers - i) * sizeof *s->movers);
}

/* Returns true if moving at most 'depth' more entries is enough. */
static bool
can_fit(struct optimal_search *s, size_t depth, struct window windows[])
{
    if (!(++s->n_visited % NODES_PER_CLOCK_READING)) {
        s->timed_out = tcam_time_nsec() > s->deadline;
    }

    find_windows(s, windows);
    struct conflict conflict = find_conflict(s, windows);
    if (!conflict.shortage || !depth) {
        return !conflict.shortage;
    }

    int *cures = xmalloc((2 * s->n_movers + s->n_nodes) * sizeof *cures);
    size_t n_cures = list_cures(s, windows, &conflict, cures);
    size_t n_tried = 0;
    bool fits = false;

    for (size_t i = 0; i < n_cures && !fits && !s->timed_out; i++) {
        int node = cures[i];

        if (node >= 0 && !s->nodes[node].moves && !s->nodes[node].stays) {
            size_t index = add_mover(s, node);

            fits = can_fit(s, depth - 1, windows);
            remove_mover(s, index);
            s->nodes[node].stays = true;
            cures[n_tried++] = node;
        }
    }
    while (n_tried) {
        s->nodes[cures[--n_tried]].stays = false;
    }
    free(cures);
    return fits;
}

/* 'known_moves' must be enough, if it is not SIZE_MAX. */
struct optimum
optimal_search_run(struct optimal_search *s, size_t known_moves,
                   int time_limit_msec)
{
    struct window *windows = xmalloc(s->n_nodes * sizeof *windows);
    size_t index = add_mover(s, s->n_nodes - 1);
    size_t depth = 0;

    s->deadline = tcam_time_nsec() + time_limit_msec * UINT64_C(1000000);
    s->timed_out = false;
    for (; depth < known_moves; depth++) {
        if (can_fit(s, depth, windows)) {
            s->timed_out = false;
            break;
        } else if (s->timed_out) {
            break;
        }
    }

    remove_mover(s, index);
    free(windows);
    return (struct optimum) { depth, !s->timed_out };
}
