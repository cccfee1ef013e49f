/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/tree/search-isa.h"

#ifdef TREE_SEARCH_X86
#include <immintrin.h>

#define AVX512 __attribute__((target("avx512f,bmi,bmi2")))

static inline AVX512 uint32_t
compare_leaf(const struct tree_node *leaf, const ovs_be32 *words,
             const ovs_be32 *known)
{
    __m512i wrong = _mm512_setzero_si512();

    for (size_t i = 0; i < leaf->n_columns; i++) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        __m512i mask = _mm512_loadu_si512(&column->lanes[leaf->n_entries]);

        if (known) {
            mask &= _mm512_set1_epi32((OVS_FORCE int) known[column->word]);
        }
        wrong |= mask & (_mm512_loadu_si512(column->lanes) ^ _mm512_set1_epi32(
                             (OVS_FORCE int) words[column->word]));
    }
    return _mm512_mask_testn_epi32_mask((1u << leaf->n_entries) - 1,
                                        wrong, wrong);
}

static AVX512 void
report(struct tree_search *s)
{
    report_steps(s, compare_leaf);
}

static AVX512 void
walk(struct tree_search *s, const struct tree *tree)
{
    walk_tree(s, tree, compare_leaf, report);
}

/* The first processors with AVX-512 slow their clock for it.  VBMI2 came with
 * the generation that does not. */
static bool
is_available(void)
{
    return (__builtin_cpu_supports("avx512vbmi2")
            && search_isa_avx2.is_available());
}

const struct search_isa search_isa_avx512 = {
    "avx512", is_available, walk, report
};
#endif /* TREE_SEARCH_X86 */
