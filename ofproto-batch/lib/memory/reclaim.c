/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/reclaim.h"

#include <errno.h>
#if HAVE_DECL_MALLOC_TRIM
#include <malloc.h>
#endif
#include <stdio.h>
#include <sys/mman.h>

#include "ofproto-batch/base/compat.h"
#include "ofproto-batch/lib/memory/heap-trim.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

/* Less than this is not worth the page faults of taking it back. */
#define MIN_FREED_BYTES ((size_t) 16 * 1024 * 1024)

/* The same for buffers, which go back at most every BUFFER_TRIM_SECONDS. */
#define MIN_BUFFER_BYTES (MIN_FREED_BYTES / 2)

/* Freeing has stopped when a second sees less than this of it. */
#define SETTLED_BYTES ((size_t) 1024 * 1024)

/* The least time between trims, unless flows were deleted. */
#define BUFFER_TRIM_SECONDS 5

#define MAX_ARENA_SLACK (8 * 1024 * 1024)
#define MAX_ARENA_BLOCK (1024 * 1024)

/* Asks the kernel, because not every Open vSwitch notes its mlockall(). */
static bool
is_memory_locked(void)
{
    size_t size = get_page_size();
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    bool is_locked = false;

    if (page != MAP_FAILED) {
        is_locked = madvise(page, size, MADV_DONTNEED) && errno == EINVAL;
        munmap(page, size);
    }
    return is_locked;
}

/* Returns the resident memory beyond 'slab_bytes', or 0 if it is unknown. */
static size_t
measure_overhead(size_t slab_bytes)
{
    static const char file_name[] = "/proc/self/statm";
    FILE *statm = fopen(file_name, "r");
    size_t n_pages = 0;
    char line[128];

    if (statm) {
        if (fgets(line, sizeof line, statm)) {
            ovs_ignore(ovs_scan(line, "%*u %"PRIuSIZE, &n_pages));
        }
        fclose(statm);
    }
    return MAX(n_pages * get_page_size(), slab_bytes) - slab_bytes;
}

static bool
is_worth_trimming(size_t high, size_t low, size_t least)
{
    return high - low >= MAX(high / 8, least);
}

/* malloc_trim() does not reach the free end of another thread's arena, and
 * glibc by itself lets each of those grow to 64 MB.  If memory is locked, it
 * trims nothing, but a large block can have a mapping of its own. */
static void
limit_arena_slack(void)
{
#if defined(M_TRIM_THRESHOLD) && defined(M_MMAP_THRESHOLD)
    mallopt(M_TRIM_THRESHOLD, MAX_ARENA_SLACK);
    mallopt(M_MMAP_THRESHOLD, MAX_ARENA_BLOCK);
#endif
}

static void *
reclaim_main(void *aux OVS_UNUSED)
{
    size_t least_overhead = SIZE_MAX;   /* Of late. */
    unsigned int seconds = 0;           /* Since the last trim. */
    size_t now = 0;

    pthread_detach(pthread_self());
    for (;;) {
        size_t before = now;
        size_t peak;

        xsleep(1);
        ovsrcu_quiesce_start();     /* A trim must not hold up RCU. */
        seconds++;
        now = slab_bytes_in_use(&peak);

        size_t overhead = measure_overhead(now);
        least_overhead = MIN(least_overhead, overhead);

        /* The last few flows to go can empty most of the slabs. */
        size_t held = MAX(peak, now + slab_bytes_untrimmed());
        bool flows_freed = (is_worth_trimming(held, now, MIN_FREED_BYTES)
                            && now + SETTLED_BYTES > before);

        /* malloc() keeps what a dump or a snapshot has used.  Whoever locks
         * memory would rather keep that than fault it in again and again. */
        bool buffers_kept = (seconds >= BUFFER_TRIM_SECONDS
                             && is_worth_trimming(overhead, least_overhead,
                                                  MIN_BUFFER_BYTES)
                             && !is_memory_locked());

        if (flows_freed || buffers_kept) {
            heap_trim_prepare();
            slab_trim();
            heap_trim();
            seconds = 0;

            /* What stayed may be a buffer that was still in use, so it takes
             * several trims to count as the new normal. */
            overhead = measure_overhead(slab_bytes_in_use(&peak));
            least_overhead = MIN(least_overhead, overhead);
            least_overhead += (overhead - least_overhead) / 8;
        }
    }
    return NULL;
}

/* Call on each turn of the main loop.  A small switch gets no thread. */
void
reclaim_run(void)
{
    static bool started;
    size_t peak;

    if (!started && slab_bytes_in_use(&peak) >= MIN_FREED_BYTES
        && can_afford_thread()) {
        started = true;
        limit_arena_slack();
        lean_thread_create("reclaim", reclaim_main, NULL);
    }
    if (started) {
        heap_trim_run();
    }
}
