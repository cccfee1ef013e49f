/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/steering.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "utilities/common/microflow.h"
#include "utilities/pard/history.h"
#include "utilities/pard/pipeline-state.h"
#include "utilities/pard/tally.h"

VLOG_DEFINE_THIS_MODULE(steering);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

/* Asking about all flows at once would make most of the answers late. */
#define MAX_SECOND_CHOICES 256

/* Paths. */

/* Returns OFPP_NONE unless 'a' outputs to one port of the switch. */
static ofp_port_t
output_port(const struct ofpact *a)
{
    ofp_port_t port = (
        a->type == OFPACT_OUTPUT ? ofpact_get_OUTPUT(a)->port
        : a->type == OFPACT_ENQUEUE ? ofpact_get_ENQUEUE(a)->port
        : a->type == OFPACT_OUTPUT_TRUNC ? ofpact_get_OUTPUT_TRUNC(a)->port
        : OFPP_NONE);

    return (ofp_to_u16(port) < ofp_to_u16(OFPP_MAX) || port == OFPP_LOCAL
            ? port : OFPP_NONE);
}

/* Returns false if 'path' outputs to a port that 'p_' knows to be dead. */
static bool
is_live(const struct ofputil_flow_mod *path, const void *p_)
{
    const struct pipeline *p = p_;
    const struct switch_info *info = switch_conn_info(p->conn);
    const struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, path->ofpacts, path->ofpacts_len) {
        ofp_port_t port = output_port(a);

        if (port != OFPP_NONE && info->has_ports
            && !switch_info_port_is_live(info, port)) {
            return false;
        }
    }
    return true;
}

static void
set_path(struct ofputil_flow_mod *fm, const struct ofputil_flow_mod *path,
         enum entry_kind kind)
{
    flow_mod_set_actions(fm, path->ofpacts, path->ofpacts_len);
    fm->new_cookie = entry_cookie(kind, entry_aggregate_id(fm->new_cookie));
}

/* Gives the detailed entry 'fm' its aggregate's actions. */
void
steering_set_default(struct ofputil_flow_mod *fm)
{
    set_path(fm, entry_aggregate(fm->new_cookie)->fm, ENTRY_FLOW);
}

static const struct pard_rule *
find_live_rule(struct pipeline *p, const struct flow *packet)
{
    const struct pard_rule *rule = rule_table_lookup(policy_steering(),
                                                     packet);

    if (rule && !is_live(rule->fm, p)) {
        if (!p->live_steering) {
            p->live_steering = rule_table_filter(policy_steering(), is_live,
                                                 p);
        }
        rule = rule_table_lookup(p->live_steering, packet);
    }
    return rule;
}

/* Gives the detailed entry 'fm' the path of the rule for 'packet', or else its
 * aggregate's.  Returns true if the decider is yet to have its say. */
bool
steering_set_path(struct pipeline *p, struct ofputil_flow_mod *fm,
                  const struct flow *packet)
{
    const struct pard_rule *rule = find_live_rule(p, packet);

    if (rule) {
        set_path(fm, rule->fm, ENTRY_STEERED_FLOW);
    } else {
        steering_set_default(fm);
    }
    return !rule && decider_is_enabled();
}

/* Replaces the entry of 'flow', if 'path' differs.  It keeps its counters. */
static void
move_flow(struct pipeline *p, struct flow_entry *flow,
          const struct ofputil_flow_mod *path)
{
    if (!flow_mod_is_listed_as(path, &flow->fm, OFP13_VERSION)) {
        struct history *history = history_of(flow);

        history->earlier_msec = time_msec() - history->start_time;
        set_path(&flow->fm, path, entry_kind(path->new_cookie));
        switch_conn_note_replacement(p->conn, &flow->fm);
        pipeline_send_flow(p, flow);
    }
}

/* The decider. */

/* 'undecided' is in that set of 'p', with its aggregate's path and with a
 * history that has a packet.  It may be gone when this returns. */
void
steering_ask_decider(struct pipeline *p, struct flow_entry *undecided)
{
    struct ds question = DS_EMPTY_INITIALIZER;
    struct flow packet;

    miniflow_expand(&history_of(undecided)->packet, &packet);
    ds_put_format(&question, "%016"PRIx64" "RULE_ID_FMT" ",
                  switch_conn_info(p->conn)->datapath_id,
                  entry_aggregate_id(undecided->fm.new_cookie));
    microflow_format(&packet, &question);
    decider_ask(ds_cstr(&question), p, undecided);
    ds_destroy(&question);
}

