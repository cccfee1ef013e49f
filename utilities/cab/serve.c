/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/serve.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"
#include "utilities/cab/cache-events.h"
#include "utilities/cab/reconcile.h"
#include "utilities/cab/status.h"
#include "utilities/controller/controller.h"

VLOG_DEFINE_THIS_MODULE(cab);

/* The entries are listed this often, with and without misses, but for no more
 * than a share of the time. */
#define BUSY_POLL_MSEC CAB_POLL_MSEC
#define IDLE_POLL_MSEC 5000
#define POLL_SHARE 20

static struct cab cab;
static char *directory;         /* Where the daemon was started. */
static char *policy_file;

static struct {
    long long int started;
    long long int busy_due;     /* LLONG_MAX while one is under way. */
    long long int idle_due;     /* Likewise. */
    uint64_t misses;            /* As of the last one. */
} counter_poll;

static char * OVS_WARN_UNUSED_RESULT
read_policy(const char *name, const struct ofputil_port_map *ports,
            struct policy **policy)
{
    struct rule_syntax syntax = pipeline_syntax(cab.settings, ports);

    return policy_read(name, &syntax, policy);
}

/* No switch may have a cache. */
static void
set_policy(struct policy *policy)
{
    bucket_tree_destroy(cab.tree);
    carver_destroy(cab.carver);
    policy_destroy(cab.policy);
    cab.policy = policy;
    cab.tree = (policy ? bucket_tree_create(policy, &cab.settings->buckets)
                : NULL);
    cab.carver = (policy && cab.settings->buckets.is_auto
                  ? carver_create(policy) : NULL);
}

struct reload {
    struct unixctl_conn *conn;
    struct policy *policy;      /* Until it takes effect. */
    struct cab_stats before;
};

static void
finish_reload(void *reload_)
{
    struct reload *reload = reload_;
    const struct controller_switch *sw;
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_format(&s, "%"PRIuSIZE" rules: kept %"PRIu64" buckets and removed "
                  "%"PRIu64"\n", cab.policy->n_rules,
                  cab.stats.buckets_kept - reload->before.buckets_kept,
                  (cab.stats.buckets_outdated
                   - reload->before.buckets_outdated));
    VLOG_INFO("reloaded %s", ds_cstr(&s));

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (!switch_conn_is_up(sw->conn)) {
            ds_put_format(&s, "%s keeps its old entries until it connects\n",
                          switch_conn_name(sw->conn));
        }
    }
    unixctl_command_reply(reload->conn, ds_cstr(&s));
    ds_destroy(&s);
    free(reload);
}

static void
change_policy(void *reload_)
{
    struct reload *reload = reload_;

    reload->before = cab.stats;
    controller_after_reconciling(finish_reload, reload);
    policy_take_counters(reload->policy, cab.policy);
    set_policy(reload->policy);
}

static void
unixctl_reload(struct unixctl_conn *conn, int argc, const char *argv[],
               void *aux OVS_UNUSED)
{
    char *name = abs_file_name(directory, argc > 1 ? argv[1] : policy_file);
    struct policy *policy;

    char *error = read_policy(name, controller_ports(), &policy);
    if (error) {
        VLOG_WARN("keeping the old policy: %s", error);
        unixctl_command_reply_error(conn, error);
        free(error);
        free(name);
        return;
    }
    free(policy_file);
    policy_file = name;

    /* Only the old policy can tell which rule a direct bucket counts for. */
    struct reload reload = { .conn = conn, .policy = policy };
    controller_after_dump(change_policy, xmemdup(&reload, sizeof reload));
}

/* The controller's class. */

static char *
load(const struct ofputil_port_map *ports)
{
    struct policy *policy;
    char *error = read_policy(policy_file, ports, &policy);

    if (!error) {
        set_policy(policy);
    }
    return error;
}

static void *
reconcile(struct switch_conn *conn, struct flow_set *found)
{
    return cab_reconcile(&cab, conn, found);
}

static void
destroy(void *sc)
{
    switch_cache_destroy(sc);
}

static void
handle(void *sc, const struct switch_event *event)
{
    cache_events_handle(sc, event);
}

static bool
knows(const void *sc, const struct flow_entry *listed)
{
    return cab_knows(sc, listed);
}

static void
flush(void *sc)
{
    switch_cache_flush(sc);
}

static void
refresh(void *sc, struct flow_set *found)
{
    cache_events_refresh(sc, found);
}

static void
finish_poll(void *aux OVS_UNUSED)
{
    long long int now = time_msec();
    long long int rest = (now - counter_poll.started) * POLL_SHARE;

    counter_poll.busy_due = now + MAX(BUSY_POLL_MSEC, rest);
    counter_poll.idle_due = now + MAX(IDLE_POLL_MSEC, rest);
}

static long long int
poll_due(void)
{
    return (cab.stats.misses != counter_poll.misses ? counter_poll.busy_due
            : counter_poll.idle_due);
}

static void
run_poll(void)
{
    if (!controller_is_starting() && time_msec() >= poll_due()) {
        counter_poll.started = time_msec();
        counter_poll.busy_due = counter_poll.idle_due = LLONG_MAX;
        counter_poll.misses = cab.stats.misses;
        controller_after_dump(finish_poll, NULL);
    }
}

static void
wait_poll(void)
{
    if (!controller_is_starting()) {
        poll_timer_wait_until(poll_due());
    }
}

/* Runs the daemon until it is told to exit. */
void
cab_serve(const struct cab_settings *settings, const char *policy_file_,
          char *targets[], int n_targets)
{
    static const struct controller_class class = {
        .load = load,
        .reconcile = reconcile,
        .destroy = destroy,
        .handle = handle,
        .knows = knows,
        .flush = flush,
        .refresh = refresh,
        .run = run_poll,
        .wait = wait_poll,
    };

    /* Detaching changes the directory. */
    directory = get_cwd();
    if (!directory) {
        ovs_fatal(0, "cannot tell the current directory");
    }
    policy_file = abs_file_name(directory, policy_file_);
    cab.settings = settings;

    cab_status_register(&cab);
    unixctl_command_register("cab/reload", "[FILE]", 0, 1, unixctl_reload,
                             NULL);
    controller_main(&class, &settings->controller, targets, n_targets);

    set_policy(NULL);
    free(policy_file);
    free(directory);
}
