/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/network.h"

#include <errno.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"
#include "util.h"
#include "utilities/controller/flow-mod.h"
#include "utilities/controller/options.h"
#include "utilities/controller/switch-conn.h"
#include "utilities/controller/switch-target.h"
#include "utilities/netupdate/db.h"
#include "utilities/netupdate/dial-in.h"
#include "utilities/netupdate/entries.h"
#include "utilities/netupdate/path.h"

/* Replies to these barriers show that a slow switch is making progress. */
#define BARRIER_INTERVAL 2048

#define MAX_REJECTIONS_SHOWN 10

struct channel {
    struct network *network;
    const struct node *node;
    struct switch_conn *conn;   /* NULL until needed, and after a failure. */
    char *failure;

    struct caller *caller;      /* NULL unless the switch dials in. */
    bool awaits_call;

    size_t n_unconfirmed;       /* Flow-Mods since the last barrier. */
    size_t n_awaited;           /* Barriers that have had no reply. */
    long long int last_heard;
};

struct network {
    struct channel *channels;   /* By the index of the node. */
    size_t n_channels;
    const struct controller_options *options;
    int timeout_msec;
    struct db *db;
    struct dial_in *dial_in;

    size_t n_rejections;
    network_dump_func *dump;
    void *dump_aux;
};

static void handle_event(struct switch_conn *, const struct switch_event *,
                         void *channel);

static struct switch_conn_settings
channel_settings(struct channel *channel)
{
    return (struct switch_conn_settings) {
        .versions = channel->network->options->versions,
        .callback = handle_event,
        .aux = channel,
    };
}

/* 'nodes' may not grow from here on.  Watches 'db' while it waits. */
struct network *
network_create(const struct nodes *nodes,
               const struct controller_options *options, int timeout_msec,
               struct db *db)
{
    struct network *network = xmalloc(sizeof *network);

    *network = (struct network) {
        .channels = xcalloc(nodes->n, sizeof *network->channels),
        .n_channels = nodes->n,
        .options = options,
        .timeout_msec = timeout_msec,
        .db = db,
        .dial_in = dial_in_create(options->versions),
    };
    for (size_t i = 0; i < nodes->n; i++) {
        struct channel *channel = &network->channels[i];

        channel->network = network;
        channel->node = nodes->all[i];
        if (!channel->node->is_gone) {
            struct switch_conn_settings settings = channel_settings(channel);

            channel->caller = dial_in_expect(
                network->dial_in, node_target(channel->node), &settings);
        }
    }
    return network;
}

void
network_destroy(struct network *network)
{
    for (size_t i = 0; i < network->n_channels; i++) {
        switch_conn_close(network->channels[i].conn);
        free(network->channels[i].failure);
    }
    dial_in_destroy(network->dial_in);
    free(network->channels);
    free(network);
}

static void
fail(struct channel *channel, const char *reason)
{
    if (!channel->failure) {
        channel->failure = xasprintf("%s: %s", node_target(channel->node),
                                     reason);
    }
}

static void
report_rejection(struct channel *channel, const struct switch_event *event)
{
    struct path *path = (struct path *) (uintptr_t) event->tag;

    if (path) {
        path->was_rejected = true;
    }
    if (channel->network->n_rejections++ < MAX_REJECTIONS_SHOWN) {
        struct ds s = DS_EMPTY_INITIALIZER;

        ds_put_format(&s, "switch %s answered ", channel->node->name);
        if (path) {
            ds_put_format(&s, "%s for ", ofperr_to_string(event->error));
            path_format(path, &s);
        } else {
            switch_event_format_rejection(event, &s);
        }
        ovs_error(0, "%s", ds_cstr(&s));
        ds_destroy(&s);
    }
}

