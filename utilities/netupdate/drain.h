/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_DRAIN_H
#define NETUPDATE_DRAIN_H 1

/* Works out the moves that take links and switches out of use, or back.
 *
 * The record marks what is drained, and keeps the 'home' of each path that has
 * been moved.  Neither depends on what an earlier run got done, so a drain or
 * an undrain that was cut short is finished by running it again. */

#include <stdbool.h>
#include <stddef.h>

struct network;
struct place;
struct record;
struct request;
struct resource;

struct drain {
    struct record *record;
    struct network *network;    /* Connected to every switch with a link. */
    const struct place *places;
    size_t n_places;
};

void drain_check(const struct drain *);
void drain_check_live(const struct drain *);

size_t drain_request(struct request *, const struct drain *,
                     const struct resource *switches);
size_t undrain_request(struct request *, const struct drain *, bool force);

#endif /* utilities/netupdate/drain.h */
