/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/pipeline.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-meter.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "timeval.h"
#include "util.h"
#include "utilities/controller/controller.h"
#include "utilities/controller/packet-report.h"
#include "utilities/pard/history.h"
#include "utilities/pard/records.h"
#include "utilities/pard/removals.h"
#include "utilities/pard/selection.h"
#include "utilities/pard/settings.h"
#include "utilities/pard/steering.h"
#include "utilities/pard/tally.h"
#include "utilities/pard/transition.h"

VLOG_DEFINE_THIS_MODULE(pipeline);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

#define REPAIR_MSEC 1000        /* After someone else deleted an entry. */
#define RETRY_MSEC 5000         /* After the switch rejected one. */
#define FULL_MSEC 1000
#define SETTLE_MSEC 1000        /* For an entry to end its flow's reports. */
#define NOTICE_MSEC 10000       /* For the notice of a removal. */
#define MAX_NOTICE_MSEC 120000

/* Smaller tags are the cookie_value() of an entry to add. */
#define TAG_METER (COOKIE_VALUE_MASK + 1)
#define TAG_PACKET_OUT (COOKIE_VALUE_MASK + 2)

/* Reconciling. */

/* A meter in a default entry would drop the packet along with its report.
 * OpenFlow's virtual meter for the controller drops only the report. */
static void
send_meter(struct switch_conn *conn, enum ofp13_meter_mod_command command)
{
    struct ofputil_meter_band band = {
        .type = OFPMBT13_DROP,
        .rate = settings.report_rate,
    };
    struct ofputil_meter_mod mm = {
        .command = command,
        .meter = {
            .meter_id = OFPM13_CONTROLLER,
            .flags = OFPMF13_PKTPS | OFPMF13_STATS,
            .n_bands = command != OFPMC13_DELETE,
            .bands = &band,
        },
    };

    switch_conn_send(conn, ofputil_encode_meter_mod(OFP13_VERSION, &mm),
                     TAG_METER);
}

void
pipeline_clean_up(struct switch_conn *conn)
{
    struct tally *tally = tally_get(switch_conn_info(conn)->datapath_id,
                                    switch_conn_name(conn));
    struct flow_entry *flow;

    FLOW_SET_FOR_EACH_SAFE (flow, &tally->parked) {
        records_expect(tally, &tally->parked, flow, "cleanup");
    }
    if (settings.report_rate > 0) {
        send_meter(conn, OFPMC13_DELETE);
    }
}

static void
want_entries(struct pipeline *p, const struct flow_set *entries)
{
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, entries) {
        const struct ofputil_flow_mod *fm = &entry->fm;

        transition_want(p->transition, fm,
                        settings.mode == MODE_MT
                        ? entry_aggregate(fm->new_cookie)->fm->priority
                        : fm->priority);
    }
}

static void
copy_counters(struct flow_entry *entry, const struct flow_entry *listed)
{
    entry->n_packets = listed->n_packets;
    entry->n_bytes = listed->n_bytes;
    entry->age_sec = listed->age_sec;
}

/* Takes the history of the detailed entry 'listed' from the last pipeline, or
 * makes one up.  The caller owns it. */
static struct history *
claim_history(struct tally *tally, const struct flow_entry *listed)
{
    /* It is among those that are leaving if a change was taken back. */
    struct flow_set *sets[] = { &tally->parked, &tally->leaving };
    struct history *history;

    for (size_t i = 0; i < ARRAY_SIZE(sets); i++) {
        struct flow_entry *old = flow_set_find(sets[i], &listed->fm);

        if (old) {
            history = old->aux;
            history->end_reason = NULL;
            history->end_time = 0;
            old->aux = NULL;
            flow_set_remove(sets[i], old);
            return history;
        }
    }
    history = history_create(NULL);
    history->start_time -= listed->age_sec * 1000LL;
    return history;
}

/* Keeps the detailed entry 'listed' if the policy has a place for it.  In
 * another table or at another priority, it is a new entry, for 'moved'. */
static void
adopt_flow(struct pipeline *p, const struct flow_entry *listed,
           struct flow_set *moved)
{
    struct flow_entry *flow = flow_set_add(&p->flows, &listed->fm);
    struct ofputil_flow_mod fm;

    flow->aux = claim_history(p->tally, listed);
    copy_counters(flow, listed);
    if (!layout_adopt_flow(&p->layout, &listed->fm, &fm)) {
        records_expect(p->tally, &p->flows, flow, "policy");
        return;
    }

    if (fm.table_id == flow->fm.table_id && fm.priority == flow->fm.priority) {
        flow->fm.hard_timeout = fm.hard_timeout;
        flow->fm.flags = fm.flags;
    } else {
        struct history *history = history_of(flow);
        struct flow packet;

        miniflow_expand(&history->packet, &packet);
        history = history_create(history->has_packet ? &packet : NULL);
        records_expect(p->tally, &p->flows, flow, "policy");
        flow_set_add(moved, &fm)->aux = history;
    }
    flow_mod_destroy(&fm);
}

