/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/tracker.h"

#include "openvswitch/poll-loop.h"
#include "seq.h"

void
megaflow_tracker_init(struct megaflow_tracker *t)
{
    memset(t, 0, sizeof *t);
    megaflow_set_init(&t->megaflows);
    ovs_mutex_init(&t->mutex);
    t->ready_seq = seq_create();
    t->done_seq = seq_create();
    suspects_init(&t->suspects);
}

/* Every megaflow must have been destroyed, and no other thread may use 't'. */
void
megaflow_tracker_destroy(struct megaflow_tracker *t)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    megaflow_set_destroy(&t->megaflows);
    change_set_clear(&t->pending);
    change_set_clear(&t->ready.set);
    ovs_mutex_destroy(&t->mutex);
    seq_destroy(t->ready_seq);
    seq_destroy(t->done_seq);
    suspects_destroy(&t->suspects);
}

/* Returns the pending set, for the caller to add about 'n_changes' to, before
 * any translation can see them. */
struct change_set *
megaflow_tracker_note(struct megaflow_tracker *t, size_t n_changes)
    OVS_REQUIRES(ofproto_mutex)
{
    uint64_t old;

    atomic_add(&t->megaflows.n_notes, 1, &old);

    ovs_mutex_lock(&t->mutex);
    change_set_expect(&t->pending, n_changes, t->stats.n_megaflows);
    ovs_mutex_unlock(&t->mutex);

    return &t->pending;
}

/* Call after installing a datapath flow without a ukey.  Only a dump finds
 * such a flow, so this makes the next pass one. */
void
megaflow_tracker_note_stray(struct megaflow_tracker *t)
{
    atomic_store(&t->has_strays, true);
}

/* Seals the pending set, whose changes must be published.  The caller must
 * then wait for a grace period, and call megaflow_tracker_hand_over(). */
void
megaflow_tracker_seal(struct megaflow_tracker *t)
    OVS_REQUIRES(ofproto_mutex)
{
    change_set_add_key(&t->pending, KEY_ANYTHING, NULL, 0);
    t->sealed = (struct sealed_changes) {
        .set = t->pending,
        .number = t->sealed.number + 1,
        .n_notes = megaflow_set_count_notes(&t->megaflows),
    };
    t->pending = (struct change_set) { .causes = 0 };
}

/* Makes the sealed set ready, along with any that is already. */
void
megaflow_tracker_hand_over(struct megaflow_tracker *t)
{
    ovs_mutex_lock(&t->mutex);
    change_set_merge(&t->ready.set, &t->sealed.set);
    t->ready.number = t->sealed.number;
    t->ready.n_notes = t->sealed.n_notes;
    ovs_mutex_unlock(&t->mutex);

    seq_change(t->ready_seq);
}

/* Returns true if no megaflow predates the set with the given 'number'. */
bool
megaflow_tracker_is_done(struct megaflow_tracker *t, uint64_t number)
{
    ovs_mutex_lock(&t->mutex);
    bool done = t->n_done >= number;
    ovs_mutex_unlock(&t->mutex);

    return done;
}

/* Makes poll_block() wake up when set 'number' might be done. */
void
megaflow_tracker_wait_done(struct megaflow_tracker *t, uint64_t number)
{
    seq_wait(t->done_seq, seq_read(t->done_seq));
    if (megaflow_tracker_is_done(t, number)) {
        poll_immediate_wake();
    }
}

/* Returns true if megaflow_tracker_take() would. */
bool
megaflow_tracker_is_ready(struct megaflow_tracker *t)
{
    ovs_mutex_lock(&t->mutex);
    bool ready = t->ready.number != 0;
    ovs_mutex_unlock(&t->mutex);

    return ready;
}

/* Moves the changes that are ready to 'changes', whose set the caller must
 * clear.  Returns false if there are none. */
bool
megaflow_tracker_take(struct megaflow_tracker *t,
                      struct sealed_changes *changes)
{
    ovs_mutex_lock(&t->mutex);
    *changes = t->ready;
    t->ready = (struct sealed_changes) { .number = 0 };
    ovs_mutex_unlock(&t->mutex);

    return changes->number != 0;
}

/* Reports that the sets up to 'number' are done. */
void
megaflow_tracker_finish(struct megaflow_tracker *t, uint64_t number)
{
    ovs_mutex_lock(&t->mutex);
    t->n_done = number;
    ovs_mutex_unlock(&t->mutex);

    seq_change(t->done_seq);
}