static void
handle_event(struct switch_conn *conn OVS_UNUSED,
             const struct switch_event *event, void *channel_)
{
    struct channel *channel = channel_;
    struct network *network = channel->network;

    channel->last_heard = time_msec();
    if (event->type == SWITCH_DOWN) {
        fail(channel, "connection lost");
    } else if (event->type == SWITCH_CONFIRMED) {
        channel->n_awaited--;
    } else if (event->type == SWITCH_REJECTED) {
        report_rejection(channel, event);
        if (network->dump) {
            fail(channel, "it did not list its entries");
        }
    } else if (event->type == SWITCH_FLOW && network->dump) {
        network->dump(channel->node, event->flow, network->dump_aux);
    }
}

/* Starts to connect to 'node', unless that has been done. */
void
network_connect(struct network *network, const struct node *node)
{
    struct channel *channel = &network->channels[node->index];

    if (channel->conn || channel->awaits_call || channel->failure
        || node->is_gone) {
        return;
    }

    channel->failure = controller_options_check_ssl(network->options,
                                                    node_target(node));
    if (!channel->failure) {
        channel->failure = (channel->caller ? caller_listen(channel->caller)
                            : switch_target_check(node_target(node)));
    }
    if (!channel->failure && channel->caller) {
        channel->awaits_call = true;
    } else if (!channel->failure) {
        struct switch_conn_settings settings = channel_settings(channel);

        channel->conn = switch_conn_open(node_target(node), &settings);
    }
}

void
network_connect_path(struct network *network, const struct path *path)
{
    for (size_t i = 0; i < path->n_hops; i++) {
        network_connect(network, path->hops[i].node);
    }
}

/* The result holds as of the last network_sync(). */
bool
network_is_connected(const struct network *network, const struct node *node)
{
    return network->channels[node->index].conn != NULL;
}

/* Returns why 'node' has failed, or NULL if it has not. */
const char *
network_failure(const struct network *network, const struct node *node)
{
    return network->channels[node->index].failure;
}

/* Returns true if 'node' is drained, and has failed. */
bool
network_is_off_for_maintenance(const struct network *network,
                               const struct node *node)
{
    return node->is_drained && network_failure(network, node);
}

/* Returns true if what was sent for 'path' to its hops from 'start' up to
 * 'end' has taken effect. */
bool
network_succeeded(const struct network *network, const struct path *path,
                  size_t start, size_t end)
{
    for (size_t i = start; i < end; i++) {
        if (network_failure(network, path->hops[i].node)) {
            return false;
        }
    }
    return !path->was_rejected;
}

size_t
network_n_rejections(const struct network *network)
{
    return network->n_rejections;
}

/* 'node' must be connected. */
const struct ofputil_port_map *
network_ports(const struct network *network, const struct node *node)
{
    return &switch_conn_info(network->channels[node->index].conn)->ports;
}

/* Warns of the first two connected switches with one datapath ID.  It is no
 * error, because nothing stops different switches from having the same. */
void
network_warn_of_aliases(const struct network *network)
{
    struct shash by_id = SHASH_INITIALIZER(&by_id);

    for (size_t i = 0; i < network->n_channels; i++) {
        const struct channel *channel = &network->channels[i];
        char id[16 + 1];

        if (!channel->conn) {
            continue;
        }
        snprintf(id, sizeof id, "%016"PRIx64,
                 switch_conn_info(channel->conn)->datapath_id);

        const struct node *other = shash_replace(&by_id, id, channel->node);
        if (other) {
            ovs_error(0, "warning: %s and %s seem to be the same switch, with "
                      "datapath ID %s", other->name, channel->node->name, id);
            break;
        }
    }
    shash_destroy(&by_id);
}

/* Ports. */

/* Asks the connected switches about their ports again.  Not every connection
 * is told of changes. */
void
network_refresh_ports(struct network *network)
{
    for (size_t i = 0; i < network->n_channels; i++) {
        struct channel *channel = &network->channels[i];

        if (channel->conn) {
            switch_conn_send(channel->conn,
                             ofputil_encode_port_desc_stats_request(
                                 switch_conn_info(channel->conn)->version,
                                 OFPP_ANY), 0);
            channel->n_unconfirmed++;
        }
    }
    network_sync(network);
}