static void
adopt_flows(struct pipeline *p, const struct flow_set *found)
{
    struct flow_entry *entry;
    struct flow_set moved;

    flow_set_init(&moved);
    FLOW_SET_FOR_EACH (entry, found) {
        if (entry_is_flow(entry->fm.new_cookie)) {
            adopt_flow(p, entry, &moved);
        }
    }
    FLOW_SET_FOR_EACH_SAFE (entry, &moved) {
        flow_set_move(&p->flows, &moved, entry);
    }
    flow_set_destroy(&moved);

    FLOW_SET_FOR_EACH_SAFE (entry, &p->tally->parked) {
        records_expect(p->tally, &p->tally->parked, entry, NULL);
    }
}

void *
pipeline_create(struct switch_conn *conn, struct flow_set *found)
{
    const struct switch_info *info = switch_conn_info(conn);
    struct pipeline *p = xzalloc(sizeof *p);

    p->conn = conn;
    p->tally = tally_get(info->datapath_id, switch_conn_name(conn));
    p->repair_time = p->audit_time = LLONG_MAX;
    p->must_check_ports = true;
    layout_init(&p->layout, info->n_tables, found);
    flow_set_init(&p->flows);
    flow_set_init(&p->undecided);
    flow_set_init(&p->to_ask);
    adopt_flows(p, found);

    if (settings.report_rate >= 0) {
        send_meter(conn, settings.report_rate ? OFPMC13_ADD : OFPMC13_DELETE);
    }
    p->transition = transition_create(conn, found);
    want_entries(p, &p->layout.entries);
    want_entries(p, &p->flows);
    transition_send_stage(p->transition);
    return p;
}

void
pipeline_destroy(void *p_)
{
    struct pipeline *p = p_;
    struct flow_entry *flow;

    FLOW_SET_FOR_EACH_SAFE (flow, &p->flows) {
        flow_set_move(&p->tally->parked, &p->flows, flow);
    }
    decider_cancel(p);
    transition_destroy(p->transition);
    rule_table_destroy(p->live_steering);
    flow_set_destroy(&p->to_ask);
    flow_set_destroy(&p->undecided);
    flow_set_destroy(&p->flows);
    layout_destroy(&p->layout);
    free(p->error);
    free(p);
}

/* Returns true if some switch has rejected the policy, or still could. */
static bool
policy_may_be_reverted(void)
{
    const struct controller_switch *sw;

    if (policy_is_on_trial()) {
        CONTROLLER_FOR_EACH_SWITCH (sw) {
            const struct pipeline *p = sw->state;

            if (p ? p->transition || p->error : switch_conn_is_up(sw->conn)) {
                return true;
            }
        }
    }
    return false;
}

/* A policy on trial stops at a rejection, with the old entries still there.
 * With no policy to go back to, the switch takes what it can. */
static bool
has_failed_trial(const struct pipeline *p)
{
    return p->error && (policy_is_on_trial() || controller_is_starting());
}

bool
pipeline_proceed(void *p_)
{
    struct pipeline *p = p_;

    if (has_failed_trial(p)) {
        if (controller_is_starting()) {
            ovs_fatal(0, "%s", p->error);
        }
    } else if (transition_send_stage(p->transition)) {
        return true;
    }

    transition_destroy(p->transition);
    p->transition = NULL;
    return false;
}

void
pipeline_run(void *p_)
{
    struct pipeline *p = p_;

    if (!p->transition && !policy_may_be_reverted()) {
        steering_run(p);
    }
}

/* Audits.  In OpenFlow 1.3, a switch does not announce the entries that it
 * evicts, or that it deletes along with their meter. */

static void
schedule_repair(struct pipeline *p)
{
    VLOG_WARN_RL(&rl, "%s: an entry that we need was deleted",
                 switch_conn_name(p->conn));
    p->repair_time = MIN(p->repair_time, time_msec() + REPAIR_MSEC);
}

/* Says that the next pipeline_refresh() covers what has been sent so far. */
void
pipeline_expect_dump(struct pipeline *p)
{
    p->dump_time = time_msec();
    p->audit_time = LLONG_MAX;
}

/* Returns true if 'listed' is just as it was sent or adopted, or if the switch
 * rejected a change and so is to be reconciled anyway. */
bool
pipeline_knows(const void *p_, const struct flow_entry *listed)
{
    const struct pipeline *p = p_;
    const struct flow_entry *entry = flow_set_find(
        entry_is_flow(listed->fm.new_cookie) ? &p->flows : &p->layout.entries,
        &listed->fm);

    return p->error || (entry && flow_mod_is_listed_as(&entry->fm, &listed->fm,
                                                       OFP13_VERSION));
}

