/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/switch-conn.h"

#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-print.h"
#include "openvswitch/ofp-switch.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/rconn.h"
#include "openvswitch/vlog.h"
#include "socket-util.h"
#include "util.h"
#include "utilities/controller/flow-mod.h"
#include "utilities/controller/flow-set.h"
#include "utilities/controller/outbox.h"
#include "utilities/controller/packet-report.h"
#include "utilities/controller/replay.h"
#include "utilities/controller/switch-target.h"

VLOG_DEFINE_THIS_MODULE(switch_conn);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

#define PROBE_SECONDS 10
#define MAX_BACKOFF_SECONDS 2

#define MAX_RECEIVED_PER_RUN 1024 /* Lets other connections have a turn. */
#define BARRIER_INTERVAL 4096     /* Keeps the outbox short. */
#define FLUSH_BYTES 65536         /* Gets the switch started on a long run. */
#define BACKLOG_LIMIT (8 * BARRIER_INTERVAL)
#define MAX_HELD_PACKETS 16384

/* For the requests that this file makes. */
#define TAG_QUIET UINT64_MAX
#define TAG_CONFIGURED (UINT64_MAX - 1)
#define TAG_GREETED (UINT64_MAX - 2)
#define TAG_REPLAY (UINT64_MAX - 3)
#define FIRST_OWN_TAG TAG_REPLAY

enum conn_state { CONN_DOWN, CONN_GREETING, CONN_UP };

struct switch_conn {
    struct switch_conn_settings settings;
    struct rconn *rconn;
    unsigned int seqno;         /* Of 'rconn', when 'state' left CONN_DOWN. */
    enum conn_state state;

    struct switch_info info;
    uint32_t logged_high_port;

    struct outbox outbox;
    size_t n_since_barrier;
    struct replay replay;

    bool is_holding;
    struct ovs_list held;       /* Packet-ins and removals, as ofpbufs. */
    size_t n_held;

    struct flow_set *departures; /* May be NULL. */
};

/* Appends the error of a SWITCH_REJECTED 'event' and its request. */
void
switch_event_format_rejection(const struct switch_event *event, struct ds *s)
{
    char *request = ofp_to_string(event->request->data, event->request->size,
                                  NULL, NULL, 1);

    ds_put_format(s, "%s for %.*s", ofperr_to_string(event->error),
                  (int) strcspn(request, "\n"), request);
    free(request);
}

static struct switch_conn *
create(const struct switch_conn_settings *settings)
{
    struct switch_conn *conn = xzalloc(sizeof *conn);

    conn->settings = *settings;
    conn->rconn = rconn_create(PROBE_SECONDS, MAX_BACKOFF_SECONDS,
                               DSCP_DEFAULT, settings->versions);
    switch_info_init(&conn->info);
    outbox_init(&conn->outbox);
    replay_init(&conn->replay);
    ovs_list_init(&conn->held);
    return conn;
}

/* Starts to connect to 'name': a bridge, a socket or an active target. */
struct switch_conn *
switch_conn_open(const char *name, const struct switch_conn_settings *settings)
{
    struct switch_conn *conn = create(settings);
    char *target = switch_target_expand(name);

    rconn_connect(conn->rconn, target, name);
    free(target);
    return conn;
}

/* Takes ownership of 'vconn', from pvconn_accept(). */
struct switch_conn *
switch_conn_accept(struct vconn *vconn,
                   const struct switch_conn_settings *settings)
{
    struct switch_conn *conn = create(settings);

    rconn_connect_unreliably(conn->rconn, vconn, NULL);
    return conn;
}

/* Reports no SWITCH_DOWN. */
void
switch_conn_close(struct switch_conn *conn)
{
    if (conn) {
        rconn_destroy(conn->rconn);
        switch_info_destroy(&conn->info);
        outbox_destroy(&conn->outbox);
        replay_destroy(&conn->replay);
        ofpbuf_list_delete(&conn->held);
        free(conn);
    }
}

const char *
switch_conn_name(const struct switch_conn *conn)
{
    return rconn_get_name(conn->rconn);
}

/* The result is valid from SWITCH_UP on. */
const struct switch_info *
switch_conn_info(const struct switch_conn *conn)
{
    return &conn->info;
}

bool
switch_conn_is_up(const struct switch_conn *conn)
{
    return conn->state == CONN_UP;
}

