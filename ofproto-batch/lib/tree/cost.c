/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/cost.h"

#include <limits.h>

#include "ofproto-batch/lib/tree/match-set.h"
#include "ofproto-batch/lib/tree/search-isa.h"

#define N_SAMPLES 256

/* Roughly in nanoseconds.  They lean toward the subtables. */
#define SUBTABLE_COST 18
#define TRIE_LEVEL_COST 4
#define SEARCH_COST 25
#define BRANCH_COST 4
#define LEAF_COST 8
#define COLUMN_COST 2

/* Makes 'words' satisfy 'item'. */
static void
overlay(ovs_be32 words[N_WORDS], const struct match_set *set,
        const struct match_item *item)
{
    for (const struct match_term *term = &set->terms[item->terms];
         term->position != POSITION_END; term++) {
        ovs_be32 *word = &words[set->order.words[term->position]];

        *word = (*word & ~htonl(term->mask)) | htonl(term->value);
    }
}

/* Raises '*floor' to the best match for 'words', and counts the conjunctive
 * clauses that it meets on the way in '*n_clauses'. */
static size_t
tree_cost(const struct tree *tree, const ovs_be32 words[N_WORDS],
          tree_key *floor, size_t *n_clauses)
{
    size_t cost = SEARCH_COST;

    for (uint32_t offset = tree->root; offset;) {
        const struct tree_node *node = tree_node_at(tree, offset);

        offset = node->next;
        if (node->key <= *floor) {
            cost++;
        } else if (node->n_entries) {
            cost += LEAF_COST + node->n_columns * COLUMN_COST;
            for (uint32_t lanes = compare_leaf_portable(node, words, NULL);
                 lanes; lanes = zero_rightmost_1bit(lanes)) {
                tree_key key = tree_leaf_entries(node)[raw_ctz(lanes)].key;

                if (!(key & TREE_KEY_CLAUSE)) {
                    *floor = MAX(*floor, key);
                } else if (key > *floor) {
                    (*n_clauses)++;
                }
            }
        } else {
            const struct tree_branch *b = tree_branch_cast(node);
            uint32_t word = ntohl(words[node->word]);

            cost += BRANCH_COST;
            if ((word & b->mask) == b->value) {
                offset = tree_branch_slot(b, word) >> TREE_SLOT_SHIFT;
            }
        }
    }
    return cost;
}

/* The classifier stops at the first subtable that cannot beat 'winner'. */
static size_t
subtables_cost(const int priorities[], size_t n, tree_key winner)
{
    size_t i = 0;

    while (i < n && tree_key_floor(priorities[i],
                                   tree_precedence(i)) >= winner) {
        i++;
    }
    return i * SUBTABLE_COST;
}

/* On its way to 'item', the classifier also walks its prefix tries. */
static size_t
tries_cost(const struct match_set *set, const struct match_item *item)
{
    for (const struct match_term *term = &set->terms[item->terms];
         term->position != POSITION_END; term++) {
        size_t word = set->order.words[term->position];

        if (set->order.by_prefix[word] && word != PORTS_WORD) {
            return log_2_floor(set->n) * TRIE_LEVEL_COST;
        }
    }
    return 0;
}

/* Tries packets that match a sample of 'set', which 'tree' was built from.
 * The 'n_subtables' highest priorities must be in descending order.
 *
 * If the table's lookups use a tree already ('is_incumbent'), it has to be
 * clearly slower to lose, so that a table near the limit does not flap. */
bool
tree_is_faster(const struct tree *tree, const struct match_set *set,
               const int subtable_priorities[], size_t n_subtables,
               bool is_incumbent)
{
    size_t n_samples = MIN(set->n, N_SAMPLES);
    size_t with_tree = 0, without = 0;
    ovs_be32 words[N_WORDS] = { 0 };

    /* What one sample leaves open stays as the ones before it had it. */
    for (size_t i = 0; i < n_samples; i++) {
        const struct match_item *item = &set->items[i * set->n / n_samples];
        tree_key winner = tree_key_floor(INT_MIN, TREE_PRECEDENCE_LAST);
        size_t n_clauses = 0;

        overlay(words, set, item);
        with_tree += tree_cost(tree, words, &winner, &n_clauses);

        size_t cost = subtables_cost(subtable_priorities, n_subtables, winner);
        cost += winner == item->entry.key ? tries_cost(set, item) : 0;
        without += cost;

        /* These searches may fall back. */
        if (n_clauses > TREE_SEARCH_MAX_HITS
            || (n_clauses > 1
                && set->min_conj_priority <= tree_key_priority(winner))) {
            with_tree += cost;
        }
    }

    /* The margin pays for searching pending changes. */
    return with_tree + with_tree / 8 < (is_incumbent ? 3 * without / 2
                                                     : without);
}
