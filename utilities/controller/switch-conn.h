/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SWITCH_CONN_H
#define UTILITIES_SWITCH_CONN_H 1

/* A controller's connection to one switch, in OpenFlow 1.3 or later.
 *
 * Nothing here blocks.  Requests queue up and go out together, without waiting
 * for replies.  Each takes a tag of the caller's choice, which comes back in
 * the events that the request causes.  A request has taken effect, or has been
 * rejected, once a later barrier is confirmed.
 *
 * A connection that drops comes back by itself, unless it was accepted.  What
 * was not confirmed by then may or may not have happened.  A reply that cannot
 * be decoded drops the connection, so a dump that is confirmed is complete.
 *
 *     for (;;) {
 *         switch_conn_run(conn);      // Calls back with events.
 *         ...send requests...
 *         switch_conn_wait(conn);     // Flushes them.
 *         poll_block();
 *     }
 *
 * Not thread-safe.  The callback may send, but not close the connection. */

#include "utilities/controller/switch-info.h"

struct ds;
struct flow_set;
struct ofpact;
struct ofputil_flow_mod;
struct packet_report;
struct switch_conn;
struct vconn;

enum switch_event_type {
    SWITCH_UP,                  /* Requests may be sent. */
    SWITCH_DOWN,                /* From here on they are dropped. */

    /* These have the 'tag' of their request. */
    SWITCH_CONFIRMED,           /* The reply to a barrier. */
    SWITCH_REJECTED,            /* Has 'error' and 'request'. */
    SWITCH_FLOW,                /* Has 'flow', one entry of a dump. */

    /* These come only if 'is_controller'. */
    SWITCH_PACKET,              /* Has 'packet'. */
    SWITCH_REMOVED,             /* Has 'removed'. */
    SWITCH_PORT,                /* Has 'port', now live or no longer so. */
};

/* What this points to lasts until the callback returns. */
struct switch_event {
    enum switch_event_type type;
    uint64_t tag;
    enum ofperr error;
    union {
        const struct ofpbuf *request;
        const struct ofputil_flow_stats *flow;
        const struct packet_report *packet;
        const struct ofputil_flow_removed *removed;
        ofp_port_t port;
    };
};

void switch_event_format_rejection(const struct switch_event *, struct ds *);

struct switch_conn_settings {
    uint32_t versions;          /* Bitmap of OpenFlow versions. */
    bool is_controller;         /* Ask for packets and removed entries? */
    void (*callback)(struct switch_conn *, const struct switch_event *,
                     void *aux);
    void *aux;
};

struct switch_conn *switch_conn_open(const char *name,
                                     const struct switch_conn_settings *);
struct switch_conn *switch_conn_accept(struct vconn *,
                                       const struct switch_conn_settings *);
void switch_conn_close(struct switch_conn *);

void switch_conn_run(struct switch_conn *);
void switch_conn_wait(struct switch_conn *);
void switch_conn_flush(struct switch_conn *);
void switch_conn_reconnect(struct switch_conn *);
void switch_conn_hold_reports(struct switch_conn *, bool hold);
void switch_conn_note_departures(struct switch_conn *, struct flow_set *);
void switch_conn_note_replacement(struct switch_conn *,
                                  const struct ofputil_flow_mod *);

const char *switch_conn_name(const struct switch_conn *);
const struct switch_info *switch_conn_info(const struct switch_conn *);
bool switch_conn_is_up(const struct switch_conn *);
bool switch_conn_is_alive(const struct switch_conn *);
bool switch_conn_is_backlogged(const struct switch_conn *);
int switch_conn_last_error(const struct switch_conn *);

void switch_conn_send(struct switch_conn *, struct ofpbuf *, uint64_t tag);
void switch_conn_barrier(struct switch_conn *, uint64_t tag);
void switch_conn_flow_mod(struct switch_conn *,
                          const struct ofputil_flow_mod *, uint64_t tag);
void switch_conn_delete(struct switch_conn *, const struct ofputil_flow_mod *,
                        uint64_t tag);
void switch_conn_delete_marked(struct switch_conn *, uint8_t table_id,
                               ovs_be64 cookie, ovs_be64 mask, uint64_t tag);
void switch_conn_dump(struct switch_conn *, ovs_be64 cookie, ovs_be64 mask,
                      uint64_t tag);
void switch_conn_count(struct switch_conn *, uint64_t tag);
bool switch_conn_forward(struct switch_conn *, const struct packet_report *,
                         const struct ofpact *, size_t ofpacts_len,
                         uint64_t tag);

#endif /* utilities/controller/switch-conn.h */
