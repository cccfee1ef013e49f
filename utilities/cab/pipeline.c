/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/pipeline.h"

#include "nx-match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofpbuf.h"

#define BUCKET_PRIORITY 1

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

    region_to_match(&policy->space, bucket->region, &match);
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

void
pipeline_bucket(const struct cab_settings *settings,
                const struct minimatch *minimatch, uint64_t id,
                struct ofputil_flow_mod *fm)
{
    uint64_t stub[64 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);
    struct match match;

    ofpact_put_GOTO_TABLE(&actions)->table_id
        = settings->controller.table_id + 1;

    minimatch_expand(minimatch, &match);
    flow_mod_init(fm, settings->controller.table_id, BUCKET_PRIORITY, &match,
                  cookie_make(&settings->controller, id));
    flow_mod_set_actions(fm, actions.data, actions.size);
    fm->idle_timeout = settings->idle_timeout;
    fm->flags = OFPUTIL_FF_SEND_FLOW_REM;
}

/* A rule has no timeout, so that it outlasts its buckets without our help. */
struct ofputil_flow_mod
pipeline_rule(const struct cab_settings *settings, const struct policy *policy,
              uint32_t rule, uint64_t id)
{
    struct ofputil_flow_mod fm = *policy_flow_mod(policy, rule);

    fm.table_id = settings->controller.table_id + 1;
    fm.new_cookie = cookie_make(&settings->controller, id);
    fm.flags = OFPUTIL_FF_SEND_FLOW_REM;
    return fm;
}
