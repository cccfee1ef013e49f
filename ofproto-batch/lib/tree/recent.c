/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/recent.h"

#include "ofproto-batch/lib/tree/build.h"

struct recent *
recent_create(const struct word_order *order)
{
    struct recent *recent = xmalloc(sizeof *recent);

    recent->n = 0;
    match_set_init(&recent->open, order);
    return recent;
}

/* Leaves the trees to lookups until they quiesce. */
void
recent_destroy(struct recent *recent)
{
    recent_forget(recent, UINT64_MAX);
    match_set_destroy(&recent->open);
    free(recent);
}

/* Adds 'match' to the last tree, unless that would make more than 'max_trees'.
 * If this returns true, the caller must publish that tree before it
 * quiesces. */
bool
recent_add(struct recent *recent, size_t max_trees,
           const struct minimatch *match, tree_key key, uint64_t seq)
{
    if (recent->open.n) {
        recent->n--;
        ovsrcu_postpone(tree_destroy, recent->trees[recent->n]);
    } else if (recent->n >= MIN(max_trees, VIEW_MAX_RECENT)) {
        return false;
    }

    /* With no limit on memory, so few matches cannot fail. */
    const char *error;
    match_set_add(&recent->open, match, key);
    recent->trees[recent->n] = tree_build(&recent->open, SIZE_MAX, &error);
    recent->last_seqs[recent->n++] = seq;
    ovs_assert(!error);

    if (recent->open.n == TREE_LEAF_ENTRIES) {
        recent_seal(recent);
    }
    return true;
}

/* Makes the next match start a new tree. */
void
recent_seal(struct recent *recent)
{
    recent->open.n = recent->open.n_terms = 0;
}

/* Drops the trees that have nothing from after change 'seq'.  The caller must
 * unpublish them before it quiesces. */
void
recent_forget(struct recent *recent, uint64_t seq)
{
    size_t n = 0;

    for (size_t i = 0; i < recent->n; i++) {
        if (recent->last_seqs[i] <= seq) {
            ovsrcu_postpone(tree_destroy, recent->trees[i]);
        } else {
            recent->trees[n] = recent->trees[i];
            recent->last_seqs[n++] = recent->last_seqs[i];
        }
    }
    recent->n = n;
    if (!n) {
        recent_seal(recent);
    }
}
