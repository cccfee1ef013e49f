/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/learn-queue.h"

#include "coverage.h"
#include "ofproto-batch/base/compat.h"
#include "ofproto-batch/commit/rule-copy.h"
#include "ofproto-batch/commit/rule-parts.h"
#include "ofproto-batch/commit/slice.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(learn_queue);

COVERAGE_DEFINE(learn_queued);
COVERAGE_DEFINE(learn_queue_full);

/* Documentation/limits.rst states this. */
#define MAX_QUEUED_LEARNS 250000

struct queued_learn {
    struct ovs_list list_node;  /* In the bridge's 'learns'. */
    struct hmap_node hmap_node; /* In the bridge's 'learns_by_match'. */
    struct rule *rule;          /* A copy of the flow to learn. */
    bool modify_cookie;
    unsigned int limit;
};

static uint32_t
hash_rule(const struct rule *rule)
{
    const struct minimatch *match = &rule->cr.match;
    size_t n = miniflow_n_values(match->flow);

    return hash_bytes64(miniflow_get_values(match->flow), n * sizeof(uint64_t),
                        hash_2words(rule->cr.priority, rule->table_id));
}

static void
unqueue(struct commit_state *state, struct queued_learn *learn)
{
    ovs_list_remove(&learn->list_node);
    hmap_remove(&state->learns_by_match, &learn->hmap_node);
}

static void
learn_destroy(struct queued_learn *learn)
{
    ofproto_rule_unref(learn->rule);
    free(learn);
}

/* Drops the queued flow, if any, that 'rule' would replace. */
static void
drop_superseded(struct commit_state *state, const struct rule *rule)
{
    struct queued_learn *learn;

    HMAP_FOR_EACH_WITH_HASH (learn, hmap_node, hash_rule(rule),
                             &state->learns_by_match) {
        if (learn->rule->table_id == rule->table_id
            && cls_rule_equal(&learn->rule->cr, &rule->cr)) {
            unqueue(state, learn);
            learn_destroy(learn);
            return;
        }
    }
}

/* Call before adding the learned flow in 'ofm'.  Returns false if that may go
 * ahead.  Otherwise the flow is added later, unless its cookie has 'limit'
 * flows by then (0 is no limit).  Either way, 'ofm' is still the caller's. */
bool
learn_queue_put(const struct ofproto_flow_mod *ofm, unsigned int limit)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule = ofm->temp_rule;
    struct commit_state *state = &rule->ofproto->commit;

    if (!ovs_list_is_empty(&state->learns)) {
        drop_superseded(state, rule);
    }
    if (!state->open) {
        return false;
    }

    if (hmap_count(&state->learns_by_match) < MAX_QUEUED_LEARNS) {
        struct queued_learn *learn = xmalloc(sizeof *learn);

        COVERAGE_INC(learn_queued);
        learn->rule = rule_copy(rule);
        learn->modify_cookie = ofm->modify_cookie;
        learn->limit = limit;
        ovs_list_push_back(&state->learns, &learn->list_node);
        hmap_insert(&state->learns_by_match, &learn->hmap_node,
                    hash_rule(rule));
    } else {
        static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(1, 5);

        COVERAGE_INC(learn_queue_full);
        VLOG_WARN_RL(&rl, "%s: not learning a flow, because %d are waiting "
                     "for a transaction to end", rule->ofproto->name,
                     MAX_QUEUED_LEARNS);
    }
    return true;
}

/* Returns the oldest of the queue, whose rule the caller must release. */
static struct queued_learn
pop_learn(struct commit_state *state)
    OVS_REQUIRES(ofproto_mutex)
{
    struct queued_learn *learn = CONTAINER_OF(ovs_list_front(&state->learns),
                                              struct queued_learn, list_node);
    struct queued_learn copy = *learn;

    unqueue(state, learn);
    free(learn);
    return copy;
}

/* Does what the "learn" action would have.  No other thread knows the rule. */
static void
learn_execute_queued(const struct queued_learn *learn)
    OVS_EXCLUDED(ofproto_mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    const struct rule *rule = learn->rule;
    const struct rule_actions *actions = rule_get_actions(rule);
    struct ofputil_flow_mod fm = {
        .command = OFPFC_MODIFY_STRICT,
        .table_id = rule->table_id,
        .match = rule->cr.match,
        .priority = rule->cr.priority,
        .new_cookie = rule->flow_cookie,
        .modify_cookie = learn->modify_cookie,
        .idle_timeout = rule->idle_timeout,
        .hard_timeout = rule->hard_timeout,
        .importance = rule->importance,
        .flags = rule->flags,
        .buffer_id = UINT32_MAX,
        .ofpacts = CONST_CAST(struct ofpact *, actions->ofpacts),
        .ofpacts_len = actions->ofpacts_len,
        .ofpacts_tlv_bitmap = rule_ofpacts_tlvs(rule),
    };
    struct ofproto_flow_mod ofm;

    if (!ofproto_flow_mod_init_for_learn(rule->ofproto, &fm, &ofm)) {
        COMPAT_FLOW_MOD_LEARN(&ofm, learn->limit, time_msec());
        ofproto_flow_mod_uninit(&ofm);
    }
}

/* Adds a slice of the queued flows, unless a transaction is open. */
void
learn_queue_run(struct ofproto *ofproto)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct commit_state *state = &ofproto->commit;

    ovs_mutex_lock(&ofproto_mutex);
    if (!state->open && !ovs_list_is_empty(&state->learns)) {
        struct slice slice;

        /* While the mutex is released, other threads may shorten the queue. */
        slice_start(&slice);
        while (!slice.over && !ovs_list_is_empty(&state->learns)) {
            struct queued_learn learn = pop_learn(state);

            ovs_mutex_unlock(&ofproto_mutex);
            learn_execute_queued(&learn);
            ofproto_rule_unref(learn.rule);
            slice_spend(&slice, 1);
            ovs_mutex_lock(&ofproto_mutex);
        }
        slice_end(&slice, state);
    }
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Discards the queue.  No transaction may be open from now on. */
void
learn_queue_destroy(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct queued_learn *learn;

    LIST_FOR_EACH_SAFE (learn, list_node, &ofproto->commit.learns) {
        unqueue(&ofproto->commit, learn);
        learn_destroy(learn);
    }
    hmap_destroy(&ofproto->commit.learns_by_match);
    hmap_init(&ofproto->commit.learns_by_match);
}
