/* SPDX-License-Identifier: Apache-2.0 */

/* AVX-512 would take a leaf in one go, but it measures no faster. */

#include <config.h>
#include "ofproto-batch/lib/tree/search-isa.h"

#ifdef TREE_SEARCH_X86
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2")))

static inline AVX2 __m256i
load(const ovs_be32 *lanes)
{
    return _mm256_loadu_si256((const void *) lanes);
}

/* Compares the 8 entries from 'first' on. */
static inline AVX2 uint32_t
compare_half(const struct tree_node *leaf, size_t first,
             const ovs_be32 *words, const ovs_be32 *known)
{
    __m256i wrong = _mm256_setzero_si256();

    for (size_t i = 0; i < leaf->n_columns; i++) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        const ovs_be32 *values = &column->lanes[first];
        __m256i mask = load(values + leaf->n_entries);

        if (known) {
            mask &= _mm256_set1_epi32((OVS_FORCE int) known[column->word]);
        }
        wrong |= mask & (load(values) ^ _mm256_set1_epi32(
                             (OVS_FORCE int) words[column->word]));
    }

    __m256i right = _mm256_cmpeq_epi32(wrong, _mm256_setzero_si256());
    return _mm256_movemask_ps(_mm256_castsi256_ps(right)) << first;
}

static inline AVX2 uint32_t
compare_leaf(const struct tree_node *leaf, const ovs_be32 *words,
             const ovs_be32 *known)
{
    uint32_t lanes = compare_half(leaf, 0, words, known);

    if (leaf->n_entries > 8) {
        lanes |= compare_half(leaf, 8, words, known);
    }
    return lanes & ((1u << leaf->n_entries) - 1);
}

static AVX2 void
report(struct tree_search *s)
{
    report_steps(s, compare_leaf);
}

static AVX2 void
walk(struct tree_search *s, const struct tree *tree)
{
    walk_tree(s, tree, compare_leaf, report);
}

static bool
is_available(void)
{
    return (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
            && __builtin_cpu_supports("bmi2"));
}

const struct search_isa search_isa_avx2 = {
    "avx2", is_available, walk, report
};
#endif /* TREE_SEARCH_X86 */
