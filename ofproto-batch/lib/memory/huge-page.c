/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/huge-page.h"

#include <sys/mman.h>

#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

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

static char *
map(size_t size, int prot, void *address)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED : 0);
    char *p = mmap(address, size, prot, flags, -1, 0);

    if (p == MAP_FAILED) {
        out_of_memory();
    }
    return p;
}

static char *
map_aligned_page(void)
{
    /* Without access, mlockall() does not fill in what is only padding. */
    char *area = map(2 * HUGE_PAGE_SIZE, PROT_NONE, NULL);
    size_t skip = PAD_SIZE((uintptr_t) area, HUGE_PAGE_SIZE);

    if (skip) {
        munmap(area, skip);
    }
    munmap(area + skip + HUGE_PAGE_SIZE, HUGE_PAGE_SIZE - skip);
    return map(HUGE_PAGE_SIZE, PROT_READ | PROT_WRITE, area + skip);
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

        char *page = map_aligned_page();
        huge_page_advise(page, HUGE_PAGE_SIZE);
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
    /* A process that needs just one page pays only for what it touches. */
    ovs_mutex_lock(&mutex);
    bool lazy = !n_in_use++;
    void *page = n_spares ? spares[--n_spares] : NULL;

    /* A first thread would stop the process from forking later. */
    if (!have_thread && !lazy && !single_threaded()) {
        ovs_thread_create("prefault", prefault_main, NULL);
        have_thread = true;
    }
    xpthread_cond_signal(&spare_taken);
    ovs_mutex_unlock(&mutex);

    if (!page) {
        page = map_aligned_page();
        if (!lazy) {
            huge_page_advise(page, HUGE_PAGE_SIZE);
        }
    }
    return page;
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

/* Returns the 'size' bytes at 'offset' in 'page' to the operating system, or
 * as many of them as it can take.  They stay usable, but lose their contents.
 * The rest of 'page' is in small pages until huge_page_advise(). */
void
huge_page_discard(void *page, size_t offset, size_t size)
{
    size_t unit = get_page_size();

    if (unit) {
        size_t start = ROUND_UP(offset, unit);
        size_t end = ROUND_DOWN(offset + size, unit);

        if (start < end) {
#ifdef MADV_NOHUGEPAGE
            /* Otherwise the kernel would fill in the hole again. */
            madvise(page, HUGE_PAGE_SIZE, MADV_NOHUGEPAGE);
#endif
            madvise((char *) page + start, end - start, MADV_DONTNEED);
        }
    }
}
