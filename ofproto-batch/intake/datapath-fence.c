/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/datapath-fence.h"

#include "ofproto/ofproto-provider.h"
#include "openvswitch/poll-loop.h"
#include "ovs-atomic.h"
#include "ovs-rcu.h"
#include "seq.h"

/* One thread's RCU callbacks run in order, so two counts tell which grace
 * periods are over. */
static uint64_t n_graces_started;
static atomic_uint64_t n_graces_ended;
static struct seq *grace_seq;

static void
end_grace(atomic_uint64_t *n_ended)
{
    uint64_t orig;

    atomic_add(n_ended, 1, &orig);
    seq_change(grace_seq);
}

static bool
grace_is_over(uint64_t ticket)
{
    uint64_t n_ended;

    atomic_read(&n_graces_ended, &n_ended);
    return n_ended >= ticket;
}

/* Puts 'fence' behind the changes that 'ofproto' has published so far. */
void
datapath_fence_start(struct datapath_fence *fence,
                     const struct ofproto *ofproto)
{
    if (!ofproto->ofproto_class->revalidate) {
        fence->stage = FENCE_PASSED;
        return;
    }

    if (!grace_seq) {
        grace_seq = seq_create();
    }
    fence->stage = FENCE_UPCALLS;
    fence->ticket = ++n_graces_started;
    ovsrcu_postpone(end_grace, &n_graces_ended);
}

/* Returns true once no datapath flow predates 'fence'. */
bool
datapath_fence_run(struct datapath_fence *fence, struct ofproto *ofproto)
{
    const struct ofproto_class *class = ofproto->ofproto_class;

    if (fence->stage == FENCE_UPCALLS && grace_is_over(fence->ticket)) {
        fence->stage = FENCE_REVALIDATION;
        fence->ticket = class->revalidate(ofproto);
    }
    if (fence->stage == FENCE_REVALIDATION
        && class->is_revalidated(ofproto, fence->ticket)) {
        fence->stage = FENCE_PASSED;
    }
    return fence->stage == FENCE_PASSED;
}

/* The provider wakes the main loop at the end of a revalidation. */
void
datapath_fence_wait(const struct datapath_fence *fence)
{
    if (fence->stage == FENCE_UPCALLS) {
        seq_wait(grace_seq, seq_read(grace_seq));
        if (grace_is_over(fence->ticket)) {
            poll_immediate_wake();
        }
    }
}