/* Returns false once an accepted connection has reported its end. */
bool
switch_conn_is_alive(const struct switch_conn *conn)
{
    return conn->state != CONN_DOWN || rconn_is_alive(conn->rconn);
}

/* Returns true if the switch is so far behind that work should be shed. */
bool
switch_conn_is_backlogged(const struct switch_conn *conn)
{
    return outbox_count(&conn->outbox) > BACKLOG_LIMIT;
}

/* Returns why the connection last failed, for ovs_retval_to_string(), or 0 if
 * it never has. */
int
switch_conn_last_error(const struct switch_conn *conn)
{
    return rconn_get_last_error(conn->rconn);
}

/* Until it is called with NULL, adds to 'departures' the key of each entry
 * that is passed to switch_conn_delete() or reported as SWITCH_REMOVED. */
void
switch_conn_note_departures(struct switch_conn *conn,
                            struct flow_set *departures)
{
    conn->departures = departures;
}

/* Says that the entry with the key of 'fm' is being replaced, so a listing
 * that is under way may still show the old one. */
void
switch_conn_note_replacement(struct switch_conn *conn,
                             const struct ofputil_flow_mod *fm)
{
    if (conn->departures) {
        flow_set_add(conn->departures, fm);
    }
}

/* Sending. */

/* Hands the queued requests to the kernel, as far as it takes them. */
void
switch_conn_flush(struct switch_conn *conn)
{
    struct ofpbuf *unsent = outbox_take_unsent(&conn->outbox);

    if (unsent && conn->seqno == rconn_get_connection_seqno(conn->rconn)) {
        rconn_send_multiple(conn->rconn, unsent);
    } else {
        ofpbuf_delete(unsent);
    }
}

void
switch_conn_barrier(struct switch_conn *conn, uint64_t tag)
{
    if (conn->state != CONN_DOWN) {
        outbox_put(&conn->outbox,
                   ofputil_encode_barrier_request(conn->info.version), tag);
        conn->n_since_barrier = 0;
    }
}

/* Takes ownership of 'request', which must have no reply but an error. */
void
switch_conn_send(struct switch_conn *conn, struct ofpbuf *request,
                 uint64_t tag)
{
    if (conn->state == CONN_DOWN) {
        ofpbuf_delete(request);
        return;
    }

    outbox_put(&conn->outbox, request, tag);
    if (++conn->n_since_barrier >= BARRIER_INTERVAL) {
        switch_conn_barrier(conn, TAG_QUIET);
    }
    if (conn->outbox.unsent->size >= FLUSH_BYTES) {
        switch_conn_flush(conn);
    }
}

void
switch_conn_flow_mod(struct switch_conn *conn,
                     const struct ofputil_flow_mod *fm, uint64_t tag)
{
    if (conn->state == CONN_UP) {
        switch_conn_send(conn,
                         ofputil_encode_flow_mod(fm, conn->info.protocol),
                         tag);
    }
}

/* Deletes the entry with the key of 'fm', if it still has that cookie.
 *
 * Given all 64 bits, Open vSwitch walks every entry that has the cookie, which
 * can be most of them.  With one bit less, it looks up the key. */
void
switch_conn_delete(struct switch_conn *conn, const struct ofputil_flow_mod *fm,
                   uint64_t tag)
{
    struct ofputil_flow_mod delete = {
        .match = fm->match,
        .priority = fm->priority,
        .cookie = fm->new_cookie,
        .cookie_mask = htonll(UINT64_MAX >> 1),
        .table_id = fm->table_id,
        .command = OFPFC_DELETE_STRICT,
        .buffer_id = UINT32_MAX,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };

    switch_conn_flow_mod(conn, &delete, tag);
    if (conn->departures) {
        flow_set_add(conn->departures, &delete);
    }
}

/* Deletes the entries in 'table_id', or OFPTT_ALL, with 'cookie'/'mask'. */
void
switch_conn_delete_marked(struct switch_conn *conn, uint8_t table_id,
                          ovs_be64 cookie, ovs_be64 mask, uint64_t tag)
{
    struct match all = MATCH_CATCHALL_INITIALIZER;
    struct ofputil_flow_mod fm;

    flow_mod_init(&fm, table_id, 0, &all, 0);
    fm.command = OFPFC_DELETE;
    fm.cookie = cookie;
    fm.cookie_mask = mask;
    switch_conn_flow_mod(conn, &fm, tag);
    flow_mod_destroy(&fm);
}

