/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_DETOUR_H
#define NETUPDATE_DETOUR_H 1

/* Finds new ways for paths, one path after another.  Data in, hops out.
 *
 * A way has the fewest hops of those that have room on every switch, given the
 * moves before it.  So the moves fit one at a time in the order in which they
 * were found.  Equal ways are chosen by the names of the links, so the same
 * network always gives the same answer. */

#include <stddef.h>

struct link;
struct nodes;
struct path;
struct resource;

enum detour_verdict {
    DETOUR_FOUND,
    DETOUR_NO_WAY,              /* None of up to MAX_HOPS hops. */
    DETOUR_NO_ROOM,             /* Each has a switch that is full. */
};

struct detours *detours_create(const struct nodes *,
                               const struct link *const links[], size_t n,
                               const struct resource *switches);
void detours_destroy(struct detours *);

enum detour_verdict detours_find(struct detours *, const struct path *,
                                 struct path **);

#endif /* utilities/netupdate/detour.h */
