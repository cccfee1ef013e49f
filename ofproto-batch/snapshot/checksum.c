/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/checksum.h"

#include <string.h>

#include "crc32c.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <nmmintrin.h>

static __attribute__((target("sse4.2"))) ovs_be32
crc32c_sse42(const uint8_t *data, size_t size)
{
    uint64_t crc = UINT32_MAX;

    for (; size >= sizeof crc; data += sizeof crc, size -= sizeof crc) {
        uint64_t word;

        memcpy(&word, data, sizeof word);
        crc = _mm_crc32_u64(crc, word);
    }
    while (size--) {
        crc = _mm_crc32_u8(crc, *data++);
    }
    return (OVS_FORCE ovs_be32) ~crc;
}
#endif

/* Returns the same as crc32c(), which takes a byte at a time. */
ovs_be32
snapshot_checksum(const void *data, size_t size)
{
#if defined(__x86_64__) && defined(__GNUC__)
    if (__builtin_cpu_supports("sse4.2")) {
        return crc32c_sse42(data, size);
    }
#endif
    return crc32c(data, size);
}