/* A switch does not announce a change in how it treats fragments. */
static void
request_config(struct switch_conn *conn)
{
    if (conn->settings.is_controller) {
        switch_conn_send(conn, ofpraw_alloc(OFPRAW_OFPT_GET_CONFIG_REQUEST,
                                            conn->info.version, 0), TAG_QUIET);
    }
}

/* Asks for a SWITCH_FLOW for each entry with 'cookie'/'mask' as the requests
 * so far leave them, and then a SWITCH_CONFIRMED. */
void
switch_conn_dump(struct switch_conn *conn, ovs_be64 cookie, ovs_be64 mask,
                 uint64_t tag)
{
    struct ofputil_flow_stats_request fsr = {
        .match = MATCH_CATCHALL_INITIALIZER,
        .cookie = cookie,
        .cookie_mask = mask,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .table_id = OFPTT_ALL,
    };

    if (conn->state == CONN_UP) {
        if (conn->n_since_barrier) {
            switch_conn_barrier(conn, TAG_QUIET);
        }
        switch_conn_send(conn, ofputil_encode_flow_stats_request(
                             &fsr, conn->info.protocol), tag);
        request_config(conn);
        switch_conn_barrier(conn, tag);
    }
}

/* Asks for the size of each table, which takes the switch no search, and then
 * for a SWITCH_CONFIRMED. */
void
switch_conn_count(struct switch_conn *conn, uint64_t tag)
{
    if (conn->state == CONN_UP) {
        switch_conn_send(conn, ofpraw_alloc(OFPRAW_OFPST_TABLE_REQUEST,
                                            conn->info.version, 0), tag);
        switch_conn_barrier(conn, tag);
    }
}

static void
add_replay(struct switch_conn *conn, struct ofpbuf *packet_out)
{
    const char *problem = replay_add(&conn->replay, packet_out);

    if (problem) {
        VLOG_WARN_RL(&rl, "%s: dropping a packet, because %s",
                     switch_conn_name(conn), problem);
    }
}

static void
send_replays(struct switch_conn *conn)
{
    struct ovs_list packet_outs;
    struct ofpbuf *msg;

    replay_end_round(&conn->replay, &packet_outs);
    switch_conn_barrier(conn, TAG_QUIET);
    LIST_FOR_EACH_POP (msg, list_node, &packet_outs) {
        switch_conn_send(conn, msg, TAG_QUIET);
    }
}

/* Sends 'packet' on, as an entry with 'ofpacts' would.
 *
 * On a standard switch, only that entry can take it on to a later table.  The
 * caller must send the entry by the next switch_conn_wait(), or when a barrier
 * that it sends by then is confirmed.  The entry counts the packet, and this
 * returns false to say so.  See replay.h. */
bool
switch_conn_forward(struct switch_conn *conn,
                    const struct packet_report *packet,
                    const struct ofpact *ofpacts, size_t ofpacts_len,
                    uint64_t tag)
{
    bool is_replay;
    struct ofpbuf *msg = packet_report_encode_out(packet, ofpacts, ofpacts_len,
                                                  &conn->info, &is_replay);
    if (msg && is_replay) {
        add_replay(conn, msg);
    } else if (msg) {
        switch_conn_send(conn, msg, tag);
    }
    return !is_replay;
}

/* Receiving. */

static void
report(struct switch_conn *conn, struct switch_event event)
{
    conn->settings.callback(conn, &event, conn->settings.aux);
}

static void
finish_greeting(struct switch_conn *conn)
{
    switch_conn_send(conn, ofputil_encode_port_desc_stats_request(
                         conn->info.version, OFPP_ANY), TAG_QUIET);
    switch_conn_barrier(conn, TAG_GREETED);
}

