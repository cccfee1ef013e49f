/* SPDX-License-Identifier: Apache-2.0 */

/* Threads swap objects of random sizes through a shared table, so that most
 * are freed by another thread than the one that allocated them.  Meanwhile
 * they trim, which must spare every object in use.  Half of the objects are
 * shared ones, and the table has a one-byte mutex. */

#include <config.h>

#include "ofproto-batch/lib/memory/byte-mutex.h"
#include "ofproto-batch/lib/memory/shared.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "random.h"
#include "util.h"

#define N_SLOTS 50000
#define N_STEPS 100000
#define N_THREADS 3
#define MAX_SIZE 600            /* A little past what slabs hold. */

struct object {
    uint8_t *data;
    size_t size;
    uint8_t fill;
    bool is_shared;
};

static struct byte_mutex mutex;
static struct object slots[N_SLOTS] OVS_GUARDED_BY(mutex);

/* Puts 'new' in 'slot', then checks and frees what was there. */
static void
replace(size_t slot, struct object new)
{
    ovs_mutex_lock(&mutex);
    struct object old = slots[slot];
    slots[slot] = new;
    ovs_mutex_unlock(&mutex);

    if (!is_all_byte(old.data, old.size, old.fill)) {
        ovs_fatal(0, "a %"PRIuSIZE"-byte object was overwritten", old.size);
    }
    if (old.is_shared) {
        shared_release(old.data);
    } else {
        slab_free(old.data, old.size);
    }
}

/* Many are equal, but there are more kinds than can be remembered. */
static struct object
make_shared(void)
{
    struct object new = {
        .size = random_range(random_range(2) ? 4 : MAX_SIZE),
        .fill = random_uint8(),
        .is_shared = true,
    };

    new.data = (uint8_t *) shared_merge(memset(shared_alloc(new.size),
                                               new.fill, new.size));
    return new;
}

static void
check_sharing(void)
{
    uint64_t words[] = { 1, 2, 3 };
    void *first = (void *) shared_copy(words, sizeof words);
    void *second = (void *) shared_copy(words, sizeof words);

    ovs_assert(first == second);
    shared_release(first);
    shared_release(second);
}

static void *
churn(void *seed)
{
    ovsrcu_quiesce_start();
    random_set_seed(*(uint32_t *) seed);
    for (int i = 0; i < N_STEPS; i++) {
        struct object new = {
            .size = random_range(MAX_SIZE),
            .fill = random_uint8(),
        };

        new.data = slab_zalloc(new.size);
        if ((uintptr_t) new.data % 8 || !is_all_zeros(new.data, new.size)) {
            ovs_fatal(0, "bad new %"PRIuSIZE"-byte object", new.size);
        }
        memset(new.data, new.fill, new.size);
        replace(random_range(N_SLOTS), new);
        replace(random_range(N_SLOTS), make_shared());
        if (!random_range(1000)) {
            slab_trim();
        }
    }
    return NULL;
}

int
main(int argc OVS_UNUSED, char *argv[])
{
    set_program_name(argv[0]);
    check_sharing();

    /* The second round reuses what the first one emptied, around the few
     * objects that it left. */
    for (int round = 0; round < 2; round++) {
        pthread_t threads[N_THREADS];
        uint32_t seeds[N_THREADS];

        for (int i = 0; i < N_THREADS; i++) {
            seeds[i] = 1 + round * N_THREADS + i;
            threads[i] = ovs_thread_create("churn", churn, &seeds[i]);
        }
        for (int i = 0; i < N_THREADS; i++) {
            xpthread_join(threads[i], NULL);
        }
        for (size_t i = 0; i < N_SLOTS; i++) {
            if (round || i % 500) {
                replace(i, (struct object) { .data = NULL });
            }
        }
        slab_trim();
    }
    return 0;
}
