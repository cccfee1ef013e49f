/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/priorities.h"

#include "util.h"
#include "utilities/classbench/filter.h"

/* Priority 0 stays free for a table-miss flow. */
#define N_PRIORITIES UINT16_MAX

/* With more filters than priorities, some must share one.  A filter's "rank"
 * is one more than the highest rank among the earlier filters that it
 * overlaps.  To find that without trying them all, the filters are the leaves
 * of a tree of bounding boxes. */
struct node {
    struct range box[FILTER_N_FIELDS];
    int rank;                   /* Highest below here so far, or 0. */
    bool is_leaf;
};

/* The ends of a filter's ranges, as coordinates to sort by. */
#define N_AXES (2 * FILTER_N_FIELDS)

#define N_SAMPLES 16

struct leaf {
    uint32_t key;
    uint32_t filter;
};

/* Node 1 is the root, the children of 'i' are '2 * i' and '2 * i + 1'. */
struct tree {
    const struct filter *filters;
    struct node *nodes;
    size_t *node_of_filter;
};

static int
compare_leaves(const void *a_, const void *b_)
{
    const struct leaf *a = a_;
    const struct leaf *b = b_;

    return (a->key != b->key ? (a->key > b->key ? 1 : -1)
            : (a->filter > b->filter) - (a->filter < b->filter));
}

/* Returns the field in which the most pairs in a sample of the leaves do not
 * overlap, or -1 if all do.  A search seldom enters both halves of that. */
static int
best_field(const struct tree *t, const struct leaf leaves[], size_t n)
{
    size_t n_samples = MIN(n, N_SAMPLES);
    int best = -1, most = 0;

    for (int field = 0; field < FILTER_N_FIELDS; field++) {
        struct range ranges[N_SAMPLES];
        int n_apart = 0;

        for (size_t i = 0; i < n_samples; i++) {
            size_t filter = leaves[i * n / n_samples].filter;

            ranges[i] = t->filters[filter].fields[field];
            for (size_t j = 0; j < i; j++) {
                n_apart += (ranges[i].high < ranges[j].low
                            || ranges[j].high < ranges[i].low);
            }
        }
        if (n_apart > most) {
            most = n_apart;
            best = field;
        }
    }
    return best;
}

/* Sorts leaves that are in order of 'axis' by the best field, or else by the
 * next axis on which they differ, if there is one.  Returns the new axis. */
static int
sort_leaves(const struct tree *t, struct leaf leaves[], size_t n, int axis)
{
    int best = best_field(t, leaves, n);
    bool differ = false;

    if (best == axis) {
        return axis;
    } else if (best >= 0) {
        axis = best - 1;
    }
    for (int tries = 0; tries < N_AXES && !differ; tries++) {
        axis = (axis + 1) % N_AXES;
        for (size_t i = 0; i < n; i++) {
            const struct filter *f = &t->filters[leaves[i].filter];
            struct range range = f->fields[axis % FILTER_N_FIELDS];

            leaves[i].key = axis < FILTER_N_FIELDS ? range.low : range.high;
            differ |= leaves[i].key != leaves[0].key;
        }
    }
    qsort(leaves, n, sizeof *leaves, compare_leaves);
    return axis;
}

static void
build(struct tree *t, size_t i, struct leaf leaves[], size_t n, int axis)
{
    struct range *box = t->nodes[i].box;

    if (n == 1) {
        memcpy(box, t->filters[leaves->filter].fields, sizeof t->nodes->box);
        t->nodes[i].is_leaf = true;
        t->node_of_filter[leaves->filter] = i;
        return;
    }

    axis = sort_leaves(t, leaves, n, axis);
    build(t, 2 * i, leaves, n / 2, axis);
    build(t, 2 * i + 1, &leaves[n / 2], n - n / 2, axis);

    for (int field = 0; field < FILTER_N_FIELDS; field++) {
        struct range a = t->nodes[2 * i].box[field];
        struct range b = t->nodes[2 * i + 1].box[field];

        box[field] = (struct range) { MIN(a.low, b.low), MAX(a.high, b.high) };
    }
}

/* Returns the highest rank that overlaps 'f' below node 'i', or 'best' if that
 * is higher. */
static int
search(const struct tree *t, size_t i, const struct filter *f, int best)
{
    const struct node *node = &t->nodes[i];

    if (node->rank <= best) {
        return best;
    }
    for (int field = 0; field < FILTER_N_FIELDS; field++) {
        if (f->fields[field].low > node->box[field].high
            || f->fields[field].high < node->box[field].low) {
            return best;
        }
    }
    if (node->is_leaf) {
        return node->rank;
    }

    size_t higher = 2 * i + (t->nodes[2 * i].rank < node->rank);
    return search(t, higher ^ 1, f, search(t, higher, f, best));
}

static void
assign_by_rank(const struct filter_set *set, const char *file_name,
               uint16_t priorities[])
{
    struct tree t = {
        .filters = set->filters,
        .nodes = xcalloc((size_t) 2 << log_2_ceil(set->n), sizeof *t.nodes),
        .node_of_filter = xcalloc(set->n, sizeof *t.node_of_filter),
    };
    struct leaf *leaves = xcalloc(set->n, sizeof *leaves);

    for (size_t i = 0; i < set->n; i++) {
        leaves[i].filter = i;
    }
    build(&t, 1, leaves, set->n, N_AXES - 1);
    free(leaves);

    for (size_t i = 0; i < set->n; i++) {
        int rank = search(&t, 1, &set->filters[i], 0) + 1;

        if (rank > N_PRIORITIES) {
            ovs_fatal(0, "%s:%d: this filter ends a chain of overlapping ones "
                      "that needs more than OpenFlow's %d priorities",
                      file_name, set->filters[i].line, N_PRIORITIES);
        }
        for (size_t j = t.node_of_filter[i]; j; j /= 2) {
            t.nodes[j].rank = MAX(t.nodes[j].rank, rank);
        }
        priorities[i] = N_PRIORITIES + 1 - rank;
    }
    free(t.nodes);
    free(t.node_of_filter);
}

/* Returns a priority for each filter, for the caller to free.  They all differ
 * if there are enough.  Exits if even the overlapping ones cannot. */
uint16_t *
priorities_assign(const struct filter_set *set, const char *file_name)
{
    uint16_t *priorities = xcalloc(set->n, sizeof *priorities);

    if (set->n > N_PRIORITIES) {
        assign_by_rank(set, file_name, priorities);
    } else {
        for (size_t i = 0; i < set->n; i++) {
            priorities[i] = N_PRIORITIES - i;
        }
    }
    return priorities;
}
