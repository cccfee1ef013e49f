/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/commands.h"

#include "ofproto-batch/base/compat.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "svec.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"
#include "utilities/controller/controller.h"
#include "utilities/pard/pipeline.h"
#include "utilities/pard/selection.h"
#include "utilities/pard/statistics.h"
#include "utilities/pard/steering.h"
#include "utilities/pard/tally.h"

/* Only a listing shows an entry that someone else added with our cookie. */
#define IDLE_AUDIT_MSEC 5000

struct request;

struct command {
    const char *name;
    const char *usage;
    int min_args, max_args;
    void (*start)(struct request *);

    /* A command has one of these, at most. */
    statistics_func *print;
    enum ofp_flow_mod_command edit;
    pipeline_flow_func *for_selected;
};

struct request {
    struct ovs_list list_node;
    const struct command *command;
    struct unixctl_conn *conn;
    struct svec arguments;
    bool wants_json;
    char *error;
};

static struct ovs_list queue = OVS_LIST_INITIALIZER(&queue);
static bool is_busy;
static long long int last_listing; /* When it ended. */
static struct request *steering; /* If its turn waits for the decider. */

static void
reply(struct request *request, const char *text)
{
    if (request->error) {
        char *line = xasprintf("%s\n", request->error);

        unixctl_command_reply_error(request->conn, line);
        free(line);
    } else if (text && compat_unixctl_wants_json(request->conn)) {
        compat_unixctl_reply_json(request->conn, json_from_string(text));
    } else {
        unixctl_command_reply(request->conn, text);
    }
    free(request->error);
    svec_destroy(&request->arguments);
    free(request);
}

static void
end_turn(void *aux OVS_UNUSED)
{
    is_busy = false;
    poll_immediate_wake();
}

/* Statistics. */

static void
print(struct request *request, statistics_func *function)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    function(&s, (request->wants_json
                  || compat_unixctl_wants_json(request->conn)));
    reply(request, ds_cstr(&s));
    ds_destroy(&s);
}

static void
finish_listing(void *request_)
{
    struct request *request = request_;

    if (request) {
        print(request, request->command->print);
    }
    last_listing = time_msec();
    end_turn(NULL);
}

/* 'request' is NULL for an audit. */
static void
start_dump(struct request *request)
{
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (sw->state) {
            pipeline_expect_dump(sw->state);
        }
    }
    controller_after_dump(finish_listing, request);
}

/* Changes of the policy. */

static void
finish_change(void *request)
{
    tally_forget_deleted_aggregates();
    reply(request, NULL);
    end_turn(NULL);
}

static void
end_trial(void *request_)
{
    const struct controller_switch *sw;
    struct request *request = request_;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct pipeline *p = sw->state;

        if (p && p->error) {
            request->error = xstrdup(p->error);
            controller_after_reconciling(finish_change, request);
            policy_revert();
            return;
        }
    }
    policy_keep();
    finish_change(request);
}

static void
start_trial(struct request *request, char *error)
{
    request->error = error;
    if (error) {
        finish_change(request);
    } else {
        controller_after_reconciling(end_trial, request);
    }
}

static void
start_edit(struct request *request)
{
    start_trial(request, policy_edit(request->command->edit,
                                     request->arguments.names[0],
                                     controller_ports()));
}

static void
start_reload(struct request *request)
{
    start_trial(request, policy_load(controller_ports()));
}

/* Flushing and steering again. */

static void
finish_selected(void *request)
{
    print(request, statistics_show_selected);
    end_turn(NULL);
}

static bool
is_any_switch_choosing_again(void)
{
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (sw->state && steering_is_choosing_again(sw->state)) {
            return true;
        }
    }
    return false;
}

static void
apply_to_selected(void *request_)
{
    const struct pard_rule *aggregate = NULL;
    const struct controller_switch *sw;
    struct request *request = request_;
    struct selection selection;

    request->error = selection_parse(&selection, request->arguments.n,
                                     request->arguments.names,
                                     controller_ports());
    if (!request->error && selection.aggregate) {
        request->error = policy_find_aggregate(selection.aggregate,
                                               controller_ports(), &aggregate);
    }
    if (request->error) {
        reply(request, NULL);
        end_turn(NULL);
        return;
    }

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        struct pipeline *p = sw->state;

        if (p && !p->transition) {
            pipeline_for_selected(p, &selection, aggregate,
                                  request->command->for_selected);
        }
    }
    request->wants_json = selection.wants_json;
    steering = request;
    poll_immediate_wake();
}

