/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/commands.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"
#include "utilities/controller/controller.h"
#include "utilities/pard/pipeline.h"
#include "utilities/pard/statistics.h"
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
};

struct request {
    struct ovs_list list_node;
    const struct command *command;
    struct unixctl_conn *conn;
    char *argument;             /* May be NULL. */
    char *error;
};

static struct ovs_list queue = OVS_LIST_INITIALIZER(&queue);
static bool is_busy;
static long long int last_listing; /* When it ended. */

static void
reply(struct request *request, const char *text)
{
    if (request->error) {
        unixctl_command_reply_error(request->conn, request->error);
    } else {
        unixctl_command_reply(request->conn, text);
    }
    free(request->error);
    free(request->argument);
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
print(struct request *request)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    request->command->print(&s, request->argument != NULL);
    reply(request, ds_cstr(&s));
    ds_destroy(&s);
}

static void
finish_listing(void *request)
{
    if (request) {
        print(request);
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
finish_change(void *request_)
{
    struct request *request = request_;

    if (request->error) {
        char *with_line_end = xasprintf("%s\n", request->error);

        free(request->error);
        request->error = with_line_end;
    }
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
    start_trial(request, policy_edit(request->command->edit, request->argument,
                                     controller_ports()));
}

static void
start_reload(struct request *request)
{
    start_trial(request, policy_load(controller_ports()));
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
        .argument = argc > 1 ? xstrdup(argv[1]) : NULL,
    };
    if (command->print && !command->start) {
        print(request);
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
        { "pard/list-aggregates", "[--json]", 0, 1,
          .print = statistics_list_aggregates },
        { "pard/show", "[--json]", 0, 1, .print = statistics_show_switches },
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
    }
}
