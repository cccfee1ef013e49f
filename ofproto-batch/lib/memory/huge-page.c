/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/huge-page.h"

#include <sys/mman.h>

#include "ofproto-batch/lib/memory/discard.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

/* A process with fewer pages in use than this would lose more memory to huge
 * pages, or to a thread and its spares, than small flows have saved it. */
#define MIN_PAGES_FOR_HUGE 2
#define MIN_PAGES_FOR_THREAD 8

#define N_SPARE_PAGES 2
#define SMALL_PAGE_SIZE 4096

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static pthread_cond_t spare_taken = PTHREAD_COND_INITIALIZER;
static size_t n_in_use OVS_GUARDED_BY(mutex);
static void *spares[N_SPARE_PAGES] OVS_GUARDED_BY(mutex);
static size_t n_spares OVS_GUARDED_BY(mutex);
static bool have_thread OVS_GUARDED_BY(mutex);

/* Asks for huge pages for as much as possible of the 'size' bytes at 'p'. */
void
huge_page_advise(void *p OVS_UNUSED, size_t size OVS_UNUSED)
{
#ifdef MADV_HUGEPAGE
    size_t skip = PAD_SIZE((uintptr_t) p, HUGE_PAGE_SIZE);

    if (size >= skip + HUGE_PAGE_SIZE) {
        madvise((char *) p + skip, ROUND_DOWN(size - skip, HUGE_PAGE_SIZE),
                MADV_HUGEPAGE);
    }
#endif
}

/* Like xzalloc_cacheline(), but in huge pages if 'size' is large enough. */
void *
huge_zalloc_cacheline(size_t size)
{
    void *p = xmalloc_cacheline(size);

    huge_page_advise(p, size);
    return memset(p, 0, size);
}

static char *
map_page(bool huge)
{
    /* Until it can be accessed, mlockall() does not fill it in. */
    char *area = mmap(NULL, 2 * HUGE_PAGE_SIZE, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (area == MAP_FAILED) {
        out_of_memory();
    }

    size_t skip = PAD_SIZE((uintptr_t) area, HUGE_PAGE_SIZE);
    char *page = area + skip;
    if (skip) {
        munmap(area, skip);
    }
    munmap(page + HUGE_PAGE_SIZE, HUGE_PAGE_SIZE - skip);

    if (huge) {
        huge_page_advise(page, HUGE_PAGE_SIZE);
    }
    if (mprotect(page, HUGE_PAGE_SIZE, PROT_READ | PROT_WRITE)) {
        out_of_memory();
    }
    return page;
}

static void *
prefault_main(void *aux OVS_UNUSED)
{
    pthread_detach(pthread_self());
    ovsrcu_quiesce_start();

    for (;;) {
        ovs_mutex_lock(&mutex);
        while (n_spares >= N_SPARE_PAGES) {
            ovs_mutex_cond_wait(&spare_taken, &mutex);
        }
        ovs_mutex_unlock(&mutex);

        char *page = map_page(true);
        for (size_t i = 0; i < HUGE_PAGE_SIZE; i += SMALL_PAGE_SIZE) {
            ((volatile char *) page)[i] = 0;
        }

        ovs_mutex_lock(&mutex);
        spares[n_spares++] = page;
        ovs_mutex_unlock(&mutex);
    }
    return NULL;
}

/* Returns HUGE_PAGE_SIZE bytes, aligned to that size. */
void *
huge_page_alloc(void)
{
    ovs_mutex_lock(&mutex);
    size_t n_before = n_in_use++;
    void *page = n_spares ? spares[--n_spares] : NULL;

    /* A first thread would stop the process from forking later. */
    if (!have_thread && n_before >= MIN_PAGES_FOR_THREAD && !single_threaded()
        && can_afford_thread()) {
        lean_thread_create("prefault", prefault_main, NULL);
        have_thread = true;
    }
    xpthread_cond_signal(&spare_taken);
    ovs_mutex_unlock(&mutex);

    return page ? page : map_page(n_before >= MIN_PAGES_FOR_HUGE);
}

/* Returns 'page' to the operating system. */
void
huge_page_free(void *page)
{
    munmap(page, HUGE_PAGE_SIZE);

    ovs_mutex_lock(&mutex);
    n_in_use--;
    ovs_mutex_unlock(&mutex);
}

/* Discards the 'size' bytes at 'offset' in 'page'.  The rest of 'page' is in
 * small pages until huge_page_advise(). */
void
huge_page_discard(void *page, size_t offset, size_t size)
{
#ifdef MADV_NOHUGEPAGE
    /* Otherwise the kernel would fill in the hole again. */
    madvise(page, HUGE_PAGE_SIZE, MADV_NOHUGEPAGE);
#endif
    discard_memory((char *) page + offset, size);
}
