/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/discard.h"

#include <errno.h>
#include <sys/mman.h>

#include "util.h"

#if defined(__linux__) && !defined(MADV_DONTNEED_LOCKED)
#define MADV_DONTNEED_LOCKED 24 /* Before glibc 2.36. */
#endif

/* Returns the 'size' bytes at 'p' to the operating system, or as many of them
 * as it can take.  They stay usable, but lose their contents. */
void
discard_memory(void *p, size_t size)
{
    size_t unit = get_page_size();
    size_t skip = unit ? PAD_SIZE((uintptr_t) p, unit) : size;

    if (unit && size >= skip + unit) {
        p = (char *) p + skip;
        size = ROUND_DOWN(size - skip, unit);
        if (madvise(p, size, MADV_DONTNEED) && errno == EINVAL) {
#ifdef MADV_DONTNEED_LOCKED
            /* It stays locked, from when it is next touched. */
            madvise(p, size, MADV_DONTNEED_LOCKED);
#endif
        }
    }
}
