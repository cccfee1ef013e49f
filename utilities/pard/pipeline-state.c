/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/pipeline-state.h"

#include "timeval.h"
#include "utilities/controller/options.h"
#include "utilities/pard/history.h"
#include "utilities/pard/records.h"
#include "utilities/pard/transition.h"

#define AUDIT_MSEC 1000
#define AUDIT_FLOWS_PER_MSEC 2  /* Makes long listings rare. */

/* Adds one to 'counter' for the switch of 'p'. */
void
pipeline_count(struct pipeline *p, enum tally_counter counter)
{
    p->tally->counters[counter]++;
}

/* For traffic that no present entry has counted. */
void
pipeline_count_traffic(struct pipeline *p, const struct pard_rule *aggregate,
                       uint64_t n_packets, uint64_t n_bytes)
{
    struct aggregate_tally *tally = tally_get_aggregate(p->tally,
                                                        aggregate->id);

    tally->n_packets += n_packets;
    tally->n_bytes += n_bytes;
}

/* Returns how much longer an audit should wait because of the size of 'p'. */
long long int
pipeline_audit_msec(const struct pipeline *p)
{
    return ((flow_set_count(&p->flows) + flow_set_count(&p->layout.entries))
            / AUDIT_FLOWS_PER_MSEC);
}

/* Has the switch's entries listed soon, unless that is already due. */
void
pipeline_schedule_audit(struct pipeline *p)
{
    if (p->audit_time == LLONG_MAX) {
        p->audit_time = time_msec() + AUDIT_MSEC + pipeline_audit_msec(p);
    }
}

/* Takes 'flow' out of 'p->flows', to wait for its record.  'reason' is NULL
 * unless the daemon deletes the entry. */
void
pipeline_forget_flow(struct pipeline *p, struct flow_entry *flow,
                     const char *reason)
{
    pipeline_count(p, TALLY_REMOVED);
    records_expect(p->tally, &p->flows, flow, reason);
    p->resume_time = 0;
}

/* Sends the entry of 'flow', in place of any that it had. */
void
pipeline_send_flow(struct pipeline *p, struct flow_entry *flow)
{
    flow->sent_time = time_msec();
    switch_conn_flow_mod(p->conn, &flow->fm,
                         cookie_value(flow->fm.new_cookie));
}

/* Counts and sends 'flow', which has just joined 'p->flows'. */
void
pipeline_add_flow(struct pipeline *p, struct flow_entry *flow)
{
    ovs_be64 cookie = flow->fm.new_cookie;

    pipeline_count(p, TALLY_ADDED);
    if (entry_kind(cookie) == ENTRY_STEERED_FLOW) {
        pipeline_count(p, TALLY_STEERED);
    }
    tally_get_aggregate(p->tally, entry_aggregate_id(cookie))->n_new_flows++;

    history_of(flow)->start_time = time_msec();
    pipeline_send_flow(p, flow);
}

/* Deletes the entry of 'flow', so that its next packet is reported. */
void
pipeline_flush_flow(struct pipeline *p, struct flow_entry *flow)
{
    switch_conn_delete(p->conn, &flow->fm, TRANSITION_DELETE_TAG);
    pipeline_forget_flow(p, flow, "flushed");
}
