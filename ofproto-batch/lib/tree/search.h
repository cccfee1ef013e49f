/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SEARCH_H
#define OFPROTO_BATCH_SEARCH_H 1

/* A packet lookup with a tree.
 *
 * The tree does not pick the rule.  It narrows the subtables down to those
 * that have a match which could win, and those that it does not cover.  The
 * classifier goes through these in its usual order, so that ties and
 * conjunctive matches come out as they always do:
 *
 *     struct tree_search search;
 *
 *     tree_search_start(&search, cls->tree, version, flow, wc);
 *     TREE_SEARCH_FOR_EACH (subtable, &search, &cls->subtables, ...) {
 *         ...use search.match if nonnull, otherwise search 'subtable'...
 *     }
 *
 * Without a tree, the loop simply visits every subtable.  In a rare case of
 * conjunctive matches, it forgets what it found and does that after all.
 *
 *
 * Thread-safety
 * =============
 *
 * The caller must not quiesce from start to finish. */

#include <limits.h>

#include "ofproto-batch/lib/tree/tree.h"
#include "pvector.h"
#include "versions.h"

struct cls_subtable;
struct flow;
struct flow_wildcards;
struct lookup_tree;

#define TREE_SEARCH_MAX_HITS 64
#define TREE_SEARCH_MAX_STEPS 128

struct tree_search {
    const struct cls_match *match;  /* In the current subtable, if known. */

    /* Private. */
    const struct tree_view *view;   /* Null to visit every subtable. */
    struct lookup_tree *owner;
    const struct flow *flow;
    struct flow_wildcards *wc;
    ovs_version_t version;
    tree_key floor;                 /* Only a higher key matters. */
    bool optimistic;                /* Assume that entries are visible? */

    /* The subtables that have a visible match, by rank. */
    size_t n_hits;                  /* Above the maximum if it overflowed. */
    size_t next_hit;
    size_t next_dirty;

    /* The nodes whose bits may have to be reported. */
    size_t n_steps;

    struct tree_hit {
        tree_key key;
        const struct cls_match *match;
        size_t rank;
    } hits[TREE_SEARCH_MAX_HITS];
    const struct tree_node *steps[TREE_SEARCH_MAX_STEPS];
};

void tree_search_start__(struct tree_search *, struct lookup_tree *,
                         ovs_version_t, const struct flow *,
                         struct flow_wildcards *);
struct cls_subtable *tree_search_next(struct tree_search *, int min_priority);
bool tree_search_finish__(struct tree_search *, int hard_priority,
                          int soft_priority, size_t n_soft);

/* 'owner' may be null.  So may 'wc'. */
static inline void
tree_search_start(struct tree_search *s, struct lookup_tree *owner,
                  ovs_version_t version, const struct flow *flow,
                  struct flow_wildcards *wc)
{
    s->match = NULL;
    s->view = NULL;
    if (owner) {
        tree_search_start__(s, owner, version, flow, wc);
    }
}

/* Ends a pass over the subtables, and reports the bits that ruled out the
 * others.  If the lookup has to do without its tree, instead resets the
 * results and returns true. */
static inline bool
tree_search_retry(struct tree_search *s, const struct cls_match **hard,
                  int *hard_priority, int *soft_priority, size_t *n_soft)
{
    if (!s->view
        || tree_search_finish__(s, *hard_priority, *soft_priority, *n_soft)) {
        return false;
    }

    s->match = *hard = NULL;
    s->view = NULL;
    *hard_priority = *soft_priority = INT_MIN;
    *n_soft = 0;
    return true;
}

/* Iterates SUBTABLE over those in PVECTOR that could improve on the results
 * so far, which the body keeps in the other arguments: the best ordinary match
 * and its priority, and the highest priority and the number of the conjunctive
 * ones.  The body must not "break". */
#define TREE_SEARCH_FOR_EACH(SUBTABLE, SEARCH, PVECTOR,                     \
                             HARD, HARD_PRI, SOFT_PRI, N_SOFT)              \
    for (bool pass__ = true; pass__;                                        \
         pass__ = tree_search_retry(SEARCH, &(HARD), &(HARD_PRI),           \
                                    &(SOFT_PRI), &(N_SOFT)))                \
        TREE_SEARCH_PASS__ (SUBTABLE, (HARD_PRI) + 1, SEARCH, PVECTOR)

#define TREE_SEARCH_PASS__(SUBTABLE, PRIORITY, SEARCH, PVECTOR)             \
    for (struct pvector_cursor cursor__                                     \
             = ((SEARCH)->view ? (struct pvector_cursor) { .size = 0 }      \
                : pvector_cursor_init(PVECTOR, 2, sizeof *(SUBTABLE)));     \
         ((SUBTABLE) = (cursor__.vector                                     \
                        ? pvector_cursor_next(&cursor__, PRIORITY, 2,       \
                                              sizeof *(SUBTABLE))           \
                        : tree_search_next(SEARCH, PRIORITY)));)

bool tree_search_set_isa(const char *name);

#endif /* ofproto-batch/lib/tree/search.h */