/* A switch that has just connected first gets its pipeline. */
static void
start_selected(struct request *request)
{
    controller_after_confirming(apply_to_selected, request);
}

/* Taking turns. */

static void
receive(struct unixctl_conn *conn, int argc, const char *argv[],
        void *command_)
{
    const struct command *command = command_;

    if (command->print && argc > 1 && strcmp(argv[1], "--json") != 0) {
        unixctl_command_reply_error(conn, "the only option is --json\n");
        return;
    }

    struct request *request = xmalloc(sizeof *request);
    *request = (struct request) {
        .command = command,
        .conn = conn,
        .wants_json = command->print && argc > 1,
    };
    for (int i = 1; i < argc; i++) {
        svec_add(&request->arguments, argv[i]);
    }
    if (command->print && !command->start) {
        print(request, command->print);
    } else {
        ovs_list_push_back(&queue, &request->list_node);
    }
}

void
commands_register(void)
{
    static struct command commands[] = {
        { "pard/add-aggregate", "FLOW", 1, 1, start_edit, .edit = OFPFC_ADD },
        { "pard/mod-aggregate", "FLOW", 1, 1, start_edit,
          .edit = OFPFC_MODIFY_STRICT },
        { "pard/del-aggregate", "MATCH", 1, 1, start_edit,
          .edit = OFPFC_DELETE_STRICT },
        { "pard/reload", "", 0, 0, .start = start_reload },
        { "pard/flush-flows", SELECTION_USAGE, 0, 3, start_selected,
          .for_selected = pipeline_flush_flow },
        { "pard/steer-flows", SELECTION_USAGE, 0, 3, start_selected,
          .for_selected = steering_choose_again },
        { "pard/list-aggregates", "[--json]", 0, 1,
          .print = statistics_list_aggregates },
        { "pard/show", "[--json]", 0, 1, .print = statistics_show_switches },
        { "pard/show-records", "[--json]", 0, 1,
          .print = statistics_show_records },
        { "pard/dump-aggregates", "[--json]", 0, 1, start_dump,
          .print = statistics_dump_aggregates },
        { "pard/dump-flows", "[--json]", 0, 1, start_dump,
          .print = statistics_dump_flows },
    };

    last_listing = time_msec();
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        struct command *c = &commands[i];

        unixctl_command_register(c->name, c->usage, c->min_args, c->max_args,
                                 receive, c);
    }
}

/* When the first switch needs each of these. */
struct chores {
    long long int repair, audit;
};

static struct chores
next_chores(void)
{
    struct chores when = { LLONG_MAX, LLONG_MAX };
    long long int idle_audit = last_listing + IDLE_AUDIT_MSEC;
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct pipeline *p = sw->state;

        if (p && !p->transition) {
            when.repair = MIN(when.repair, p->repair_time);
            when.audit = MIN(when.audit, p->audit_time);
            idle_audit += pipeline_audit_msec(p);
        }
    }
    when.audit = MIN(when.audit, idle_audit);
    return when;
}

void
commands_run(void)
{
    if (steering && !is_any_switch_choosing_again()) {
        controller_after_confirming(finish_selected, steering);
        steering = NULL;
    }
    if (is_busy) {
        return;
    }

    struct chores when = next_chores();
    if (time_msec() >= when.repair) {
        is_busy = true;
        controller_after_reconciling(end_turn, NULL);
    } else if (!ovs_list_is_empty(&queue)) {
        struct request *request = CONTAINER_OF(ovs_list_pop_front(&queue),
                                               struct request, list_node);

        is_busy = true;
        request->command->start(request);
    } else if (time_msec() >= when.audit) {
        is_busy = true;
        start_dump(NULL);
    }
}

void
commands_wait(void)
{
    if (!is_busy) {
        struct chores when = next_chores();

        poll_timer_wait_until(MIN(when.repair, when.audit));
    } else if (steering && !is_any_switch_choosing_again()) {
        poll_immediate_wake();
    }
}
