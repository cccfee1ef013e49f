/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/search-isa.h"

uint32_t
compare_leaf_portable(const struct tree_node *leaf, const ovs_be32 *words,
                      const ovs_be32 *known)
{
    size_t n = leaf->n_entries;
    uint32_t lanes = (1u << n) - 1;

    for (size_t i = 0; i < leaf->n_columns && lanes; i++) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        ovs_be32 word = words[column->word];
        ovs_be32 bits = known ? known[column->word] : OVS_BE32_MAX;

        for (uint32_t left = lanes; left; left = zero_rightmost_1bit(left)) {
            size_t j = raw_ctz(left);
            bool differs = ((word ^ column->lanes[j]) & column->lanes[n + j]
                            & bits) != 0;

            lanes ^= (uint32_t) differs << j;
        }
    }
    return lanes;
}

static void
report(struct tree_search *s)
{
    report_steps(s, compare_leaf_portable);
}

static void
walk(struct tree_search *s, const struct tree *tree)
{
    walk_tree(s, tree, compare_leaf_portable, report);
}

const struct search_isa search_isa_portable = {
    "portable", NULL, walk, report
};