static void
greet(struct switch_conn *conn)
{
    enum ofp_version version = rconn_get_version(conn->rconn);

    conn->state = CONN_GREETING;
    conn->seqno = rconn_get_connection_seqno(conn->rconn);
    switch_info_reset(&conn->info, version);

    switch_conn_send(conn,
                     ofpraw_alloc(OFPRAW_OFPT_FEATURES_REQUEST, version, 0),
                     TAG_QUIET);
    if (conn->settings.is_controller) {
        /* The ports wait for receive_config(), so no change is missed. */
        switch_conn_send(conn, ofpraw_alloc(OFPRAW_OFPST_DESC_REQUEST, version,
                                            0), TAG_QUIET);
        request_config(conn);
        switch_conn_barrier(conn, TAG_CONFIGURED);
    } else {
        finish_greeting(conn);
    }
}

/* Open vSwitch reports nothing on a management socket until it is given a
 * length.  The rest of the configuration belongs to the whole switch. */
static void
receive_config(struct switch_conn *conn, const struct ofp_header *oh)
{
    struct ofputil_switch_config config;

    ofputil_decode_get_config_reply(oh, &config);
    conn->info.frag = config.frag;
    if (conn->state == CONN_GREETING) {
        config.miss_send_len = UINT16_MAX;
        switch_conn_send(conn, ofputil_encode_set_config(&config, oh->version),
                         TAG_QUIET);
    }
}

static void
receive_barrier(struct switch_conn *conn, ovs_be32 xid, uint64_t tag)
{
    outbox_confirm(&conn->outbox, xid);
    if (tag == TAG_CONFIGURED) {
        finish_greeting(conn);
    } else if (tag == TAG_REPLAY) {
        send_replays(conn);
    } else if (tag == TAG_GREETED) {
        conn->state = CONN_UP;
        report(conn, (struct switch_event) { .type = SWITCH_UP });
    } else if (tag != TAG_QUIET) {
        report(conn, (struct switch_event) { SWITCH_CONFIRMED, .tag = tag });
    }
}

/* A proxy in front of Open vSwitch may pass on its name but not its
 * extensions.  Returns true if that is why 'event' refuses a packet, which
 * then goes through the tables instead. */
static bool
replay_refused_packet(struct switch_conn *conn,
                      const struct switch_event *event)
{
    enum ofptype type;

    if (!conn->info.is_open_vswitch || event->tag >= FIRST_OWN_TAG
        || (event->error != OFPERR_OFPBAC_BAD_TYPE
            && event->error != OFPERR_OFPBAC_BAD_VENDOR
            && event->error != OFPERR_OFPBAC_BAD_VENDOR_TYPE
            && event->error != OFPERR_OFPBAC_BAD_SET_TYPE)
        || ofptype_decode(&type, event->request->data)
        || type != OFPTYPE_PACKET_OUT) {
        return false;
    }

    struct ofpbuf *msg = packet_out_to_replay(event->request,
                                              conn->info.protocol);
    if (!msg) {
        return false;
    }
    if (!conn->info.refuses_extensions) {
        VLOG_INFO("%s: a packet-out was refused (%s), so using only standard "
                  "actions", switch_conn_name(conn),
                  ofperr_to_string(event->error));
        conn->info.refuses_extensions = true;
    }
    add_replay(conn, msg);
    return true;
}

static void
receive_error(struct switch_conn *conn, const struct ofp_header *oh,
              const struct outbox_slot *slot)
{
    struct switch_event event = {
        .type = SWITCH_REJECTED,
        .tag = slot->tag,
        .error = ofperr_decode_msg(oh, NULL),
        .request = slot->request,
    };

    if (replay_refused_packet(conn, &event)) {
        return;
    } else if (slot->tag < FIRST_OWN_TAG) {
        report(conn, event);
    } else {
        struct ds s = DS_EMPTY_INITIALIZER;

        switch_event_format_rejection(&event, &s);
        VLOG_WARN_RL(&rl, "%s: %s", switch_conn_name(conn), ds_cstr(&s));
        ds_destroy(&s);
    }
}

static enum ofperr
receive_flows(struct switch_conn *conn, struct ofpbuf *msg, uint64_t tag)
{
    uint64_t stub[1024 / 8];
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(stub);
    struct ofputil_flow_stats fs;
    int error;

    /* This tells the decoder that it is at the start. */
    msg->header = NULL;
    while (!(error = ofputil_decode_flow_stats_reply(&fs, msg, false,
                                                     &ofpacts))) {
        report(conn, (struct switch_event) { SWITCH_FLOW, .tag = tag,
                                             .flow = &fs });
    }
    ofpbuf_uninit(&ofpacts);
    return error == EOF ? 0 : error;
}

