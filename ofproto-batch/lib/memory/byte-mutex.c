/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/byte-mutex.h"

#include "hash.h"

/* The holder is usually done sooner than a thread could fall asleep. */
#define MAX_SPINS 1000

#define N_WAITING_ROOMS 16

/* These are plain pthread objects, because waiting must not look to RCU like
 * quiescing. */
struct waiting_room {
    pthread_mutex_t lock;
    pthread_cond_t unlocked;
};

static struct waiting_room rooms[N_WAITING_ROOMS];

static void
init_rooms(void)
{
    for (size_t i = 0; i < N_WAITING_ROOMS; i++) {
        pthread_mutex_init(&rooms[i].lock, NULL);
        pthread_cond_init(&rooms[i].unlocked, NULL);
    }
}

static struct waiting_room *
enter_room(const struct byte_mutex *mutex)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct waiting_room *room = &rooms[hash_pointer(mutex, 0)
                                       % N_WAITING_ROOMS];

    pthread_once(&once, init_rooms);
    pthread_mutex_lock(&room->lock);
    return room;
}

/* Returns with 'mutex' locked. */
void
byte_mutex_wait__(struct byte_mutex *mutex)
{
    for (int i = 0; i < MAX_SPINS; i++) {
        uint8_t state;

        atomic_read_relaxed(&mutex->state, &state);
        if (state == BYTE_MUTEX_UNLOCKED
            && atomic_compare_exchange_strong(&mutex->state, &state,
                                              BYTE_MUTEX_LOCKED)) {
            return;
        }
    }

    struct waiting_room *room = enter_room(mutex);
    while (atomic_exchange(&mutex->state, BYTE_MUTEX_AWAITED)
           != BYTE_MUTEX_UNLOCKED) {
        pthread_cond_wait(&room->unlocked, &room->lock);
    }
    pthread_mutex_unlock(&room->lock);
}

/* Wakes those that wait for 'mutex', which may have been freed by now. */
void
byte_mutex_wake__(const struct byte_mutex *mutex)
{
    struct waiting_room *room = enter_room(mutex);

    pthread_cond_broadcast(&room->unlocked);
    pthread_mutex_unlock(&room->lock);
}
