/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/heap-trim.h"

#if HAVE_DECL_MALLOC_TRIM
#include <malloc.h>
#include <poll.h>
#include <unistd.h>

#include "ofproto-batch/lib/memory/discard.h"
#include "openvswitch/list.h"
#include "openvswitch/poll-loop.h"
#include "ovs-thread.h"
#include "seq.h"
#include "util.h"

/* The large size must be below M_MMAP_THRESHOLD. */
#define LARGE_BLOCK (512 * 1024)
#define SMALL_BLOCK (LARGE_BLOCK / 8)
#define BLOCKS_PER_TURN 64

/* The main thread does not answer at all if it has no bridge left. */
#define MAX_WAIT_MSEC 1000
#define POLL_MSEC 5

/* The start of an area that was free. */
struct block {
    struct ovs_list node;       /* In 'blocks'. */
    size_t size;
};

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static struct ovs_list blocks OVS_GUARDED_BY(mutex)
    = OVS_LIST_INITIALIZER(&blocks);
static size_t wanted_size OVS_GUARDED_BY(mutex);    /* 0 if none is wanted. */
static void *heap_end OVS_GUARDED_BY(mutex);        /* As of the request. */
static void *heap_start OVS_GUARDED_BY(mutex);      /* Its end, early on. */
static size_t n_bytes_left OVS_GUARDED_BY(mutex);   /* That may be lent. */
static struct seq *requests OVS_GUARDED_BY(mutex);

static void
lend_block(void)
    OVS_REQUIRES(mutex)
{
    struct block *block = xmalloc(wanted_size);

    /* Another malloc() than glibc's may have no end of memory down there. */
    if ((uintptr_t) block + wanted_size <= (uintptr_t) heap_end
        && wanted_size <= n_bytes_left) {
        n_bytes_left -= wanted_size;
        block->size = wanted_size;
        ovs_list_push_back(&blocks, &block->node);
    } else {
        /* No free area is that large any more. */
        free(block);
        wanted_size = wanted_size == LARGE_BLOCK ? SMALL_BLOCK : 0;
    }
}

/* Call on each turn of the main loop.  It arranges for its own wakeups. */
void
heap_trim_run(void)
{
    ovs_mutex_lock(&mutex);
    for (int i = 0; wanted_size && i < BLOCKS_PER_TURN; i++) {
        lend_block();
    }

    if (!requests) {
        requests = seq_create();
        heap_start = sbrk(0);
    }
    if (wanted_size) {
        poll_immediate_wake();
    } else {
        seq_wait(requests, seq_read(requests));
    }
    ovs_mutex_unlock(&mutex);
}

/* Waits for the main thread to lend its free memory. */
void
heap_trim_prepare(void)
{
    ovs_mutex_lock(&mutex);
    wanted_size = LARGE_BLOCK;
    heap_end = sbrk(0);
    n_bytes_left = (heap_start && heap_start < heap_end
                    ? (char *) heap_end - (char *) heap_start : 0);
    if (requests) {
        seq_change(requests);
    }

    for (int i = 0; wanted_size && i < MAX_WAIT_MSEC / POLL_MSEC; i++) {
        ovs_mutex_unlock(&mutex);
        poll(NULL, 0, POLL_MSEC);
        ovs_mutex_lock(&mutex);
    }
    wanted_size = 0;
    ovs_mutex_unlock(&mutex);
}

/* Returns the free memory to the system. */
void
heap_trim(void)
{
    struct ovs_list lent = OVS_LIST_INITIALIZER(&lent);
    struct block *block;

    ovs_mutex_lock(&mutex);
    ovs_list_push_back_all(&lent, &blocks);
    ovs_mutex_unlock(&mutex);

    LIST_FOR_EACH_SAFE (block, node, &lent) {
        discard_memory(block + 1, block->size - sizeof *block);
        free(block);
    }
    malloc_trim(0);
}
#else
void
heap_trim_run(void)
{
}

void
heap_trim_prepare(void)
{
}

void
heap_trim(void)
{
}
#endif
