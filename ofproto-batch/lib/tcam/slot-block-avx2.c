/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/slot-block.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

static __attribute__((target("avx2"))) uint64_t
compare_column(const struct slot_column *column, ovs_be32 value, ovs_be32 mask,
               uint64_t lanes)
{
    __m256i values = _mm256_set1_epi32((OVS_FORCE int) value);
    __m256i masks = _mm256_set1_epi32((OVS_FORCE int) mask);
    uint64_t agree = 0;

#pragma GCC unroll 8
    for (size_t i = 0; i < BLOCK_SLOTS; i += 8) {
        __m256i wrong
            = ((values ^ _mm256_loadu_si256((const void *) &column->values[i]))
               & _mm256_loadu_si256((const void *) &column->masks[i]) & masks);
        __m256i right = _mm256_cmpeq_epi32(wrong, _mm256_setzero_si256());
        uint64_t bits = _mm256_movemask_ps(_mm256_castsi256_ps(right));

        agree |= bits << i;
    }
    return lanes & agree;
}

/* Returns NULL if this processor lacks AVX2. */
compare_column_func *
compare_column_avx2(void)
{
    return __builtin_cpu_supports("avx2") ? compare_column : NULL;
}
#else
compare_column_func *
compare_column_avx2(void)
{
    return NULL;
}
#endif