static enum ofperr
receive_packet(struct switch_conn *conn, const struct ofp_header *oh)
{
    struct packet_report packet;
    enum ofperr error = packet_report_decode(&packet, oh, &conn->info);

    if (!error) {
        report(conn, (struct switch_event) { SWITCH_PACKET,
                                             .packet = &packet });
    } else if (error == OFPERR_OFPBMC_BAD_VALUE && conn->info.high_port) {
        VLOG_WARN_RL(&rl, "%s: ignoring a packet that seems to be from a port "
                     "numbered 65280 or above", switch_conn_name(conn));
        return 0;
    }
    return error;
}

static enum ofperr
receive_port_status(struct switch_conn *conn, const struct ofp_header *oh)
{
    ofp_port_t port;
    enum ofperr error = switch_info_take_port_status(&conn->info, oh, &port);

    if (port != OFPP_NONE && conn->settings.is_controller
        && conn->state == CONN_UP) {
        report(conn, (struct switch_event) { SWITCH_PORT, .port = port });
    }
    return error;
}

static void
log_high_port(struct switch_conn *conn)
{
    if (conn->info.high_port != conn->logged_high_port) {
        conn->logged_high_port = conn->info.high_port;
        if (conn->info.high_port) {
            VLOG_WARN_RL(&rl, "%s: cannot use port %"PRIu32", or any other "
                         "numbered 65280 or above", switch_conn_name(conn),
                         conn->info.high_port);
        }
    }
}

static enum ofperr
receive_removal(struct switch_conn *conn, const struct ofp_header *oh)
{
    struct ofputil_flow_removed fr;
    enum ofperr error = ofputil_decode_flow_removed(&fr, oh);

    if (!error) {
        fr.packet_count = fr.packet_count == UINT64_MAX ? 0 : fr.packet_count;
        fr.byte_count = fr.byte_count == UINT64_MAX ? 0 : fr.byte_count;
        if (conn->departures) {
            struct ofputil_flow_mod key;

            flow_mod_init(&key, fr.table_id, fr.priority, &fr.match,
                          fr.cookie);
            flow_set_add(conn->departures, &key);
            flow_mod_destroy(&key);
        }
        report(conn, (struct switch_event) { SWITCH_REMOVED, .removed = &fr });
    }
    return error;
}

static enum ofperr
receive_reply(struct switch_conn *conn, enum ofptype type, struct ofpbuf *msg)
{
    const struct ofp_header *oh = msg->data;
    const struct outbox_slot *slot = outbox_find(&conn->outbox, oh->xid);

    if (!slot) {
        VLOG_DBG_RL(&rl, "%s: ignoring %s", switch_conn_name(conn),
                    ofptype_get_name(type));
    } else if (type == OFPTYPE_BARRIER_REPLY) {
        receive_barrier(conn, oh->xid, slot->tag);
    } else if (type == OFPTYPE_ERROR) {
        receive_error(conn, oh, slot);
    } else if (type == OFPTYPE_FLOW_STATS_REPLY) {
        return receive_flows(conn, msg, slot->tag);
    } else if (type == OFPTYPE_TABLE_STATS_REPLY) {
        return switch_info_take_tables(&conn->info, msg);
    } else if (type == OFPTYPE_FEATURES_REPLY) {
        return switch_info_take_features(&conn->info, msg);
    } else if (type == OFPTYPE_DESC_STATS_REPLY) {
        switch_info_take_description(&conn->info, oh);
    } else if (type == OFPTYPE_PORT_DESC_STATS_REPLY) {
        return switch_info_take_ports(&conn->info, msg);
    } else if (type == OFPTYPE_GET_CONFIG_REPLY) {
        receive_config(conn, oh);
    }
    return 0;
}

static void
hold(struct switch_conn *conn, enum ofptype type, const struct ofpbuf *msg)
{
    if (type == OFPTYPE_FLOW_REMOVED || conn->n_held < MAX_HELD_PACKETS) {
        ovs_list_push_back(&conn->held, &ofpbuf_clone(msg)->list_node);
        conn->n_held++;
    } else {
        VLOG_WARN_RL(&rl, "%s: dropping a packet that came too early",
                     switch_conn_name(conn));
    }
}

