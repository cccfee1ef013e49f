/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/controller.h"

#include <errno.h>

#include "fatal-signal.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/vconn.h"
#include "socket-util.h"
#include "sset.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"
#include "utilities/controller/packet-report.h"
#include "utilities/controller/switch-target.h"

VLOG_DEFINE_THIS_MODULE(controller);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

/* How long a start waits for a switch that neither answers nor refuses. */
#define CONNECT_MSEC 5000

enum step_type {
    STEP_BARRIER,
    STEP_DUMP,
    STEP_RECOUNT,               /* A STEP_DUMP that checks no entry. */
    STEP_RECONCILE,
    STEP_PROCEED,               /* What STEP_RECONCILE may turn into. */
    STEP_CLEAN_UP,
};

/* A call of controller_after_*(). */
struct job {
    struct ovs_list list_node;
    int n_steps;                /* Not yet done. */
    controller_cb *done;
    void *aux;
};

/* One switch's part of a job.  A switch takes its steps one at a time. */
struct step {
    struct ovs_list list_node;
    enum step_type type;
    struct job *job;            /* May be NULL. */
};

static const struct controller_class *class;
static const struct controller_options *options;

static struct ovs_list switches = OVS_LIST_INITIALIZER(&switches);
static struct ovs_list jobs = OVS_LIST_INITIALIZER(&jobs);
static struct pvconn **listeners;
static size_t n_listeners;

static enum {
    PHASE_STARTING,
    PHASE_RUNNING,
    PHASE_CLEANING_UP,
    PHASE_EXITING,
} phase;

/* Returns true until the daemon has told its parent that it started. */
bool
controller_is_starting(void)
{
    return phase < PHASE_RUNNING;
}

const struct ovs_list *
controller_switches(void)
{
    return &switches;
}

static struct controller_switch *
only_switch(void)
{
    return (!n_listeners && ovs_list_is_singleton(&switches)
            ? CONTAINER_OF(switches.next, struct controller_switch, list_node)
            : NULL);
}

/* Returns the names of the ports, if there is just one switch to ask. */
const struct ofputil_port_map *
controller_ports(void)
{
    const struct controller_switch *sw = only_switch();

    return sw ? &switch_conn_info(sw->conn)->ports : NULL;
}

/* Steps. */

static void
drop_state(struct controller_switch *sw)
{
    if (sw->state) {
        class->destroy(sw->state);
        sw->state = NULL;
    }
    switch_conn_hold_reports(sw->conn, true);
}

static void
add_step(struct controller_switch *sw, enum step_type type, struct job *job)
{
    struct step *step = xmalloc(sizeof *step);

    *step = (struct step) { .type = type, .job = job };
    ovs_list_push_back(&sw->steps, &step->list_node);
    if (job) {
        job->n_steps++;
    }
    if (type == STEP_RECONCILE || type == STEP_CLEAN_UP) {
        drop_state(sw);
    }
}

static struct step *
first_step(const struct controller_switch *sw)
{
    return CONTAINER_OF(ovs_list_front(&sw->steps), struct step, list_node);
}

static void
remove_step(struct step *step)
{
    if (step->job) {
        step->job->n_steps--;
    }
    ovs_list_remove(&step->list_node);
    free(step);
}

static void
start_step(struct controller_switch *sw)
{
    ovs_be64 mark = cookie_make(options, 0);

    sw->is_busy = true;
    switch (first_step(sw)->type) {
    case STEP_RECONCILE:
        drop_state(sw);
        /* fall through */
    case STEP_DUMP:
    case STEP_RECOUNT:
        switch_conn_note_departures(sw->conn,
                                    sw->state ? &sw->departed : NULL);
        switch_conn_dump(sw->conn, mark, COOKIE_MARK_MASK, CONTROLLER_TAG);
        break;

    case STEP_CLEAN_UP:
        /* The first table leads to the others, so it goes first. */
        drop_state(sw);
        switch_conn_delete_marked(sw->conn, options->table_id, mark,
                                  COOKIE_MARK_MASK, CONTROLLER_TAG);
        switch_conn_barrier(sw->conn, CONTROLLER_TAG + 1);
        switch_conn_delete_marked(sw->conn, OFPTT_ALL, mark, COOKIE_MARK_MASK,
                                  CONTROLLER_TAG);
        if (class->clean_up) {
            class->clean_up(sw->conn);
        }
        /* fall through */
    case STEP_BARRIER:
    case STEP_PROCEED:
        switch_conn_barrier(sw->conn, CONTROLLER_TAG);
        break;
    }
}

