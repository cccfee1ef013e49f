/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_UPDATE_H
#define NETUPDATE_UPDATE_H 1

/* Carries out two-phase updates, so that a crash at any point loses nothing.
 *
 *     Record the new versions.            A crash from here rolls back.
 *     Add their entries past the ingress.
 *     Record that they are committed.     A crash from here rolls forward.
 *     Switch the ingresses.
 *     Let packets drain.
 *     Delete the old versions' entries.
 *     Delete their rows.
 *
 * Each step is confirmed before the next, and is safe to repeat.  The steps
 * after the commit depend only on the record, so recovering from a crash is
 * doing them again.  The caller connects to the switches of the paths that it
 * passes in, and of those that they replace. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/list.h"

struct path;

struct update {
    struct record *record;
    struct network *network;
    int drain_msec;

    /* Retired versions that this run has failed to delete. */
    struct ovs_list stuck;
};

void update_start(struct update *, struct record *, struct network *,
                  int drain_msec);
void update_finish(struct update *);

size_t update_apply(struct update *, struct path *paths[], size_t n);
void update_delete(struct update *, struct path *paths[], size_t n);

#endif /* utilities/netupdate/update.h */
