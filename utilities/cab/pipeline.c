/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/pipeline.h"

#include "flow.h"
#include "nx-match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofpbuf.h"

#define BUCKET_PRIORITY 1

/* Returns what a policy for these tables may say.  'ports' may be NULL. */
struct rule_syntax
pipeline_syntax(const struct cab_settings *settings,
                const struct ofputil_port_map *ports)
{
    return (struct rule_syntax) {
        .ports = ports,
        .own_table = settings->controller.table_id,
        .last_table = settings->rule_table,
        .may_resubmit_between = true,
        .may_conjoin = true,
        .own_option = "--table",
        .last_option = "--rule-table",
    };
}

/* Returns true if a switch would read 'match' as it is meant.  It would not
 * if, say, the match has Ethernet fields and is for bare IP packets. */
static bool
survives_openflow(const struct match *match)
{
    uint64_t stub[512 / 8];
    struct ofpbuf oxm = OFPBUF_STUB_INITIALIZER(stub);
    struct match received;

    oxm_put_match(&oxm, match, OFP13_VERSION);
    bool is_same = (!oxm_pull_match(&oxm, false, NULL, NULL, &received)
                    && match_equal(match, &received));
    ofpbuf_uninit(&oxm);
    return is_same;
}

/* Initializes 'minimatch' for 'bucket', if OpenFlow can express it. */
bool
pipeline_bucket_match(const struct policy *policy, const struct bucket *bucket,
                      struct minimatch *minimatch)
{
    struct match match;

    region_to_match(&policy->space.words, bucket->region, &match);
    if (match.flow.nw_frag & FLOW_NW_FRAG_LATER) {
        /* These are 0 in every such packet, and may not be matched. */
        match.wc.masks.tp_src = match.wc.masks.tp_dst = 0;
        match.wc.masks.tcp_flags = 0;
    }
    if (!survives_openflow(&match)) {
        return false;
    }
    minimatch_init(minimatch, &match);
    return true;
}

/* OpenFlow 1.3 does not let a transport port be masked.  Narrows 'bucket' to
 * the ports of 'flow' where it masks them, and returns true if it did. */
bool
pipeline_unmask_ports(const struct policy *policy, const struct flow *flow,
                      struct bucket *bucket)
{
    struct match match;

    region_to_match(&policy->space.words, bucket->region, &match);

    struct flow_wildcards before = match.wc;
    if (match.wc.masks.tp_src) {
        match_set_tp_src(&match, flow->tp_src);
    }
    if (match.wc.masks.tp_dst) {
        match_set_tp_dst(&match, flow->tp_dst);
    }
    region_from_match(&policy->space.words, &match, bucket->region);
    return !flow_wildcards_equal(&before, &match.wc);
}

void
pipeline_miss(const struct cab_settings *settings, struct ofputil_flow_mod *fm)
{
    struct match all = MATCH_CATCHALL_INITIALIZER;
    uint64_t stub[64 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);
    struct ofpact_output *output = ofpact_put_OUTPUT(&actions);

    output->port = OFPP_CONTROLLER;
    output->max_len = UINT16_MAX;

    flow_mod_init(fm, settings->controller.table_id, 0, &all,
                  cookie_make(&settings->controller, MISS_ID));
    flow_mod_set_actions(fm, actions.data, actions.size);
    fm->flags = OFPUTIL_FF_SEND_FLOW_REM;
}

/* 'direct_rule' is as from bucket_direct_rule(). */
void
pipeline_bucket(const struct cab_settings *settings,
                const struct policy *policy, const struct minimatch *minimatch,
                uint32_t direct_rule, uint64_t id, struct ofputil_flow_mod *fm)
{
    uint64_t stub[64 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);
    struct match match;

    minimatch_expand(minimatch, &match);
    flow_mod_init(fm, settings->controller.table_id, BUCKET_PRIORITY, &match,
                  cookie_make(&settings->controller, id));
    if (direct_rule == NO_RULE) {
        ofpact_put_GOTO_TABLE(&actions)->table_id = settings->rule_table;
        flow_mod_set_actions(fm, actions.data, actions.size);
    } else {
        const struct ofputil_flow_mod *rule = policy_flow_mod(policy,
                                                              direct_rule);

        flow_mod_set_actions(fm, rule->ofpacts, rule->ofpacts_len);
    }
    fm->idle_timeout = settings->idle_timeout;
    fm->flags = OFPUTIL_FF_SEND_FLOW_REM;
}

/* A rule has no timeout, so that it outlasts its buckets without our help. */
struct ofputil_flow_mod
pipeline_rule(const struct cab_settings *settings, const struct policy *policy,
              uint32_t rule, uint64_t id)
{
    struct ofputil_flow_mod fm = *policy_flow_mod(policy, rule);

    fm.table_id = settings->rule_table;
    fm.new_cookie = cookie_make(&settings->controller, id);
    fm.flags = OFPUTIL_FF_SEND_FLOW_REM;
    return fm;
}