static void
end_step(struct controller_switch *sw)
{
    sw->is_busy = false;
    flow_set_destroy(&sw->found);
    flow_set_init(&sw->found);

    switch_conn_note_departures(sw->conn, NULL);
    flow_set_destroy(&sw->departed);
    flow_set_init(&sw->departed);
}

/* Returns true, and logs it, if the switch has listed an entry that its state
 * does not know.  One that has left since is no such entry. */
static bool
has_stranger(const struct controller_switch *sw)
{
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, &sw->found) {
        if (!class->knows(sw->state, entry)
            && !flow_set_find(&sw->departed, &entry->fm)) {
            struct ds s = DS_EMPTY_INITIALIZER;

            flow_mod_format_match(&entry->fm, &s);
            VLOG_WARN_RL(&rl, "%s: reconciling, because someone else added "
                         "or changed table=%d,%s with our cookie",
                         switch_conn_name(sw->conn), entry->fm.table_id,
                         ds_cstr(&s));
            ds_destroy(&s);
            return true;
        }
    }
    return false;
}

static void
finish_step(struct controller_switch *sw)
{
    struct step *step = first_step(sw);

    if (step->type == STEP_RECONCILE) {
        VLOG_INFO("%s: found %"PRIuSIZE" of our entries",
                  switch_conn_name(sw->conn), flow_set_count(&sw->found));
        sw->state = class->reconcile(sw->conn, &sw->found);
        switch_conn_hold_reports(sw->conn, class->proceed != NULL);
        step->type = class->proceed ? STEP_PROCEED : STEP_BARRIER;
    } else if (step->type == STEP_PROCEED && sw->state) {
        if (!class->proceed(sw->state)) {
            switch_conn_hold_reports(sw->conn, false);
            remove_step(step);
        }
    } else if (step->type == STEP_DUMP && sw->state && has_stranger(sw)) {
        /* This listing misses what was sent since, so it takes another.  The
         * job ends even if the entry cannot be got rid of. */
        add_step(sw, STEP_RECONCILE, step->job);
        add_step(sw, STEP_RECOUNT, step->job);
        remove_step(step);
    } else {
        if ((step->type == STEP_DUMP || step->type == STEP_RECOUNT)
            && sw->state && class->refresh) {
            class->refresh(sw->state, &sw->found);
        }
        remove_step(step);
    }
    end_step(sw);
}

static void
start_job(enum step_type type, controller_cb *done, void *aux)
{
    struct job *job = xmalloc(sizeof *job);
    struct controller_switch *sw;

    *job = (struct job) { .done = done, .aux = aux };
    ovs_list_push_back(&jobs, &job->list_node);
    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (switch_conn_is_up(sw->conn)
            && (phase < PHASE_CLEANING_UP || type != STEP_RECONCILE)) {
            add_step(sw, type, job);
        }
    }
    poll_immediate_wake();
}

void
controller_after_confirming(controller_cb *done, void *aux)
{
    start_job(STEP_BARRIER, done, aux);
}

void
controller_after_dump(controller_cb *done, void *aux)
{
    start_job(STEP_DUMP, done, aux);
}

void
controller_after_reconciling(controller_cb *done, void *aux)
{
    start_job(STEP_RECONCILE, done, aux);
}

static void
finish_jobs(void)
{
    struct job *job;

    LIST_FOR_EACH_SAFE (job, list_node, &jobs) {
        if (!job->n_steps) {
            ovs_list_remove(&job->list_node);
            job->done(job->aux);
            free(job);
        }
    }
}

/* Switches. */

static void
forget_switch(struct controller_switch *sw)
{
    struct step *step;

    drop_state(sw);
    LIST_FOR_EACH_SAFE (step, list_node, &sw->steps) {
        remove_step(step);
    }
    end_step(sw);
}

static void
handle_own_event(struct controller_switch *sw,
                 const struct switch_event *event)
{
    if (event->type == SWITCH_FLOW) {
        flow_set_add_listed(&sw->found, event->flow);
    } else if (event->type == SWITCH_REJECTED) {
        struct ds s = DS_EMPTY_INITIALIZER;

        switch_event_format_rejection(event, &s);
        VLOG_ERR("%s: %s", switch_conn_name(sw->conn), ds_cstr(&s));
        ds_destroy(&s);
        switch_conn_reconnect(sw->conn);
    } else if (event->tag == CONTROLLER_TAG && sw->is_busy) {
        finish_step(sw);
    }
}

