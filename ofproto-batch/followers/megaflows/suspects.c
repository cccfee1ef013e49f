/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/suspects.h"

#include "openvswitch/poll-loop.h"
#include "openvswitch/vlog.h"
#include "seq.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_revalidation);

/* The rest of one turn, a whole one for the bridges to notice a change, and
 * the start of the next for their datapath to. */
#define QUIET_TURNS 3

struct suspect {
    struct ovs_list node;
    char *description;
    uint64_t n_notes;
    int n_turns;
};

void
suspects_init(struct suspects *s)
{
    ovs_mutex_init(&s->mutex);
    ovs_list_init(&s->list);
    s->seq = seq_create();
}

static void
suspect_destroy(struct suspect *suspect)
{
    ovs_list_remove(&suspect->node);
    free(suspect->description);
    free(suspect);
}

void
suspects_destroy(struct suspects *s)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct suspect *suspect;

    LIST_FOR_EACH_SAFE (suspect, node, &s->list) {
        suspect_destroy(suspect);
    }
    ovs_mutex_destroy(&s->mutex);
    seq_destroy(s->seq);
}

/* Adds a suspect, and takes ownership of its 'description'.  The pass that
 * skipped it had dealt with the first 'n_notes' changes. */
void
suspects_add(struct suspects *s, char *description, uint64_t n_notes)
{
    struct suspect *suspect = xzalloc(sizeof *suspect);

    suspect->description = description;
    suspect->n_notes = n_notes;

    ovs_mutex_lock(&s->mutex);
    ovs_list_push_back(&s->list, &suspect->node);
    ovs_mutex_unlock(&s->mutex);
    seq_change(s->seq);
}

/* Returns true if suspects_run() has work. */
bool
suspects_exist(struct suspects *s)
{
    ovs_mutex_lock(&s->mutex);
    bool exist = !ovs_list_is_empty(&s->list);
    ovs_mutex_unlock(&s->mutex);

    return exist;
}

/* Call once on each turn of the main loop, with the number of changes so far.
 * Logs the suspects that no change explains, and returns how many. */
size_t
suspects_run(struct suspects *s, uint64_t n_notes)
{
    static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(600, 600);
    struct suspect *suspect;
    size_t n = 0;

    ovs_mutex_lock(&s->mutex);
    LIST_FOR_EACH_SAFE (suspect, node, &s->list) {
        if (suspect->n_notes != n_notes) {
            suspect_destroy(suspect);
        } else if (++suspect->n_turns == QUIET_TURNS) {
            VLOG_ERR_RL(&rl, "a megaflow that was not revalidated should "
                        "have been: %s", suspect->description);
            suspect_destroy(suspect);
            n++;
        }
    }
    ovs_mutex_unlock(&s->mutex);

    return n;
}

/* Makes poll_block() wake up when suspects_run() has work. */
void
suspects_wait(struct suspects *s)
{
    seq_wait(s->seq, seq_read(s->seq));
    if (suspects_exist(s)) {
        poll_immediate_wake();
    }
}
