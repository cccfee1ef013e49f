/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/memory/reclaim.h"

#include <errno.h>
#if HAVE_DECL_MALLOC_TRIM
#include <malloc.h>
#endif
#include <sys/mman.h>

#include "ofproto-batch/memory/slab.h"
#include "openvswitch/vlog.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(reclaim);

/* Less than this is not worth the page faults of taking it back. */
#define MIN_FREED_BYTES ((size_t) 16 * 1024 * 1024)

/* Freeing has stopped when a second sees less than this of it. */
#define SETTLED_BYTES ((size_t) 1024 * 1024)

static void
trim(void)
{
    slab_trim();
#if HAVE_DECL_MALLOC_TRIM
    malloc_trim(0);
#endif
}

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

/* The kernel does not take back a part of a locked mapping. */
static void
trim_locked(void)
{
#if defined(HAVE_MLOCKALL) && defined(MCL_ONFAULT)
    /* Without MCL_ONFAULT, locking again would fill in what was trimmed. */
    int flags = MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT;

    /* Unlock only if locking again can be expected to work. */
    if (!mlockall(flags) && !munlockall()) {
        trim();
        if (mlockall(flags)) {
            VLOG_ERR("could not lock memory again (%s)", ovs_strerror(errno));
        }
        return;
    }
#endif
    trim();
}

static void *
reclaim_main(void *aux OVS_UNUSED)
{
    size_t now = 0;

    pthread_detach(pthread_self());
    for (;;) {
        size_t before = now;
        size_t peak;

        xsleep(1);
        now = slab_bytes_in_use(&peak);
        if (peak - now >= MAX(peak / 8, MIN_FREED_BYTES)
            && now + SETTLED_BYTES > before) {
            ovsrcu_quiesce_start();
            if (is_memory_locked()) {
                trim_locked();
            } else {
                trim();
            }
            ovsrcu_quiesce_end();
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

    if (!started && slab_bytes_in_use(&peak) >= MIN_FREED_BYTES) {
        started = true;
        ovs_thread_create("reclaim", reclaim_main, NULL);
    }
}
