/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/removals.h"

#include "openvswitch/ofp-monitor.h"
#include "timeval.h"
#include "utilities/pard/pipeline-state.h"
#include "utilities/pard/records.h"
#include "utilities/pard/settings.h"

/* A flow that has left may have a new entry by the time that the notice about
 * its old one comes.  Returns true if 'removed' is about the new 'flow'. */
static bool
is_about_successor(const struct ofputil_flow_removed *removed,
                   const struct flow_entry *flow)
{
    return (flow && removed->reason == OFPRR_IDLE_TIMEOUT
            && time_msec() - flow->sent_time >= flow->fm.idle_timeout * 1000);
}

/* 'key' stands for the detailed entry that was 'removed'. */
static void
handle_removed_flow(struct pipeline *p, const struct ofputil_flow_mod *key,
                    const struct ofputil_flow_removed *removed)
{
    struct flow_set *leaving = &p->tally->leaving;
    struct flow_entry *flow = flow_set_find_with_cookie(&p->flows, key);
    struct flow_entry *old = flow_set_find_with_cookie(leaving, key);

    if (old && !is_about_successor(removed, flow)) {
        records_write(p->tally, key, old, removed);
        flow_set_remove(leaving, old);
        p->notice_time = time_msec();
    } else if (flow) {
        if (!flow->sent_time && removed->reason == OFPRR_DELETE) {
            /* The entry that was adopted may be one that was put back. */
            pipeline_schedule_audit(p);
        }
        records_write(p->tally, key, flow, removed);
        pipeline_count(p, TALLY_REMOVED);
        flow_set_remove(&p->flows, flow);
        p->resume_time = 0;
    } else {
        records_write(p->tally, key, NULL, removed);
    }
}

/* Accounts for an entry that the switch of 'p' says it has 'removed'.
 * Returns true if it was part of the layout, which then needs repair. */
bool
removals_handle(struct pipeline *p, const struct ofputil_flow_removed *removed)
{
    const struct pard_rule *aggregate = entry_aggregate(removed->cookie);
    struct ofputil_flow_mod fm;
    bool needs_repair = false;

    if (aggregate && settings.mode != MODE_MT) {
        pipeline_count_traffic(p, aggregate, removed->packet_count,
                               removed->byte_count);
    }

    flow_mod_init(&fm, removed->table_id, removed->priority, &removed->match,
                  removed->cookie);

    if (entry_is_flow(removed->cookie)) {
        handle_removed_flow(p, &fm, removed);
    } else if (flow_set_find_with_cookie(&p->layout.entries, &fm)) {
        needs_repair = true;
    }
    flow_mod_destroy(&fm);
    return needs_repair;
}
