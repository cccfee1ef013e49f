/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TRACKER_H
#define OFPROTO_BATCH_TRACKER_H 1

/* Keeps one datapath's megaflows in step with its bridges.
 *
 * A change moves through these stages:
 *
 *   1. Pending.  The bridges add to a change set (see bridge-megaflows.h).
 *
 *   2. Sealed.  The main thread numbers the set, at the point where stock
 *      asks for a revalidation.  Then, as in stock, it waits for an RCU grace
 *      period, which ends every translation that might have missed the set.
 *      Each of those has left its dependencies by then.
 *
 *   3. Ready, for the lead revalidator to make a pass (see pass.h).
 *
 *   4. Done.  No megaflow predates the set.
 *
 *
 * Thread-safety
 * =============
 *
 * The functions below are for the main thread, unless stated. */

#include "ofproto-batch/followers/megaflows/change-set.h"
#include "ofproto-batch/followers/megaflows/megaflow.h"
#include "ofproto-batch/followers/megaflows/pass-stats.h"
#include "ofproto-batch/followers/megaflows/suspects.h"

/* A change set that has left the bridges. */
struct sealed_changes {
    struct change_set set;
    uint64_t number;            /* Of the last set in it.  0 if it has none. */
    uint64_t n_notes;           /* See "struct megaflow_set". */
};

struct megaflow_tracker {
    struct megaflow_set megaflows;

    struct change_set pending OVS_GUARDED_BY(ofproto_mutex);
    struct sealed_changes sealed;

    struct ovs_mutex mutex;
    struct sealed_changes ready OVS_GUARDED;
    struct seq *ready_seq;
    atomic_bool has_strays;     /* Datapath flows that have no megaflow. */

    uint64_t n_done OVS_GUARDED;
    struct seq *done_seq;
    struct pass_stats stats OVS_GUARDED;
    struct suspects suspects;
};

void megaflow_tracker_init(struct megaflow_tracker *);
void megaflow_tracker_destroy(struct megaflow_tracker *);

/* In any thread. */
struct change_set *megaflow_tracker_note(struct megaflow_tracker *,
                                         size_t n_changes)
    OVS_REQUIRES(ofproto_mutex);
void megaflow_tracker_note_stray(struct megaflow_tracker *);

void megaflow_tracker_seal(struct megaflow_tracker *)
    OVS_REQUIRES(ofproto_mutex);
void megaflow_tracker_hand_over(struct megaflow_tracker *);

bool megaflow_tracker_is_done(struct megaflow_tracker *, uint64_t number);
void megaflow_tracker_wait_done(struct megaflow_tracker *, uint64_t number);

/* For the lead revalidator. */
bool megaflow_tracker_is_ready(struct megaflow_tracker *);
bool megaflow_tracker_take(struct megaflow_tracker *, struct sealed_changes *);
void megaflow_tracker_finish(struct megaflow_tracker *, uint64_t number);

#endif /* ofproto-batch/followers/megaflows/tracker.h */
