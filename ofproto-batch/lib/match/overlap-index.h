/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_OVERLAP_INDEX_H
#define OFPROTO_BATCH_OVERLAP_INDEX_H 1

/* Finds the regions that overlap, cover or lie within another, without trying
 * them all.
 *
 * The caller has an array of regions (see ternary.h), and says which of them
 * are members.  A member's ID is its place in the array.  Searches are for a
 * range of IDs, so it pays to number them by priority, slot or age.
 *
 * The index is a tree.  Each node divides its members by whether they want 0,
 * 1 or either in one bit, so no member is in it twice.  It starts as a single
 * leaf, and a leaf is divided once searches have wasted enough time in it, by
 * a bit that would have spared the last of them.  The tree thus takes the
 * shape that the first searches need.  If later ones waste much time in it, it
 * starts anew.  A caller that cannot have a search pause like that calls
 * overlap_index_balance() instead, up front.
 *
 * No index helps with members that each miss the target in a bit of their own,
 * as random masks do.  A search then approaches a scan.
 *
 *
 * Thread-safety
 * =============
 *
 * None.  Even a search may change the index. */

#include "ofproto-batch/lib/match/ternary.h"

#define OVERLAP_NONE UINT32_MAX

struct overlap_index *overlap_index_create(const struct ternary regions[],
                                           size_t n_words);
void overlap_index_destroy(struct overlap_index *);

void overlap_index_insert(struct overlap_index *, uint32_t id);
void overlap_index_remove(struct overlap_index *, uint32_t id);
void overlap_index_balance(struct overlap_index *);

/* What a member must have in common with the target. */
enum overlap_relation {
    OVERLAP_ANY,                /* Some packet. */
    OVERLAP_COVERS,             /* All of the target's packets. */
    OVERLAP_WITHIN,             /* All of its own packets. */
};

struct overlap_query {
    const struct ternary *target;
    enum overlap_relation relation;
    uint32_t begin, end;        /* Only for 'begin' <= ID < 'end'. */
};

uint32_t overlap_index_first(struct overlap_index *,
                             const struct overlap_query *);
void overlap_index_narrow(struct overlap_index *, struct overlap_query *,
                          uint32_t id);
size_t overlap_index_list(struct overlap_index *, const struct overlap_query *,
                          uint32_t ids[], size_t max);

#endif /* ofproto-batch/lib/match/overlap-index.h */
