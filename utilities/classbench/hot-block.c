/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/hot-block.h"

#include "flow.h"
#include "util.h"
#include "utilities/classbench/headers.h"
#include "utilities/classbench/rng.h"
#include "utilities/classbench/rules.h"

#define BLOCK_BITS 8

/* Once in this many moves, a block goes anywhere. */
#define JUMP_ODDS 8

/* Finds at least one rule: the one that the center came from. */
static void
resize(struct hot_block *b, const struct rule_set *set, int free_bits)
{
    headers_surround(&b->center, free_bits, &b->match);
    b->n_rules = 0;
    for (size_t i = 0; i < set->n; i++) {
        if (rule_overlaps(&set->rules[i], &b->match)) {
            if (b->n_rules >= b->allocated) {
                b->rules = x2nrealloc(b->rules, &b->allocated,
                                      sizeof *b->rules);
            }
            b->rules[b->n_rules++] = i;
        }
    }
}

/* Moves 'b', usually to a place close by.  Takes time linear in 'set->n'. */
void
hot_block_move(struct hot_block *b, const struct rule_set *set,
               struct rng *rng)
{
    int extra_bits = b->n_rules ? rng_below(rng, JUMP_ODDS) : 0;

    if (extra_bits) {
        resize(b, set, BLOCK_BITS + extra_bits);
        hot_block_generate(b, set, rng, &b->center);
    } else {
        headers_generate(set, rng_below(rng, set->n), NULL, rng, &b->center);
    }
    resize(b, set, BLOCK_BITS);
}

void
hot_block_generate(const struct hot_block *b, const struct rule_set *set,
                   struct rng *rng, struct flow *flow)
{
    headers_generate(set, b->rules[rng_below(rng, b->n_rules)], &b->match,
                     rng, flow);
}

void
hot_block_destroy(struct hot_block *b)
{
    free(b->rules);
}
