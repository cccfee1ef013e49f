/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_VIEW_H
#define OFPROTO_BATCH_VIEW_H 1

/* A tree, plus what has happened to its classifier since it was built.
 *
 * A tree tells which subtables have a match for a packet, and the subtable has
 * the last word on which rule that is in which version.  So removing a rule,
 * or adding one whose match is there already, leaves the tree right.
 *
 * A new match goes in a "recent" tree (see recent.h).  If those are full, or
 * new matches come too fast for them, it makes its subtable "dirty" instead,
 * and lookups search all of that subtable as if there were no tree.
 *
 *
 * Thread-safety
 * =============
 *
 * Views are RCU-protected.  One writer at a time may change the atomic and
 * RCU members in place.  Anything else takes a new view. */

#include "ofproto-batch/lib/match/word-order.h"
#include "ovs-atomic.h"
#include "ovs-rcu.h"

struct cls_subtable;
struct pvector;
struct pvector_entry;
struct tree;

struct tree_list {
    size_t n;
    const struct tree *trees[];
};

struct view_subtable {
    struct cls_subtable *subtable;  /* Null if lookups do not see it. */
    uint32_t rank;              /* Its index in 'by_rank'. */
    uint16_t precedence;        /* TREE_PRECEDENCE_LAST if not known. */
    atomic_bool changed;        /* Since the tree was built? */
};

struct tree_view {
    const struct tree *tree;

    /* The classifier's own vector of subtables, in search order. */
    const struct pvector_entry *by_rank;
    size_t n_ranks;

    atomic_uint n_dirty;
    atomic_int min_conj_priority;   /* No conjunctive rule is lower. */
    atomic_uint64_t *dirty;         /* Bitmap, by rank. */
    size_t n_ids;

    OVSRCU_TYPE(struct tree_list *) recent;
    struct view_subtable by_id[];
};

struct tree_view *view_create(const struct tree *, uint64_t tree_seq,
                              const struct pvector *subtables, size_t n_ids);
void view_destroy(struct tree_view *);
size_t view_n_bytes(const struct tree_view *);

bool view_has_order(const struct tree_view *, const struct pvector *);
void view_mark_changed(struct tree_view *, const struct cls_subtable *);
void view_mark_dirty(struct tree_view *, const struct cls_subtable *);

void view_set_recent(struct tree_view *, struct tree_list *);
size_t view_next_dirty(const struct tree_view *, size_t rank);

/* Returns the subtable that has 'id', or NULL if there is none. */
static inline const struct view_subtable *
view_find(const struct tree_view *view, size_t id)
{
    return (id < view->n_ids && view->by_id[id].subtable ? &view->by_id[id]
            : NULL);
}

/* Reads an atomic member of a view, even a const one, into '*DST'. */
#define VIEW_READ(VIEW, MEMBER, DST)                                    \
    atomic_read_explicit(&CONST_CAST(struct tree_view *, VIEW)->MEMBER, \
                         DST, memory_order_acquire)

#endif /* ofproto-batch/lib/tree/view.h */
