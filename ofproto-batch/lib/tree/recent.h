/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RECENT_H
#define OFPROTO_BATCH_RECENT_H 1

/* The matches that a table has gained since its tree was built, in trees of
 * a leaf's worth.  Adding a match builds just the last of them again.
 *
 * Searching their subtables in the classifier would be simpler, but it reports
 * more bits.  After each Flow-Mod, revalidation would then find most megaflows
 * too wide, and evict them. */

#include "ofproto-batch/lib/tree/match-set.h"
#include "ofproto-batch/lib/tree/view.h"

struct recent {
    struct tree *trees[VIEW_MAX_RECENT];
    uint64_t last_seqs[VIEW_MAX_RECENT]; /* When each got its last match. */
    size_t n;

    struct match_set open;      /* The last one's, if it may take more. */
};

struct recent *recent_create(const struct word_order *);
void recent_destroy(struct recent *);

bool recent_add(struct recent *, size_t max_trees, const struct minimatch *,
                tree_key, uint64_t seq);
void recent_seal(struct recent *);
void recent_forget(struct recent *, uint64_t seq);

#endif /* ofproto-batch/lib/tree/recent.h */