/* Returns false if 'entry' is not in 'found'. */
static bool
refresh_counters(struct flow_entry *entry, const struct flow_set *found)
{
    const struct flow_entry *listed = flow_set_find(found, &entry->fm);

    if (listed) {
        copy_counters(entry, listed);
    }
    return listed != NULL;
}

void
pipeline_refresh(void *p_, struct flow_set *found)
{
    struct pipeline *p = p_;
    struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, &p->layout.entries) {
        if (!refresh_counters(entry, found) && !p->error) {
            schedule_repair(p);
        }
    }
    FLOW_SET_FOR_EACH_SAFE (entry, &p->flows) {
        if (!refresh_counters(entry, found)
            && entry->sent_time < p->dump_time) {
            pipeline_forget_flow(p, entry, NULL);
        }
    }

    /* A switch that is still working off its notices may be far behind. */
    if (p->notice_time < p->dump_time - NOTICE_MSEC) {
        records_give_up(p->tally, p->dump_time - NOTICE_MSEC);
    } else {
        records_give_up(p->tally, p->dump_time - MAX_NOTICE_MSEC);
    }
}

/* New flows. */

/* An entry keeps its path, so it must not be made under a policy that may yet
 * be taken back. */
static bool
can_add_flow(struct pipeline *p)
{
    if (flow_set_count(&p->flows) + flow_set_count(&p->undecided)
        - p->n_second_choices >= settings.max_flows) {
        VLOG_WARN_RL(&rl, "%s: new flows get no entry, because of "
                     "--max-flows=%d", switch_conn_name(p->conn),
                     settings.max_flows);
        pipeline_schedule_audit(p);
        return false;
    }
    return (!switch_conn_is_backlogged(p->conn) && !policy_may_be_reverted()
            && (!p->resume_time || time_msec() >= p->resume_time));
}

static void
count_report(struct flow_entry *flow, const struct packet_report *report)
{
    history_of(flow)->n_reports++;
    history_of(flow)->n_reported_bytes += report->total_len;
}

/* Sees to it that the flow 'fm' gets an entry, once.  Returns an entry whose
 * actions are the flow's for now. */
static const struct ofputil_flow_mod *
take_flow(struct pipeline *p, struct ofputil_flow_mod *fm,
          const struct packet_report *report)
{
    struct flow_entry *known = flow_set_find(&p->flows, fm);

    if (known && time_msec() > known->sent_time + SETTLE_MSEC) {
        pipeline_schedule_audit(p);
    }
    if (known || (known = flow_set_find(&p->undecided, fm))) {
        pipeline_count(p, TALLY_REPEATS);
        count_report(known, report);
        return &known->fm;
    }

    struct flow packet = report->flow;
    layout_hide_metadata(&packet);

    bool needs_decider = steering_set_path(p, fm, &packet);
    if (!can_add_flow(p)) {
        pipeline_count(p, TALLY_SKIPPED);
        return fm;
    }

    struct flow_entry *flow = flow_set_add(
        needs_decider ? &p->undecided : &p->flows, fm);
    flow->aux = history_create(&packet);
    count_report(flow, report);
    if (needs_decider) {
        steering_ask_decider(p, flow);
    } else {
        pipeline_add_flow(p, flow);
    }
    return fm;
}

static void
handle_report(struct pipeline *p, const struct packet_report *report)
{
    bool is_reactive = settings.mode == MODE_REACTIVE;
    ovs_be64 cookie = report->pin.cookie;
    struct ofputil_flow_mod fm;

    if (entry_kind(cookie) != (is_reactive ? ENTRY_MISS : ENTRY_DEFAULT)) {
        return;
    }
    pipeline_count(p, TALLY_REPORTS);

    const struct pard_rule *aggregate
        = (is_reactive ? rule_table_lookup(policy_aggregates(), &report->flow)
           : entry_aggregate(cookie));
    if (!aggregate
        || !layout_make_flow(&p->layout, aggregate, &report->flow, &fm)) {
        pipeline_count(p, TALLY_SKIPPED);
        return;
    }

    const struct ofputil_flow_mod *path = take_flow(p, &fm, report);
    if (is_reactive && !switch_conn_is_backlogged(p->conn)
        && switch_conn_forward(p->conn, report, path->ofpacts,
                               path->ofpacts_len, TAG_PACKET_OUT)) {
        pipeline_count_traffic(p, aggregate, 1, report->total_len);
    }
    flow_mod_destroy(&fm);
}

/* Commands. */

/* Calls 'function' on each flow in 'selection' that belongs to 'aggregate', or
 * to any if that is NULL. */