static bool
is_about_others(const struct switch_event *event)
{
    ovs_be64 mark = cookie_make(options, 0);
    ovs_be64 cookie = (event->type == SWITCH_PACKET ? event->packet->pin.cookie
                       : event->type == SWITCH_REMOVED ? event->removed->cookie
                       : mark);

    return (cookie & COOKIE_MARK_MASK) != mark;
}

/* Both connections would forward each packet, and undo each other's work. */
static void
warn_if_duplicate(const struct controller_switch *sw)
{
    uint64_t datapath_id = switch_conn_info(sw->conn)->datapath_id;
    const struct controller_switch *other;

    CONTROLLER_FOR_EACH_SWITCH (other) {
        if (other != sw && switch_conn_is_up(other->conn)
            && switch_conn_info(other->conn)->datapath_id == datapath_id) {
            VLOG_WARN("%s and %s seem to be the same switch",
                      switch_conn_name(other->conn),
                      switch_conn_name(sw->conn));
        }
    }
}

static void
handle_event(struct switch_conn *conn OVS_UNUSED,
             const struct switch_event *event, void *sw_)
{
    struct controller_switch *sw = sw_;

    if (event->type == SWITCH_UP) {
        warn_if_duplicate(sw);
        if (phase < PHASE_CLEANING_UP) {
            add_step(sw, STEP_RECONCILE, NULL);
        }
    } else if (event->type == SWITCH_DOWN) {
        forget_switch(sw);
    } else if (event->tag >= CONTROLLER_TAG) {
        handle_own_event(sw, event);
    } else if (sw->state && !is_about_others(event)) {
        class->handle(sw->state, event);
    }
}

/* Connects to 'target' if it is nonnull, otherwise takes 'vconn'. */
static void
add_switch(const char *target, struct vconn *vconn)
{
    struct controller_switch *sw = xzalloc(sizeof *sw);
    struct switch_conn_settings settings = {
        .versions = options->versions,
        .is_controller = true,
        .callback = handle_event,
        .aux = sw,
    };

    sw->conn = (target ? switch_conn_open(target, &settings)
                : switch_conn_accept(vconn, &settings));
    ovs_list_init(&sw->steps);
    flow_set_init(&sw->found);
    flow_set_init(&sw->departed);
    ovs_list_push_back(&switches, &sw->list_node);
}

static void
remove_switch(struct controller_switch *sw)
{
    forget_switch(sw);
    flow_set_destroy(&sw->found);
    flow_set_destroy(&sw->departed);
    switch_conn_close(sw->conn);
    ovs_list_remove(&sw->list_node);
    free(sw);
}

static void
add_target(const char *target)
{
    char *problem = controller_options_check_ssl(options, target);

    if (problem) {
        ovs_fatal(0, "%s", problem);
    } else if (!pvconn_verify_name(target)) {
        listeners = xrealloc(listeners, ++n_listeners * sizeof(void *));

        int error = pvconn_open(target, options->versions, DSCP_DEFAULT,
                                &listeners[n_listeners - 1]);
        if (error) {
            ovs_fatal(error, "%s: cannot listen", target);
        }
        return;
    }

    problem = switch_target_check(target);
    if (problem && (!options->retry || strchr(target, ':'))) {
        ovs_fatal(0, "%s", problem);
    }
    free(problem);
    add_switch(target, NULL);
}

static void
add_targets(char *targets[], int n)
{
    struct sset seen = SSET_INITIALIZER(&seen);

    for (int i = 0; i < n; i++) {
        char *canonical = switch_target_canonical(targets[i]);

        if (!sset_add_and_free(&seen, canonical)) {
            ovs_fatal(0, "%s is named twice", targets[i]);
        }
        add_target(targets[i]);
    }
    sset_destroy(&seen);
}

static void
receive_from_switches(void)
{
    struct controller_switch *sw;

    for (size_t i = 0; i < n_listeners; i++) {
        struct vconn *vconn;

        if (!pvconn_accept(listeners[i], &vconn)) {
            add_switch(NULL, vconn);
        }
    }
    LIST_FOR_EACH_SAFE (sw, list_node, &switches) {
        switch_conn_run(sw->conn);
        if (!switch_conn_is_alive(sw->conn)) {
            remove_switch(sw);
        }
    }
}

