/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_ROOM_H
#define NETUPDATE_ROOM_H 1

/* The room that each resource has left, while rounds are being planned. */

#include "util.h"
#include "utilities/netupdate/rounds.h"

static inline long long int *
room_create(const struct rounds_problem *p)
{
    long long int *room = xcalloc(p->n_resources, sizeof *room);

    for (size_t i = 0; i < p->n_resources; i++) {
        room[i] = p->resources[i].limit - p->resources[i].load;
    }
    return room;
}

/* Returns a demand of 'move' that 'room' cannot meet, or NULL if it fits. */
static inline const struct demand *
room_lacks(const long long int *room, const struct move *move)
{
    for (size_t i = 0; i < move->n_demands; i++) {
        const struct demand *d = &move->demands[i];

        if (d->n_added && d->n_added > room[d->resource]) {
            return d;
        }
    }
    return NULL;
}

/* Adds the new entries of 'move' 'n_adds' times, and frees its old ones
 * 'n_frees' times.  -1 undoes that. */
static inline void
room_update(long long int *room, const struct move *move, int n_adds,
            int n_frees)
{
    for (size_t i = 0; i < move->n_demands; i++) {
        const struct demand *d = &move->demands[i];

        room[d->resource] += n_frees * d->n_freed - n_adds * d->n_added;
    }
}

#endif /* utilities/netupdate/room.h */
