/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SUSPECTS_H
#define OFPROTO_BATCH_SUSPECTS_H 1

/* Megaflows that a pass skipped, but that came out differently when they were
 * verified.
 *
 * That is our mistake only if nothing changed in between.  Some changes, such
 * as a learned MAC address, take effect before the main thread hears of them.
 * So a suspect is reported only after a few quiet turns of the main loop. */

#include "openvswitch/list.h"
#include "ovs-thread.h"

struct suspects {
    struct ovs_mutex mutex;
    struct ovs_list list OVS_GUARDED;
    struct seq *seq;
};

void suspects_init(struct suspects *);
void suspects_destroy(struct suspects *);

void suspects_add(struct suspects *, char *description, uint64_t n_notes);

/* For the main thread. */
bool suspects_exist(struct suspects *);
size_t suspects_run(struct suspects *, uint64_t n_notes);
void suspects_wait(struct suspects *);

#endif /* ofproto-batch/followers/megaflows/suspects.h */