/* The caller would take the next barrier to mean that it has the whole reply
 * to its request, so that barrier must not come. */
static void
handle_undecodable(struct switch_conn *conn, ovs_be32 xid, enum ofperr error)
{
    const struct outbox_slot *slot = outbox_find(&conn->outbox, xid);

    if (slot && slot->tag < FIRST_OWN_TAG) {
        VLOG_ERR_RL(&rl, "%s: cannot decode a reply (%s), so disconnecting",
                    switch_conn_name(conn), ofperr_to_string(error));
        switch_conn_reconnect(conn);
    } else {
        VLOG_WARN_RL(&rl, "%s: cannot decode a message (%s)",
                     switch_conn_name(conn), ofperr_to_string(error));
    }
}

/* Frees 'msg'. */
static void
receive(struct switch_conn *conn, struct ofpbuf *msg)
{
    const struct ofp_header *oh = msg->data;
    enum ofptype type;

    enum ofperr error = ofptype_decode(&type, oh);
    if (error) {
        /* Logged below. */
    } else if (type == OFPTYPE_PACKET_IN || type == OFPTYPE_FLOW_REMOVED) {
        if (!conn->settings.is_controller) {
            /* A switch that connected to us sends these unasked. */
        } else if (conn->is_holding || conn->state != CONN_UP) {
            hold(conn, type, msg);
        } else {
            error = (type == OFPTYPE_PACKET_IN ? receive_packet(conn, oh)
                     : receive_removal(conn, oh));
        }
    } else if (type == OFPTYPE_ECHO_REQUEST) {
        rconn_send(conn->rconn, ofputil_encode_echo_reply(oh), NULL);
    } else if (type == OFPTYPE_PORT_STATUS) {
        error = receive_port_status(conn, oh);
    } else {
        error = receive_reply(conn, type, msg);
    }

    if (error) {
        handle_undecodable(conn, oh->xid, error);
    }
    log_high_port(conn);
    ofpbuf_delete(msg);
}

/* While 'hold' is true, SWITCH_PACKET and SWITCH_REMOVED events wait. */
void
switch_conn_hold_reports(struct switch_conn *conn, bool hold_reports)
{
    conn->is_holding = hold_reports;
}

static bool
can_release(const struct switch_conn *conn)
{
    return conn->n_held && !conn->is_holding && conn->state == CONN_UP;
}

static void
track_connection(struct switch_conn *conn)
{
    if (conn->state != CONN_DOWN
        && conn->seqno != rconn_get_connection_seqno(conn->rconn)) {
        bool was_up = conn->state == CONN_UP;

        conn->state = CONN_DOWN;
        outbox_clear(&conn->outbox);
        replay_destroy(&conn->replay);
        replay_init(&conn->replay);
        ofpbuf_list_delete(&conn->held);
        conn->n_held = conn->n_since_barrier = 0;
        if (was_up) {
            report(conn, (struct switch_event) { .type = SWITCH_DOWN });
        }
    }
    if (conn->state == CONN_DOWN && rconn_is_connected(conn->rconn)) {
        greet(conn);
    }
}

void
switch_conn_run(struct switch_conn *conn)
{
    rconn_run(conn->rconn);
    track_connection(conn);

    for (int i = 0; i < MAX_RECEIVED_PER_RUN; i++) {
        struct ofpbuf *msg;

        if (can_release(conn)) {
            msg = ofpbuf_from_list(ovs_list_pop_front(&conn->held));
            conn->n_held--;
        } else if (!(msg = rconn_recv(conn->rconn))) {
            break;
        }
        receive(conn, msg);
    }
    track_connection(conn);
}

void
switch_conn_wait(struct switch_conn *conn)
{
    if (replay_start_round(&conn->replay)) {
        switch_conn_barrier(conn, TAG_REPLAY);
    }
    switch_conn_flush(conn);
    rconn_run_wait(conn->rconn);
    rconn_recv_wait(conn->rconn);
    if (can_release(conn)
        || (conn->state != CONN_DOWN
            && conn->seqno != rconn_get_connection_seqno(conn->rconn))) {
        poll_immediate_wake();
    }
}

/* Drops the connection, for when what the switch holds is in doubt. */
void
switch_conn_reconnect(struct switch_conn *conn)
{
    rconn_reconnect(conn->rconn);
}
