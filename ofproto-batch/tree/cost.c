/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/tree/cost.h"

#include "ofproto-batch/tree/match-set.h"

#define N_SAMPLES 256

/* Roughly in nanoseconds.  They lean toward the subtables. */
#define SUBTABLE_COST 12
#define SEARCH_COST 25
#define BRANCH_COST 4
#define LEAF_COST 8
#define COLUMN_COST 2

/* Makes 'words', in host order, satisfy 'item'. */
static void
overlay(uint32_t words[N_WORDS], const struct match_set *set,
        const struct match_item *item)
{
    for (const struct match_term *term = &set->terms[item->terms];
         term->position != POSITION_END; term++) {
        uint32_t *word = &words[set->order.words[term->position]];

        *word = (*word & ~term->mask) | term->value;
    }
}

/* At worst, that is, if the search can skip no node for its priority. */
static size_t
tree_cost(const struct tree *tree, const uint32_t words[N_WORDS])
{
    size_t cost = SEARCH_COST;

    for (uint32_t offset = tree->root; offset;) {
        const struct tree_node *node = tree_node_at(tree, offset);

        offset = node->next;
        if (node->n_entries) {
            cost += LEAF_COST + node->n_columns * COLUMN_COST;
        } else {
            const struct tree_branch *b = tree_branch_cast(node);

            cost += BRANCH_COST;
            if ((words[node->word] & b->mask) == b->value) {
                offset = (tree_branch_slot(b, words[node->word])
                          >> TREE_SLOT_SHIFT);
            }
        }
    }
    return cost;
}

/* The classifier stops at the first subtable that cannot beat the winner.
 * Among those that could only tie, it is found halfway on average. */
static size_t
subtables_cost(const int priorities[], size_t n, int winner)
{
    size_t n_above = 0, n_equal = 0;

    for (size_t i = 0; i < n && priorities[i] >= winner; i++) {
        n_above += priorities[i] > winner;
        n_equal += priorities[i] == winner;
    }
    return (n_above + DIV_ROUND_UP(n_equal, 2)) * SUBTABLE_COST;
}

/* Tries packets that match a sample of 'set', which 'tree' was built from.
 * The 'n_subtables' highest priorities must be in descending order. */
bool
tree_is_faster(const struct tree *tree, const struct match_set *set,
               const int subtable_priorities[], size_t n_subtables)
{
    size_t n_samples = MIN(set->n, N_SAMPLES);
    size_t with_tree = 0, without = 0;
    uint32_t words[N_WORDS] = { 0 };

    /* What one sample leaves open stays as the ones before it had it. */
    for (size_t i = 0; i < n_samples; i++) {
        const struct match_item *item = &set->items[i * set->n / n_samples];

        overlay(words, set, item);
        with_tree += tree_cost(tree, words);
        without += subtables_cost(subtable_priorities, n_subtables,
                                  tree_key_priority(item->entry.key));
    }
    return with_tree < without;
}
