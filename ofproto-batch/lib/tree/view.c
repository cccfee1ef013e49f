/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/view.h"

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/tree/tree.h"

static const struct pvector_entry *
get_vector(const struct pvector *pvec, size_t *n)
{
    struct pvector_impl *impl = ovsrcu_get(struct pvector_impl *, &pvec->impl);

    atomic_read_explicit(&impl->size, n, memory_order_acquire);
    return impl->vector;
}

/* Returns true if the subtables are in the order that the tree's keys give. */
static bool
precedences_hold(const struct tree_view *view)
{
    uint16_t previous = TREE_PRECEDENCE_FIRST;

    for (size_t rank = 0; rank < view->n_ranks; rank++) {
        const struct cls_subtable *subtable = view->by_rank[rank].ptr;

        if (subtable_state(subtable)->precedence > previous) {
            return false;
        } else if (subtable_state(subtable)->precedence) {
            previous = subtable_state(subtable)->precedence;
        }
    }
    return true;
}

static void
set_dirty(struct tree_view *view, size_t rank)
{
    uint64_t bit = UINT64_C(1) << rank % 64;
    uint64_t old_bits;
    unsigned int old_n;

    atomic_or(&view->dirty[rank / 64], bit, &old_bits);
    if (!(old_bits & bit)) {
        atomic_add(&view->n_dirty, 1, &old_n);
    }
}

/* Returns a view of 'tree', which has the first 'tree_seq' changes to
 * 'subtables', whose IDs are less than 'n_ids'.  The caller must call
 * view_set_recent() before anyone uses it. */
struct tree_view *
view_create(const struct tree *tree, uint64_t tree_seq,
            const struct pvector *subtables, size_t n_ids)
{
    n_ids = MIN(n_ids, TREE_MAX_ID + 1);

    struct tree_view *view = xzalloc(sizeof *view
                                     + n_ids * sizeof view->by_id[0]);
    view->tree = tree;
    view->by_rank = get_vector(subtables, &view->n_ranks);
    view->dirty = xcalloc(DIV_ROUND_UP(view->n_ranks, 64),
                          sizeof *view->dirty);
    view->n_ids = n_ids;
    atomic_init(&view->min_conj_priority, INT_MAX);

    bool in_order = precedences_hold(view);
    for (size_t rank = 0; rank < view->n_ranks; rank++) {
        struct cls_subtable *subtable = view->by_rank[rank].ptr;
        const struct subtable_state *state = subtable_state(subtable);
        bool has_id = state->id && state->id < n_ids;

        if (has_id) {
            struct view_subtable *vs = &view->by_id[state->id];

            vs->subtable = subtable;
            vs->rank = rank;
            vs->precedence = (in_order ? state->precedence
                              : TREE_PRECEDENCE_LAST);
            atomic_init(&vs->changed, state->last_change > tree_seq);
        }
        if (!has_id || state->last_dirtied > tree_seq) {
            set_dirty(view, rank);
        }
    }
    return view;
}

/* Does not destroy any tree. */
void
view_destroy(struct tree_view *view)
{
    free(ovsrcu_get_protected(struct tree_list *, &view->recent));
    free(view->dirty);
    free(view);
}

/* Includes the trees. */
size_t
view_n_bytes(const struct tree_view *view)
{
    size_t n_bytes = (sizeof *view + view->n_ids * sizeof view->by_id[0]
                      + view->n_ranks / CHAR_BIT + view->tree->n_bytes);
    const struct tree_list *recent = ovsrcu_get(struct tree_list *,
                                                &view->recent);

    for (size_t i = 0; i < recent->n; i++) {
        n_bytes += recent->trees[i]->n_bytes;
    }
    return n_bytes;
}

/* Returns false if 'subtables' have come, gone or moved since 'view' was made.
 * The writer must then replace 'view' before it quiesces. */
bool
view_has_order(const struct tree_view *view, const struct pvector *subtables)
{
    size_t n;

    return get_vector(subtables, &n) == view->by_rank && n == view->n_ranks;
}

static struct view_subtable *
find_subtable(struct tree_view *view, const struct cls_subtable *subtable)
{
    uint32_t id = subtable_state(subtable)->id;
    const struct view_subtable *vs = view_find(view, id);

    return (vs && vs->subtable == subtable
            ? CONST_CAST(struct view_subtable *, vs) : NULL);
}

void
view_mark_changed(struct tree_view *view, const struct cls_subtable *subtable)
{
    struct view_subtable *vs = find_subtable(view, subtable);

    if (vs) {
        atomic_store_explicit(&vs->changed, true, memory_order_release);
    }
}

void
view_mark_dirty(struct tree_view *view, const struct cls_subtable *subtable)
{
    const struct view_subtable *vs = find_subtable(view, subtable);

    if (vs) {
        set_dirty(view, vs->rank);
    }
}

/* Publishes the 'recent' trees, and takes ownership of the list. */
void
view_set_recent(struct tree_view *view, struct tree_list *recent)
{
    struct tree_list *old = ovsrcu_get_protected(struct tree_list *,
                                                 &view->recent);

    ovsrcu_set(&view->recent, recent);
    if (old) {
        ovsrcu_postpone(free, old);
    }
}

/* Returns the first dirty rank from 'rank' on, or 'view->n_ranks'. */
size_t
view_next_dirty(const struct tree_view *view, size_t rank)
{
    for (; rank < view->n_ranks; rank = ROUND_UP(rank + 1, 64)) {
        uint64_t bits;

        atomic_read_relaxed(&view->dirty[rank / 64], &bits);
        bits >>= rank % 64;
        if (bits) {
            return rank + raw_ctz(bits);
        }
    }
    return view->n_ranks;
}