/* Returns true if the switch is connected, and 'port' is not dead. */
bool
network_port_is_live(const struct network *network, struct port port)
{
    const struct switch_conn *conn = network->channels[port.node->index].conn;

    return conn && switch_info_port_is_live(switch_conn_info(conn),
                                            port.number);
}

/* Returns NULL unless 'port' is known to be dead.  Otherwise, says so, in a
 * string for the caller to free. */
char *
network_port_fault(const struct network *network, struct port port)
{
    if (!network_is_connected(network, port.node)
        || network_port_is_live(network, port)) {
        return NULL;
    }

    bool exists = namemap_find_by_number(
        &network_ports(network, port.node)->map, ofp_to_u16(port.number));
    return xasprintf("port "PORT_FMT" %s", PORT_ARGS(port),
                     exists ? "is down" : "does not exist");
}

static char *
find_fault(const struct network *network, const struct path *path,
           size_t start, size_t end)
{
    char *fault = NULL;

    for (size_t i = start; i < end && !fault; i++) {
        fault = network_port_fault(network, path_port(path, i));
    }
    return fault;
}

/* Like network_port_fault(), for the first dead port of 'path'. */
char *
network_find_dead_port(const struct network *network, const struct path *path)
{
    return find_fault(network, path, 0, 2 * path->n_hops);
}

/* The same, but only for the ports between its switches. */
char *
network_find_dead_link(const struct network *network, const struct path *path)
{
    return find_fault(network, path, 1, 2 * path->n_hops - 1);
}

/* Waiting. */

/* Each end gives the other only a second to say hello, and then hangs up.  On
 * a busy machine that is worth another try. */
static bool
may_pass(int error)
{
    return (error == ETIMEDOUT || error == EOF || error == ECONNRESET
            || error == EPIPE);
}

/* Returns true if 'channel' is still being waited for. */
static bool
channel_run(struct channel *channel)
{
    struct switch_conn *conn = channel->conn;

    switch_conn_run(conn);

    int error = switch_conn_last_error(conn);
    if (error && !may_pass(error) && !switch_conn_is_up(conn)) {
        fail(channel, ovs_retval_to_string(error));
    }

    long long int due = channel->last_heard + channel->network->timeout_msec;
    bool is_busy = channel->n_awaited || !switch_conn_is_up(conn);
    if (is_busy && time_msec() >= due) {
        fail(channel, "timed out");
    }

    if (channel->failure) {
        switch_conn_close(conn);
        channel->conn = NULL;
        return false;
    } else if (is_busy) {
        poll_timer_wait_until(due);
    }
    return is_busy;
}

/* Returns true if the switch of 'channel' may still call. */
static bool
channel_await_call(struct channel *channel)
{
    long long int due = channel->last_heard + channel->network->timeout_msec;

    channel->conn = caller_take(channel->caller);
    if (!channel->conn && time_msec() >= due) {
        char *reason = caller_explain_absence(channel->caller);

        fail(channel, reason);
        free(reason);
    }

    channel->awaits_call = !channel->conn && !channel->failure;
    if (channel->awaits_call) {
        poll_timer_wait_until(due);
    }
    return channel->awaits_call;
}

/* Serves the connections until none is awaited and 'until' has come. */
static void
serve(struct network *network, long long int until)
{
    for (;;) {
        bool is_busy = time_msec() < until;

        if (is_busy) {
            poll_timer_wait_until(until);
        }
        db_run(network->db);
        dial_in_run(network->dial_in);
        for (size_t i = 0; i < network->n_channels; i++) {
            if (network->channels[i].awaits_call) {
                is_busy |= channel_await_call(&network->channels[i]);
            }
            if (network->channels[i].conn) {
                is_busy |= channel_run(&network->channels[i]);
            }
        }
        if (!is_busy) {
            return;
        }

        db_wait(network->db);
        dial_in_wait(network->dial_in);
        for (size_t i = 0; i < network->n_channels; i++) {
            if (network->channels[i].conn) {
                switch_conn_wait(network->channels[i].conn);
            }
        }
        poll_block();
    }
}