void
pipeline_for_selected(struct pipeline *p, const struct selection *selection,
                      const struct pard_rule *aggregate,
                      pipeline_flow_func *function)
{
    struct flow_entry *flow;

    p->n_selected = 0;
    FLOW_SET_FOR_EACH_SAFE (flow, &p->flows) {
        if ((!aggregate
             || aggregate->id == entry_aggregate_id(flow->fm.new_cookie))
            && selection_matches(selection, &flow->fm)) {
            p->n_selected++;
            function(p, flow);
        }
    }

    /* A switch may reorder requests, and the next may add one of these. */
    switch_conn_barrier(p->conn, 0);
}

/* Rejections. */

static struct flow_entry *
find_requested_flow(struct pipeline *p, const struct ofpbuf *request)
{
    struct flow_entry *flow = NULL;
    struct ofputil_flow_mod fm;
    struct match match;

    /* Decoding the whole would fail on the same actions as the switch did. */
    struct ofpbuf rest = ofpbuf_const_initializer(request->data,
                                                  request->size);
    ofpraw_pull_assert(&rest);

    const struct ofp11_flow_mod *ofm = ofpbuf_pull(&rest, sizeof *ofm);
    if (!ofputil_pull_ofp11_match(&rest, NULL, NULL, &match, NULL)) {
        flow_mod_init(&fm, ofm->table_id, ntohs(ofm->priority), &match,
                      ofm->cookie);
        flow = flow_set_find_with_cookie(&p->flows, &fm);
        flow_mod_destroy(&fm);
    }
    return flow;
}

/* A flow that cannot be steered takes its aggregate's path. */
static void
handle_rejected_flow(struct pipeline *p, const struct switch_event *event)
{
    struct flow_entry *flow = find_requested_flow(p, event->request);

    pipeline_count(p, TALLY_REJECTED);
    if (!flow) {
        return;
    } else if (entry_kind(flow->fm.new_cookie) == ENTRY_STEERED_FLOW
               && event->error != OFPERR_OFPFMFC_TABLE_FULL) {
        steering_set_default(&flow->fm);
        pipeline_send_flow(p, flow);
    } else {
        flow_set_remove(&p->flows, flow);
        if (event->error == OFPERR_OFPFMFC_TABLE_FULL) {
            p->resume_time = time_msec() + FULL_MSEC;
        }
    }
}

static char *
describe_rejection(const struct pipeline *p, const struct switch_event *event,
                   const struct pard_rule *aggregate)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    if (aggregate && aggregate->line) {
        ds_put_format(&s, "%s:%d: ", settings.aggregates_file,
                      aggregate->line);
    }
    ds_put_format(&s, "%s rejected ", switch_conn_name(p->conn));
    if (aggregate) {
        ds_put_cstr(&s, "aggregate ");
        flow_mod_format_match(aggregate->fm, &s);
        ds_put_format(&s, " (%s)", ofperr_to_string(event->error));
    } else if (event->tag == TAG_METER) {
        ds_put_format(&s, "the meter for --report-rate (%s)",
                      ofperr_to_string(event->error));
    } else {
        ds_put_cstr(&s, "a request: ");
        switch_event_format_rejection(event, &s);
    }
    return ds_steal_cstr(&s);
}

static void
handle_rejection(struct pipeline *p, const struct switch_event *event)
{
    bool is_addition = (event->tag != TRANSITION_DELETE_TAG
                        && event->tag <= COOKIE_VALUE_MASK);
    ovs_be64 cookie = cookie_make(&settings.controller, event->tag);
    const struct pard_rule *aggregate = NULL;

    if (event->error == OFPERR_OFPMMFC_METER_EXISTS) {
        send_meter(p->conn, OFPMC13_MODIFY);
        return;
    } else if (is_addition && entry_is_flow(cookie)) {
        handle_rejected_flow(p, event);
    }

    if (is_addition && p->transition) {
        aggregate = entry_aggregate(cookie);
    }
    if (p->transition && !p->error) {
        p->error = describe_rejection(p, event, aggregate);
        p->repair_time = time_msec() + RETRY_MSEC;
    }
    if (!controller_is_starting() && !VLOG_DROP_WARN(&rl)) {
        char *description = describe_rejection(p, event, aggregate);

        VLOG_WARN("%s", description);
        free(description);
    }
}

void
pipeline_handle(void *p, const struct switch_event *event)
{
    if (event->type == SWITCH_PACKET) {
        handle_report(p, event->packet);
    } else if (event->type == SWITCH_REMOVED) {
        if (removals_handle(p, event->removed)) {
            schedule_repair(p);
        }
    } else if (event->type == SWITCH_REJECTED) {
        handle_rejection(p, event);
    } else if (event->type == SWITCH_PORT) {
        steering_note_ports(p);
    }
}
