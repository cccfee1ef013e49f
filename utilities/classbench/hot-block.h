/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_HOT_BLOCK_H
#define UTILITIES_CLASSBENCH_HOT_BLOCK_H 1

/* A small block of the address space, where many flows start.
 *
 * The block is the packets whose addresses differ from those of its center
 * only in the last 8 bits.  Its flows are spread evenly over the rules that
 * overlap it. */

#include <stddef.h>
#include <stdint.h>

#include "openvswitch/match.h"

struct rng;
struct rule_set;

/* Starts out as all zeros, and nowhere. */
struct hot_block {
    struct flow center;
    struct match match;
    size_t *rules;              /* Those that overlap 'match'. */
    size_t n_rules, allocated;
};

void hot_block_move(struct hot_block *, const struct rule_set *, struct rng *);
void hot_block_generate(const struct hot_block *, const struct rule_set *,
                        struct rng *, struct flow *);
void hot_block_destroy(struct hot_block *);

#endif /* utilities/classbench/hot-block.h */
