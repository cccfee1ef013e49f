/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/search.h"

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/tree/lookup-tree-private.h"
#include "ofproto-batch/lib/tree/prefix-trim.h"
#include "ofproto-batch/lib/tree/search-isa.h"
#include "ofproto-batch/lib/tree/view.h"

/* Instruction sets. */

static const struct search_isa *const isas[] = {
#ifdef TREE_SEARCH_X86
    &search_isa_avx2,
#endif
    &search_isa_portable,
};

static const struct search_isa *isa = &search_isa_portable;

/* Selects the instruction set called 'name', or the best one if that is null.
 * Returns false if this processor lacks it.  No search may be running. */
bool
tree_search_set_isa(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(isas); i++) {
        if ((!name || !strcmp(name, isas[i]->name))
            && (!isas[i]->is_available || isas[i]->is_available())) {
            isa = isas[i];
            return true;
        }
    }
    return false;
}

/* For the inner loops. */

/* Takes note that the packet satisfies 'entry'.  Looking at its rule is likely
 * a cache miss, and wasted if a better entry turns up, so an optimistic search
 * leaves that to hits_are_visible(). */
void
tree_search_hit(struct tree_search *s, const struct tree_entry *entry)
{
    const struct view_subtable *vs = view_find(s->view,
                                               tree_key_id(entry->key));
    if (!vs) {
        return;
    }

    const struct cls_match *match = entry->head;
    int priority = tree_key_priority(entry->key);
    bool clause = entry->key & TREE_KEY_CLAUSE;
    bool changed;

    VIEW_READ(s->view, by_id[tree_key_id(entry->key)].changed, &changed);
    if (s->optimistic && match && !changed) {
        cls_match_prefetch(match, vs->subtable);
    } else {
        match = classifier_search_subtable(vs->subtable, s->version, s->flow);
        if (!match) {
            return;
        }
        priority = cls_match_priority(match);
        clause = cls_match_is_clause(match);
    }

    tree_key key = tree_key_floor(priority, vs->precedence);
    if (!clause) {
        s->floor = MAX(s->floor, key);
    }
    if (vs->precedence == TREE_PRECEDENCE_LAST) {
        /* It is not known, so this might also win any tie. */
        key = tree_key_floor(priority, TREE_PRECEDENCE_FIRST);
    }

    size_t i = s->n_hits++;
    if (i < TREE_SEARCH_MAX_HITS) {
        for (; i && s->hits[i - 1].rank > vs->rank; i--) {
            s->hits[i] = s->hits[i - 1];
        }
        s->hits[i] = (struct tree_hit) { key, match, vs->rank };
    }
}

/* Makes sure that 'known' has a bit in which 'words' differ from entry 'lane'
 * of 'leaf', if there is any.  The entry's earlier bits come along, because
 * they hold that bit's prerequisites. */
void
tree_search_rule_out(const struct tree_node *leaf, size_t lane,
                     const ovs_be32 *words, ovs_be32 *known)
{
    size_t mask_lane = leaf->n_entries + lane;
    size_t first = SIZE_MAX;
    ovs_be32 first_wrong = 0;

    for (size_t i = leaf->n_columns; i-- > 0;) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        ovs_be32 wrong = ((words[column->word] ^ column->lanes[lane])
                          & column->lanes[mask_lane]);

        if (wrong & known[column->word]) {
            return;
        } else if (wrong) {
            first = i;
            first_wrong = wrong;
        }
    }

    for (size_t i = 0; first_wrong && i <= first; i++) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        ovs_be32 bits = column->lanes[mask_lane];

        if (i == first && column->by_prefix) {
            bits &= htonl(bits_through_highest(ntohl(first_wrong)));
        }
        known[column->word] |= bits;
    }
}

/* For the classifier. */

static void
count_fallback(struct tree_search *s)
{
    uint64_t old;

    atomic_add_relaxed(&s->owner->n_fallbacks, 1, &old);
}

