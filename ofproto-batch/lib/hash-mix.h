/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HASH_MIX_H
#define OFPROTO_BATCH_HASH_MIX_H 1

#include <stdint.h>

/* Returns the 64-bit 'hash' with 'value' mixed in, for one multiplication. */
static inline uint64_t
hash_mix64(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 29;
}

#endif /* ofproto-batch/lib/hash-mix.h */
