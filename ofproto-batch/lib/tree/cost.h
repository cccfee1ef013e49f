/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_COST_H
#define OFPROTO_BATCH_COST_H 1

/* Predicts whether a tree beats searching the subtables.  It counts steps
 * instead of timing them, so that a table always gets the same verdict. */

#include <stdbool.h>
#include <stddef.h>

struct match_set;
struct tree;

bool tree_is_faster(const struct tree *, const struct match_set *,
                    const int subtable_priorities[], size_t n_subtables,
                    bool is_incumbent);

#endif /* ofproto-batch/lib/tree/cost.h */