/* Returns false if there are too many hits to keep. */
static bool
find_hits(struct tree_search *s, const struct tree_list *recent,
          bool optimistic)
{
    s->floor = tree_key_floor(INT_MIN, TREE_PRECEDENCE_LAST);
    s->optimistic = optimistic;
    s->n_hits = s->n_steps = 0;

    isa->walk(s, s->view->tree);
    for (size_t i = 0; i < recent->n; i++) {
        isa->walk(s, recent->trees[i]);
    }
    return s->n_hits <= TREE_SEARCH_MAX_HITS;
}

static bool
hits_are_visible(const struct tree_search *s)
{
    for (size_t i = 0; i < s->n_hits; i++) {
        if (s->hits[i].key >= s->floor
            && !cls_match_visible_in_version(s->hits[i].match, s->version)) {
            return false;
        }
    }
    return true;
}

void
tree_search_start__(struct tree_search *s, struct lookup_tree *owner,
                    ovs_version_t version, const struct flow *flow,
                    struct flow_wildcards *wc)
{
    const struct tree_view *view = ovsrcu_get(struct tree_view *,
                                              &owner->lookup_view);
    if (!view) {
        return;
    }
    s->owner = owner;

    const struct tree_list *recent = ovsrcu_get(struct tree_list *,
                                                &view->recent);
    unsigned int n_dirty;
    VIEW_READ(view, n_dirty, &n_dirty);
    if (n_dirty > view->n_ranks / 2) {
        count_fallback(s);
        return;
    }

    s->view = view;
    s->flow = flow;
    s->wc = wc;
    s->version = version;
    s->next_hit = 0;
    s->next_dirty = n_dirty ? view_next_dirty(view, 0) : view->n_ranks;

    if (!(find_hits(s, recent, true)
          && (hits_are_visible(s) || find_hits(s, recent, false)))) {
        count_fallback(s);
        s->view = NULL;
    }
}

/* Returns the next subtable to search that has rules at 'min_priority' or
 * above, if any.  If that sets 's->match', it also reports the match. */
struct cls_subtable *
tree_search_next(struct tree_search *s, int min_priority)
{
    const struct tree_view *view = s->view;
    size_t rank = s->next_dirty;

    /* A match can be in both the tree and a recent one. */
    s->match = NULL;
    for (; s->next_hit < s->n_hits && s->hits[s->next_hit].rank <= rank;
         s->next_hit++) {
        const struct tree_hit *hit = &s->hits[s->next_hit];

        if (hit->key >= s->floor) {
            s->match = hit->match;
            rank = hit->rank;
        }
    }

    if (rank == view->n_ranks || view->by_rank[rank].priority < min_priority) {
        return NULL;
    } else if (rank == s->next_dirty) {
        s->next_dirty = view_next_dirty(view, rank + 1);
    }

    struct cls_subtable *subtable = view->by_rank[rank].ptr;
    if (s->match && s->wc) {
        flow_wildcards_fold_minimask(s->wc, subtable_mask(subtable));
    }
    return subtable;
}

static void
report(struct tree_search *s)
{
    struct prefix_trim trim;

    prefix_trim_start(&trim, s->owner->cls, s->view, s->wc);
    isa->report(s);
    prefix_trim_finish(&trim, tree_key_priority(s->floor), s->flow, s->wc);
}

bool
tree_search_finish__(struct tree_search *s, int hard_priority,
                     int soft_priority, size_t n_soft)
{
    if (soft_priority > hard_priority && n_soft > 1) {
        int min_conj_priority;

        /* Conjunctive matches that are too low to win still affect the order
         * in which the classifier tries the others. */
        VIEW_READ(s->view, min_conj_priority, &min_conj_priority);
        if (min_conj_priority <= hard_priority) {
            count_fallback(s);
            return false;
        }
    }

    if (s->wc) {
        s->floor = MAX(s->floor, tree_key_floor(hard_priority,
                                                TREE_PRECEDENCE_LAST));
        report(s);
    }
    return true;
}