static void
send_barrier(struct channel *channel)
{
    switch_conn_barrier(channel->conn, 0);
    channel->n_unconfirmed = 0;
    channel->n_awaited++;
}

/* Waits until each switch is connected and has done what it was asked, or has
 * failed. */
void
network_sync(struct network *network)
{
    for (size_t i = 0; i < network->n_channels; i++) {
        struct channel *channel = &network->channels[i];

        if (channel->conn) {
            if (channel->n_unconfirmed) {
                send_barrier(channel);
            }
            switch_conn_flush(channel->conn);
        }
        channel->last_heard = time_msec();
    }
    serve(network, 0);
}

/* Must follow a network_sync(). */
void
network_sleep(struct network *network, int msec)
{
    /* The clock may be about to tick. */
    serve(network, msec ? time_msec() + msec + 1 : 0);
}

/* Requests. */

typedef void send_func(struct switch_conn *, const struct ofputil_flow_mod *,
                       uint64_t tag);

static void
send_flow_mod(struct network *network, const struct node *node,
              send_func *send, const struct ofputil_flow_mod *fm,
              struct path *cause)
{
    struct channel *channel = &network->channels[node->index];

    if (channel->conn) {
        ovs_assert(switch_conn_is_up(channel->conn));
        send(channel->conn, fm, (uintptr_t) cause);
        if (++channel->n_unconfirmed >= BARRIER_INTERVAL) {
            send_barrier(channel);
        }
    } else {
        ovs_assert(channel->failure || node->is_gone);
    }
}

static void
send_entry(struct network *network, send_func *send, struct path *path,
           size_t hop)
{
    struct ofputil_flow_mod fm;

    entry_init(&fm, path, hop, network->options);
    send_flow_mod(network, path->hops[hop].node, send, &fm, path);
    flow_mod_destroy(&fm);
}

void
network_add_entry(struct network *network, struct path *path, size_t hop)
{
    send_entry(network, switch_conn_flow_mod, path, hop);
}

void
network_delete_entry(struct network *network, struct path *path, size_t hop)
{
    send_entry(network, switch_conn_delete, path, hop);
}

void
network_delete(struct network *network, const struct node *node,
               const struct ofputil_flow_mod *fm)
{
    send_flow_mod(network, node, switch_conn_delete, fm, NULL);
}

/* Calls 'dump' for each of our entries on each connected switch. */
void
network_dump(struct network *network, network_dump_func *dump, void *aux)
{
    for (size_t i = 0; i < network->n_channels; i++) {
        struct channel *channel = &network->channels[i];

        if (channel->conn) {
            switch_conn_dump(channel->conn, cookie_make(network->options, 0),
                             COOKIE_MARK_MASK, 0);
            channel->n_awaited++;
        }
    }
    network->dump = dump;
    network->dump_aux = aux;
    network_sync(network);
    network->dump = NULL;
}

/* Returns how many entries, ours or not, each switch has in our table, as an
 * array for the caller to free.  It has 0 for one that is not connected. */
size_t *
network_count_entries(struct network *network)
{
    size_t *counts = xcalloc(network->n_channels, sizeof *counts);

    for (size_t i = 0; i < network->n_channels; i++) {
        if (network->channels[i].conn) {
            switch_conn_count(network->channels[i].conn, 0);
            network->channels[i].n_awaited++;
        }
    }
    network_sync(network);
    for (size_t i = 0; i < network->n_channels; i++) {
        const struct switch_conn *conn = network->channels[i].conn;

        if (conn) {
            counts[i] = switch_conn_info(conn)->n_entries[
                network->options->table_id];
        }
    }
    return counts;
}