static void
send_to_switches(void)
{
    struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (sw->state && class->flush) {
            class->flush(sw->state);
        }
        if (!sw->is_busy && !ovs_list_is_empty(&sw->steps)) {
            start_step(sw);
        }
        switch_conn_wait(sw->conn);
    }
    for (size_t i = 0; i < n_listeners; i++) {
        pvconn_wait(listeners[i]);
    }
}

/* The daemon. */

static bool
is_connecting(const struct controller_switch *sw, long long int deadline)
{
    poll_timer_wait_until(deadline);
    return (!switch_conn_is_up(sw->conn) && !switch_conn_last_error(sw->conn)
            && time_msec() < deadline);
}

/* Takes the 'error' from loading without ports, which the files may name. */
static void
finish_loading(char *error)
{
    struct controller_switch *sw = only_switch();

    if (error && sw) {
        long long int deadline = time_msec() + CONNECT_MSEC;

        for (;;) {
            switch_conn_run(sw->conn);
            if (!is_connecting(sw, deadline)) {
                break;
            }
            switch_conn_wait(sw->conn);
            poll_block();
        }
        if (switch_conn_is_up(sw->conn)) {
            free(error);
            error = class->load(controller_ports());
        }
    }
    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

static bool
has_started(long long int deadline)
{
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (switch_conn_is_up(sw->conn) ? !ovs_list_is_empty(&sw->steps)
                                        : is_connecting(sw, deadline)) {
            return false;
        }
    }
    return true;
}

static void
stop(void *conn)
{
    phase = PHASE_EXITING;
    unixctl_command_reply(conn, NULL);
}

static void
finish_cleaning_up(void *conn)
{
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (!switch_conn_is_up(sw->conn)) {
            char *error = xasprintf("%s is not connected, so it keeps its "
                                    "entries", switch_conn_name(sw->conn));

            phase = PHASE_EXITING;
            unixctl_command_reply_error(conn, error);
            free(error);
            return;
        }
    }
    stop(conn);
}

static void
start_cleaning_up(void *conn)
{
    if (phase != PHASE_EXITING) {
        phase = PHASE_CLEANING_UP;
    }
    start_job(STEP_CLEAN_UP, finish_cleaning_up, conn);
}

static void
unixctl_exit(struct unixctl_conn *conn, int argc, const char *argv[],
             void *aux OVS_UNUSED)
{
    if (argc == 1) {
        stop(conn);
    } else if (strcmp(argv[1], "--cleanup") != 0) {
        unixctl_command_reply_error(conn, "the only option is --cleanup");
    } else if (class->refreshes_before_clean_up) {
        start_job(STEP_RECOUNT, start_cleaning_up, conn);
    } else {
        start_cleaning_up(conn);
    }
}

/* Runs the daemon for 'targets', and returns when it is told to exit.  With
 * "--detach", the parent exits once each switch that answers is reconciled. */
void
controller_main(const struct controller_class *class_,
                const struct controller_options *options_,
                char *targets[], int n_targets)
{
    struct unixctl_server *unixctl;

    class = class_;
    options = options_;
    fatal_ignore_sigpipe();
    compat_daemonize_start();

    /* This goes first, because a switch waits only a second for a hello. */
    char *error = class->load(NULL);

    add_targets(targets, n_targets);
    finish_loading(error);
    if (unixctl_server_create(options->unixctl, &unixctl)) {
        exit(EXIT_FAILURE);
    }
    unixctl_command_register("exit", "[--cleanup]", 0, 1, unixctl_exit, NULL);

    long long int deadline = time_msec() + CONNECT_MSEC;
    for (;;) {
        receive_from_switches();
        if (phase == PHASE_STARTING && has_started(deadline)) {
            phase = PHASE_RUNNING;
            daemonize_complete();
        }
        if (phase != PHASE_STARTING) {
            unixctl_server_run(unixctl);
        }
        if (class->run) {
            class->run();
        }
        finish_jobs();
        if (phase == PHASE_EXITING) {
            break;
        }

        send_to_switches();
        if (phase != PHASE_STARTING) {
            unixctl_server_wait(unixctl);
        }
        if (class->wait) {
            class->wait();
        }
        poll_block();
    }

    struct controller_switch *sw;
    LIST_FOR_EACH_SAFE (sw, list_node, &switches) {
        remove_switch(sw);
    }
    finish_jobs();
    for (size_t i = 0; i < n_listeners; i++) {
        pvconn_close(listeners[i]);
    }
    free(listeners);
    unixctl_server_destroy(unixctl);
}
