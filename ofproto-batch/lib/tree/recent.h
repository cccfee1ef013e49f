/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RECENT_H
#define OFPROTO_BATCH_RECENT_H 1

/* The matches that a table has gained since its tree was built, in a few small
 * trees of their own.
 *
 * Adding a match builds just the last of them again, which is one leaf.  Once
 * that is full, it merges with the trees before it that are not much larger,
 * as a carry runs through a binary counter.  So there are few trees, and each
 * match is built into few, however large the table is.
 *
 * Searching their subtables in the classifier would be simpler, but it is
 * slower and reports more bits. */

#include "ofproto-batch/lib/tree/match-set.h"
#include "ofproto-batch/lib/tree/view.h"

#define RECENT_MAX_TREES 64

struct recent {
    struct word_order order;

    /* A run of consecutive matches, the oldest first.  Those from before a
     * build of the whole table are "sealed", to be dropped after it. */
    struct recent_run {
        struct tree *tree;
        struct match_set *matches;  /* Null if it is sealed. */
        uint64_t last_seq;          /* When it got its last match. */
    } runs[RECENT_MAX_TREES];
    size_t n;
};

struct recent *recent_create(const struct word_order *);
void recent_destroy(struct recent *);

bool recent_add(struct recent *, size_t max_trees, const struct minimatch *,
                tree_key, uint64_t seq);
void recent_seal(struct recent *);
void recent_forget(struct recent *, uint64_t seq);
struct tree_list *recent_list_trees(const struct recent *);

#endif /* ofproto-batch/lib/tree/recent.h */
