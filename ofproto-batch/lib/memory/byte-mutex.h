/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BYTE_MUTEX_H
#define OFPROTO_BATCH_BYTE_MUTEX_H 1

/* A mutex in one byte, for objects of which there are millions.
 *
 * A "struct ovs_mutex" takes 48 bytes, mostly for threads that wait.  These
 * hardly ever have a waiter, so all of them share a few places to wait.  One
 * that is all zeros is unlocked.  It is not recursive, and unlike an ovs_mutex
 * it does not detect misuse.
 *
 * The usual ovs_mutex_*() calls take either kind, so a member can change its
 * type without a change to the code that locks it. */

#include "ovs-atomic.h"
#include "ovs-thread.h"

enum {
    BYTE_MUTEX_UNLOCKED,
    BYTE_MUTEX_LOCKED,
    BYTE_MUTEX_AWAITED,         /* Locked, and a thread may be asleep. */
};

struct OVS_LOCKABLE byte_mutex {
    atomic_uint8_t state;
};

void byte_mutex_wait__(struct byte_mutex *);
void byte_mutex_wake__(const struct byte_mutex *);

static inline void
byte_mutex_init(struct byte_mutex *mutex)
{
    atomic_init(&mutex->state, BYTE_MUTEX_UNLOCKED);
}

static inline void
byte_mutex_destroy(struct byte_mutex *mutex OVS_UNUSED)
{
}

static inline void
byte_mutex_lock_at(const struct byte_mutex *mutex,
                   const char *where OVS_UNUSED)
    OVS_ACQUIRES(mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct byte_mutex *m = CONST_CAST(struct byte_mutex *, mutex);
    uint8_t expected = BYTE_MUTEX_UNLOCKED;

    if (OVS_UNLIKELY(!atomic_compare_exchange_strong_explicit(
                         &m->state, &expected, BYTE_MUTEX_LOCKED,
                         memory_order_acquire, memory_order_relaxed))) {
        byte_mutex_wait__(m);
    }
}

static inline void
byte_mutex_unlock(const struct byte_mutex *mutex)
    OVS_RELEASES(mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct byte_mutex *m = CONST_CAST(struct byte_mutex *, mutex);

    if (OVS_UNLIKELY(atomic_exchange_explicit(&m->state, BYTE_MUTEX_UNLOCKED,
                                              memory_order_release)
                     == BYTE_MUTEX_AWAITED)) {
        byte_mutex_wake__(m);
    }
}

/* Picks the function that suits the type of 'MUTEX'. */
#define EITHER_MUTEX(MUTEX, BYTE_FUNCTION, OVS_FUNCTION)    \
    _Generic(MUTEX,                                         \
             struct byte_mutex *: (BYTE_FUNCTION),          \
             const struct byte_mutex *: (BYTE_FUNCTION),    \
             default: (OVS_FUNCTION))

#define ovs_mutex_init(M) EITHER_MUTEX(M, byte_mutex_init, ovs_mutex_init)(M)
#define ovs_mutex_init_adaptive(M) \
    EITHER_MUTEX(M, byte_mutex_init, ovs_mutex_init_adaptive)(M)
#define ovs_mutex_destroy(M) \
    EITHER_MUTEX(M, byte_mutex_destroy, ovs_mutex_destroy)(M)
#define ovs_mutex_lock_at(M, WHERE) \
    EITHER_MUTEX(M, byte_mutex_lock_at, ovs_mutex_lock_at)(M, WHERE)
#define ovs_mutex_unlock(M) \
    EITHER_MUTEX(M, byte_mutex_unlock, ovs_mutex_unlock)(M)

#endif /* ofproto-batch/lib/memory/byte-mutex.h */