/* Gives 'fm' the path in 'answer', or returns false if that is of no use. */
static bool
follow_answer(struct pipeline *p, struct ofputil_flow_mod *fm,
              const char *answer)
{
    if (!strcmp(answer, "default")) {
        return true;
    }

    char *error = policy_parse_actions(fm, answer,
                                       &switch_conn_info(p->conn)->ports);
    if (!error && is_live(fm, p)) {
        set_path(fm, fm, ENTRY_STEERED_FLOW);
        return true;
    }

    VLOG_WARN_RL(&rl, "%s: the decider answered \"%.80s\": %s",
                 switch_conn_name(p->conn), answer,
                 error ? error : "a port is down or missing");
    free(error);
    steering_set_default(fm);
    return false;
}

void
steering_take_decision(void *p_, void *undecided_, const char *answer)
{
    struct flow_entry *undecided = undecided_;
    struct pipeline *p = p_;

    bool is_answered = answer && follow_answer(p, &undecided->fm, answer);
    p->tally->counters[TALLY_UNANSWERED] += !is_answered;

    if (!history_of(undecided)->is_second_choice) {
        flow_set_move(&p->flows, &p->undecided, undecided);
        pipeline_add_flow(p, undecided);
    } else {
        struct flow_entry *flow = flow_set_find(&p->flows, &undecided->fm);

        if (flow && is_answered) {
            move_flow(p, flow, &undecided->fm);
        }
        flow_set_remove(&p->undecided, undecided);
        p->n_second_choices--;
    }
}

/* Steering again. */

/* An entry from another run comes with no packet.  Returns false unless its
 * match has all that the choice can depend on. */
static bool
recall_packet(const struct flow_entry *flow, struct flow *packet)
{
    struct match match;

    if (history_of(flow)->has_packet) {
        miniflow_expand(&history_of(flow)->packet, packet);
        return true;
    }

    minimatch_expand(&flow->fm.match, &match);
    layout_hide_metadata(&match.flow);
    *packet = match.flow;
    return (!decider_is_enabled()
            && !flow_wildcards_has_extra(&match.wc,
                                         &policy_steering()->fields));
}

/* Gives 'flow' the path that it would get if it were new, now or once the
 * decider answers.  Without a packet to go by, this flushes it instead, which
 * frees it, and its next packet chooses. */
void
steering_choose_again(struct pipeline *p, struct flow_entry *flow)
{
    struct ofputil_flow_mod path;
    struct flow packet;

    if (!recall_packet(flow, &packet)) {
        pipeline_flush_flow(p, flow);
        return;
    }

    flow_mod_clone(&path, &flow->fm);
    bool needs_decider = steering_set_path(p, &path, &packet);
    if (!needs_decider || !is_live(&flow->fm, p)) {
        move_flow(p, flow, &path);
    }
    if (needs_decider && !flow_set_find(&p->undecided, &path)) {
        struct history *history = history_create(&packet);

        history->is_second_choice = true;
        flow_set_add(&p->to_ask, &path)->aux = history;
    }
    flow_mod_destroy(&path);
}

/* Says that a port has died or come to life. */
void
steering_note_ports(struct pipeline *p)
{
    rule_table_destroy(p->live_steering);
    p->live_steering = NULL;
    p->must_check_ports = true;
}

static void
avoid_dead_ports(struct pipeline *p)
{
    struct flow_entry *flow;
    size_t n = 0;

    FLOW_SET_FOR_EACH_SAFE (flow, &p->flows) {
        if (!is_live(&flow->fm, p)) {
            steering_choose_again(p, flow);
            n++;
        }
    }
    if (n) {
        VLOG_INFO_RL(&rl, "%s: steering %"PRIuSIZE" flows again, because a "
                     "port is down or missing", switch_conn_name(p->conn), n);
    }
}

/* Does what the last two functions left.  The policy must be there to stay. */
void
steering_run(struct pipeline *p)
{
    struct flow_entry *flow;

    if (p->must_check_ports) {
        p->must_check_ports = false;
        avoid_dead_ports(p);
    }
    FLOW_SET_FOR_EACH_SAFE (flow, &p->to_ask) {
        if (p->n_second_choices >= MAX_SECOND_CHOICES) {
            break;
        } else if (flow_set_find(&p->undecided, &flow->fm)) {
            flow_set_remove(&p->to_ask, flow);
        } else {
            p->n_second_choices++;
            flow_set_move(&p->undecided, &p->to_ask, flow);
            steering_ask_decider(p, flow);
        }
    }
}

/* Returns true while some flow with an entry waits for the decider. */
bool
steering_is_choosing_again(const struct pipeline *p)
{
    return p->n_second_choices || flow_set_count(&p->to_ask);
}
