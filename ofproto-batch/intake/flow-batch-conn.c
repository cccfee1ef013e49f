/* SPDX-License-Identifier: Apache-2.0 */

/* One connection's part of flow-batch.h: when its SST commits, and when its
 * other messages may be handled. */

#include <config.h>
#include "ofproto-batch/intake/flow-batch.h"

#include <limits.h>

#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/followers/bridge-tcams.h"
#include "ofproto-batch/followers/megaflows/bridge-megaflows.h"
#include "ofproto-batch/intake/admission.h"
#include "ofproto-batch/intake/batch-commit.h"
#include "ofproto-batch/intake/bundle-commit.h"
#include "ofproto-batch/intake/dry-run.h"
#include "ofproto-batch/intake/flow-batch-private.h"
#include "ofproto-batch/intake/flow-dump.h"
#include "ofproto-batch/intake/held-barriers.h"
#include "ofproto-batch/intake/sender.h"
#include "ofproto-batch/intake/sst.h"
#include "ofproto-batch/intake/stop-on-error.h"
#include "ofproto-batch/lib/held-time.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-connection.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/rconn.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_batch);

/* Documentation/ and ovs-vswitchd.conf.db(5) state the following limits. */
#define MAX_PENDING_BYTES (64 * 1024 * 1024)    /* In all of a bridge. */
#define MAX_RULE_VISITS 2000000                 /* In one batch. */

/* A connection's turn in the main loop normally ends after TURN_MIN_MSGS
 * messages.  A run of Flow-Mods may go on for TURN_MSEC, which spreads the
 * cost of the rest of the loop.  TURN_MAX_MSGS ends it even if "time/stop" has
 * stopped the clock. */
#define TURN_MIN_MSGS 50
#define TURN_MAX_MSGS 50000
#define TURN_MSEC 10

struct flow_batch_conn {
    struct ovs_list node;       /* In 'batch->conns'. */
    struct flow_batch *batch;
    struct ofconn *ofconn;
    struct sender sender;

    struct sst sst;
    struct batch_commit commit;
    struct dry_run *dry_run;    /* If nonnull, it gets the Flow-Mods. */

    /* What keeps the connection from reading, besides its own transaction. */
    struct ticket ticket;       /* For the first two. */
    bool sst_is_due;            /* 'sst' is to be committed, for 'cause'. */
    enum commit_cause cause;
    struct ovs_list set_aside;  /* The "struct ofpbuf"s of one message. */
    struct flow_dump *dump;
    bool lingering;             /* Its peer has gone. */

    struct held_barriers barriers;
    bool changed_flows;         /* Might it have, since its last barrier? */
    bool queued_learns;         /* Might its packets have, since then? */

    /* The bridge's 'last_commit' when 'sst' got its first entry.  Counting
     * from later commits would let a busy connection hold back this one. */
    long long int timer_start;

    /* The current turn. */
    long long int turn_end;
    bool turn_over;
    bool in_flow_mods;          /* Was the last message a change? */
};

/* Committing. */

static bool
has_transaction(const struct flow_batch_conn *conn)
{
    const struct transaction *txn = conn->batch->ofproto->commit.open;

    return txn && txn->ofconn == conn->ofconn;
}

static void
sst_committed(struct batch_commit *bc, const struct commit_result *result)
{
    struct flow_batch_conn *conn = CONTAINER_OF(bc, struct flow_batch_conn,
                                                commit);
    struct flow_batch *batch = conn->batch;

    batch->pending_bytes -= conn->sst.n_bytes;
    sst_clear(&conn->sst);
    batch->last_commit = time_msec();
    conn->turn_over = batch->last_commit >= conn->turn_end;

    flow_batch_stats_add(&batch->stats, &conn->sender.counts, result);
    VLOG_DBG("%s: committed SST %"PRIu64" (%s): %"PRIuSIZE" flow_mods, "
             "%"PRIuSIZE" consolidated, %"PRIuSIZE" failed, %lld us",
             batch->ofproto->name, conn->sst.number,
             commit_cause_to_string(result->cause), result->n_flow_mods,
             result->n_consolidated, result->n_failed, result->usec);
}

static void
mark_due(struct flow_batch_conn *conn, enum commit_cause cause)
{
    if (!conn->sst_is_due) {
        conn->sst_is_due = true;
        conn->cause = cause;
    }
}

static void
start_commit(struct flow_batch_conn *conn)
    OVS_REQUIRES(ofproto_mutex)
{
    conn->sst_is_due = false;
    batch_commit_start(&conn->commit, conn->ofconn, &conn->sst, conn->cause,
                       sst_committed);
}

/* Commits what 'conn' has pending, as soon as its turn comes.  Returns true if
 * nothing is pending any more. */
static bool
commit(struct flow_batch_conn *conn, enum commit_cause cause)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (conn->sst.n && !has_transaction(conn)) {
        mark_due(conn, cause);
        ovs_mutex_lock(&ofproto_mutex);
        if (ticket_take_turn(&conn->ticket, conn->batch->ofproto)) {
            start_commit(conn);
        }
        ovs_mutex_unlock(&ofproto_mutex);
    }
    return !conn->sst.n;
}

/* Commits what 'conn' has pending, however long that takes. */
static void
commit_now(struct flow_batch_conn *conn, enum commit_cause cause)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = conn->batch->ofproto;

    if (conn->sst.n || has_transaction(conn)) {
        transaction_settle(ofproto);
    }
    if (conn->sst.n) {
        ticket_cancel(&conn->ticket);
        mark_due(conn, cause);
        start_commit(conn);
        transaction_settle(ofproto);
    }
}

/* Finishes any open transaction, and commits what every connection of 'batch'
 * has pending, for 'cause', before it returns. */
void
flow_batch_commit_all(struct flow_batch *batch, enum commit_cause cause)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct flow_batch_conn *conn;

    ovs_mutex_lock(&ofproto_mutex);
    transaction_settle(batch->ofproto);
    LIST_FOR_EACH (conn, node, &batch->conns) {
        commit_now(conn, cause);
    }
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Returns how many Flow-Mods the connections of 'batch' have pending. */
size_t
flow_batch_count_pending(const struct flow_batch *batch)
{
    const struct flow_batch_conn *conn;
    size_t n = 0;

    LIST_FOR_EACH (conn, node, &batch->conns) {
        n += conn->sst.n;
    }
    return n;
}

/* Connections. */

struct flow_batch_conn *
flow_batch_conn_create(struct flow_batch *batch, struct ofconn *ofconn)
{
    struct flow_batch_conn *conn = xzalloc(sizeof *conn);

    ovs_list_push_back(&batch->conns, &conn->node);
    conn->batch = batch;
    conn->ofconn = ofconn;
    sender_init(&conn->sender, batch, ofconn, &conn->sst);
    sst_init(&conn->sst);
    ticket_init(&conn->ticket);
    ovs_list_init(&conn->set_aside);
    held_barriers_init(&conn->barriers);
    return conn;
}

/* Commits what 'conn' has pending, then destroys it. */
void
flow_batch_conn_destroy(struct flow_batch_conn *conn)
    OVS_REQUIRES(ofproto_mutex)
{
    commit_now(conn, COMMIT_DISCONNECT);
    ticket_cancel(&conn->ticket);
    ofpbuf_list_delete(&conn->set_aside);
    flow_dump_destroy(conn->dump);
    dry_run_destroy(conn->dry_run);
    ovs_list_remove(&conn->node);
    sender_destroy(&conn->sender, conn->batch);
    sst_destroy(&conn->sst);
    held_barriers_destroy(&conn->barriers);
    free(conn);
}

static bool
awaits_tables(const struct flow_batch_conn *conn)
{
    return (conn->sst_is_due || !ovs_list_is_empty(&conn->set_aside)
            || has_transaction(conn));
}

/* Call when the peer of 'conn' has gone.  Returns true if 'conn' should stay
 * for another turn of the main loop, to carry out what it has received. */
bool
flow_batch_conn_lingers(struct flow_batch_conn *conn)
    OVS_REQUIRES(ofproto_mutex)
{
    if (conn->sst.n && !has_transaction(conn)) {
        mark_due(conn, COMMIT_DISCONNECT);
        if (ticket_take_turn(&conn->ticket, conn->batch->ofproto)) {
            start_commit(conn);
        }
    }
    conn->lingering = true;
    return awaits_tables(conn);
}

/* Returns true if 'conn' must not even wait for input. */
bool
flow_batch_conn_is_paused(const struct flow_batch_conn *conn)
{
    return (awaits_tables(conn) || conn->dump
            || held_barriers_are_full(&conn->barriers));
}

/* Returns true if 'conn', which has read 'n_read' messages in this turn of the
 * main loop, may read another. */
bool
flow_batch_conn_may_read(struct flow_batch_conn *conn, int n_read)
{
    if (!n_read) {
        conn->turn_end = time_msec() + TURN_MSEC;
        conn->turn_over = false;
    } else if (!(n_read % JOBS_PER_HELD_TIME)) {
        conn->turn_over = time_hold() >= conn->turn_end;
    }

    return (!conn->turn_over
            && n_read < (conn->in_flow_mods ? TURN_MAX_MSGS : TURN_MIN_MSGS));
}

/* Returns the connection on the bridge of 'conn' that has the most pending. */
static struct flow_batch_conn *
largest_conn(struct flow_batch_conn *conn)
{
    struct flow_batch_conn *largest = conn, *other;

    LIST_FOR_EACH (other, node, &conn->batch->conns) {
        if (other->sst.n_bytes > largest->sst.n_bytes) {
            largest = other;
        }
    }
    return largest;
}

static void
append_flow_mod(struct flow_batch_conn *conn, const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct flow_batch *batch = conn->batch;
    struct sst *sst = &conn->sst;
    size_t old_bytes = sst->n_bytes;

    if (!sst->n) {
        sst->number = batch->next_sst_number++;
        conn->timer_start = batch->last_commit;
    }
    sst_append(sst, conn->ofconn, oh);
    batch->pending_bytes += sst->n_bytes - old_bytes;

    if (sst->n >= batch->size.value) {
        commit(conn, COMMIT_SIZE);
    } else if (batch->pending_bytes >= MAX_PENDING_BYTES) {
        if (!commit(largest_conn(conn), COMMIT_MEMORY)) {
            commit(conn, COMMIT_MEMORY);
        }
    } else if (sst->n_visits >= MAX_RULE_VISITS) {
        commit(conn, COMMIT_WORK);
    }
}

/* If role request 'oh' is going to demote the primary controller, commits what
 * that controller sent while it had the right to. */
static void
commit_outgoing_primary(struct flow_batch *batch, const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofputil_role_request request;
    struct flow_batch_conn *conn;

    LIST_FOR_EACH (conn, node, &batch->conns) {
        if (conn->sst.n
            && ofconn_get_role(conn->ofconn) == OFPCR12_ROLE_PRIMARY
            && !ofputil_decode_role_message(oh, &request)
            && request.role == OFPCR12_ROLE_PRIMARY) {
            flow_batch_conn_sync(conn);
        }
    }
}

/* Returns the time_msec() before which no barrier may be answered. */
static long long int
barrier_time(const struct flow_batch *batch)
{
    return batch->tcams ? bridge_tcams_barrier_time(batch->tcams) : LLONG_MIN;
}

/* Returns true if the reply to barrier 'oh' has to wait. */
static bool
hold_barrier(struct flow_batch_conn *conn, const struct ofp_header *oh)
{
    struct flow_batch *batch = conn->batch;
    long long int until = LLONG_MIN;
    uint64_t ticket = 0;

    if (conn->changed_flows) {
        conn->changed_flows = false;
        until = barrier_time(batch);
        if (batch->barrier.value == BARRIER_DATAPATH) {
            ticket = megaflows_request_pass(batch->ofproto);
        }
    }
    return held_barriers_hold(&conn->barriers, oh, until, ticket);
}

/* A client that hangs up and comes back can tell by a barrier that what it
 * sent before is in. */
static bool
has_lingering_conn(const struct flow_batch *batch)
{
    const struct flow_batch_conn *conn;

    LIST_FOR_EACH (conn, node, &batch->conns) {
        if (conn->lingering) {
            return true;
        }
    }
    return false;
}

/* Commits what must come before message 'oh', of the given 'type', and waits
 * in line if 'oh' needs the tables.  Returns true once 'oh' may be handled. */
static bool
admit(struct flow_batch_conn *conn, enum ofptype type,
      const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofproto *ofproto = conn->batch->ofproto;
    bool is_barrier = type == OFPTYPE_BARRIER_REQUEST;

    if (type == OFPTYPE_ECHO_REPLY
        || (type == OFPTYPE_ECHO_REQUEST && !stop_on_error_is_request(oh))) {
        /* Keepalives must not defeat a time threshold.  Without one, keep the
         * order of replies for clients that use an echo as a barrier. */
        return conn->batch->time.value || commit(conn, COMMIT_TIME);
    } else if (!commit(conn, is_barrier ? COMMIT_BARRIER : COMMIT_MESSAGE)) {
        return false;
    }

    if (ticket_is_in_line(&conn->ticket)
        || (is_barrier
            && (conn->queued_learns || has_lingering_conn(conn->batch)
                || dry_run_awaits_barrier(conn->dry_run)))
        || message_needs_tables(ofproto, type, oh)) {
        ovs_mutex_lock(&ofproto_mutex);
        bool is_turn = ticket_take_turn(&conn->ticket, ofproto);
        ovs_mutex_unlock(&ofproto_mutex);

        conn->queued_learns &= !is_turn;
        return is_turn;
    }

    conn->queued_learns |= (ofproto->commit.open
                            && (type == OFPTYPE_PACKET_OUT
                                || type == OFPTYPE_NXT_RESUME));
    return true;
}

static void
run_dump(struct flow_batch_conn *conn)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (conn->dump && flow_dump_run(conn->dump)) {
        ovs_mutex_lock(&ofproto_mutex);
        flow_dump_destroy(conn->dump);
        ovs_mutex_unlock(&ofproto_mutex);
        conn->dump = NULL;
    }
}

/* Carries out Group-Mod 'oh', unless an earlier message has failed. */
static void
apply_group_mod_or_stop(struct flow_batch_conn *conn,
                        const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (!conn->commit.stopped) {
        enum ofperr error = ofproto_handle_group_mod(conn->ofconn, oh);

        if (error) {
            ofconn_send_error(conn->ofconn, oh, error);
            conn->commit.stopped = true;
        }
    }
}

/* Agrees to 'oh', for which stop_on_error_is_request() is true. */
static void
agree_to_stop(struct flow_batch_conn *conn, const struct ofp_header *oh)
{
    if (stop_on_error_is_dry_run(oh)) {
        dry_run_destroy(conn->dry_run);
        conn->dry_run = dry_run_create(conn->ofconn);
    } else {
        conn->commit.stop_on_error = true;
        conn->commit.stopped = false;
    }
    ofconn_send_reply(conn->ofconn, stop_on_error_encode_reply(oh));
}

/* Returns true if this has dealt with 'oh', which was admitted. */
static bool
handle_message(struct flow_batch_conn *conn, enum ofptype type,
               const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (type == OFPTYPE_BARRIER_REQUEST) {
        if (!dry_run_awaits_barrier(conn->dry_run)) {
            return hold_barrier(conn, oh);
        }
        dry_run_start(conn->dry_run, oh);
        return true;
    } else if (type == OFPTYPE_BUNDLE_CONTROL) {
        return bundle_commit_start(conn->ofconn, oh, &conn->batch->stats,
                                   &conn->sender.counts);
    } else if (type == OFPTYPE_ECHO_REQUEST && stop_on_error_is_request(oh)) {
        agree_to_stop(conn, oh);
        return true;
    } else if (type == OFPTYPE_GROUP_MOD && conn->commit.stop_on_error) {
        apply_group_mod_or_stop(conn, oh);
        return true;
    } else if (type == OFPTYPE_NXT_TLV_TABLE_MOD) {
        /* Decoded Flow-Mods point into the TLV table. */
        flow_batch_commit_all(conn->batch, COMMIT_MESSAGE);
    } else if (type == OFPTYPE_ROLE_REQUEST) {
        commit_outgoing_primary(conn->batch, oh);
    }

    struct rule_collection *result = (type == OFPTYPE_FLOW_STATS_REQUEST
                                      ? dry_run_next_result(conn->dry_run)
                                      : NULL);
    conn->dump = (result ? flow_dump_from_rules(conn->ofconn, oh, result)
                  : flow_dump_create(conn->ofconn, type, oh));
    return conn->dump != NULL;
}

/* Must see each message, of the given 'type', before ofproto does.  'msgs'
 * has its parts.  Returns true if it has dealt with the message, or will hand
 * it back in flow_batch_conn_resume().  Returns false if ofproto should. */
bool
flow_batch_conn_receive(struct flow_batch_conn *conn, enum ofptype type,
                        const struct ovs_list *msgs)
    OVS_EXCLUDED(ofproto_mutex)
{
    const struct ofp_header *oh = ofpbuf_from_list(msgs->next)->data;

    conn->in_flow_mods = (type == OFPTYPE_FLOW_MOD
                          || type == OFPTYPE_GROUP_MOD
                          || type == OFPTYPE_METER_MOD
                          || type == OFPTYPE_BUNDLE_ADD_MESSAGE);
    conn->changed_flows |= ((conn->in_flow_mods && !conn->dry_run)
                            || type == OFPTYPE_BUNDLE_CONTROL);
    if (type != OFPTYPE_FLOW_MOD && type != OFPTYPE_BUNDLE_ADD_MESSAGE) {
        time_let_go();
    }

    if (type == OFPTYPE_FLOW_MOD) {
        if (ofconn_get_role(conn->ofconn) == OFPCR12_ROLE_SECONDARY) {
            /* Nothing is pending, so ofproto's refusal comes in order. */
            flow_batch_stats_add_refusal(&conn->batch->stats,
                                         &conn->sender.counts);
            return false;
        } else if (conn->dry_run) {
            dry_run_add(conn->dry_run, oh);
        } else {
            append_flow_mod(conn, oh);
        }
        return true;
    }

    if (!admit(conn, type, oh)) {
        const struct ofpbuf *msg;

        LIST_FOR_EACH (msg, list_node, msgs) {
            ovs_list_push_back(&conn->set_aside,
                               &ofpbuf_clone(msg)->list_node);
        }
        return true;
    }
    return ovs_list_is_short(msgs) && handle_message(conn, type, oh);
}

/* Takes note that 'conn' is being sent an error about 'request', of which the
 * first 64 bytes may be all that is left. */
void
flow_batch_conn_note_error(struct flow_batch_conn *conn,
                           const struct ofp_header *request)
{
    enum ofpraw raw;

    /* A commit that fails blames such a message too. */
    if (conn->in_flow_mods
        && !ofpraw_decode_partial(&raw, request,
                                  MIN(ntohs(request->length), 64))
        && ofptype_from_ofpraw(raw) == OFPTYPE_BUNDLE_ADD_MESSAGE) {
        flow_batch_stats_add_bundle_refusal(&conn->batch->stats,
                                            &conn->sender.counts);
    }
}

/* Commits what 'conn' has pending, ahead of the reply to a message that
 * flow_batch_conn_receive() does not see. */
void
flow_batch_conn_sync(struct flow_batch_conn *conn)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    commit_now(conn, COMMIT_MESSAGE);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Begins the turn of 'conn' in the main loop, with whatever was waiting for
 * the tables.  Passes a message that was set aside to 'handle_openflow'. */
void
flow_batch_conn_resume(struct flow_batch_conn *conn,
                       void (*handle_openflow)(struct ofconn *,
                                               const struct ovs_list *))
    OVS_EXCLUDED(ofproto_mutex)
{
    if (!awaits_tables(conn)) {
        return;
    }

    /* Its replies to probes would go unread. */
    rconn_note_activity(ofconn_get_rconn(conn->ofconn));

    if (conn->sst_is_due) {
        commit(conn, conn->cause);
    }
    if (!conn->sst.n && !ovs_list_is_empty(&conn->set_aside)
        && !(ticket_is_in_line(&conn->ticket)
             && conn->batch->ofproto->commit.open)) {
        struct ovs_list msgs;

        ovs_list_move(&msgs, &conn->set_aside);
        ovs_list_init(&conn->set_aside);
        handle_openflow(conn->ofconn, &msgs);
        ofpbuf_list_delete(&msgs);
    }
}

static long long int
conn_deadline(const struct flow_batch_conn *conn)
{
    return conn->timer_start + conn->batch->time.value;
}

/* Ends the turn of 'conn' in the main loop. */
void
flow_batch_conn_run(struct flow_batch_conn *conn)
    OVS_EXCLUDED(ofproto_mutex)
{
    time_let_go();
    if (conn->sst.n >= conn->batch->size.value) {
        commit(conn, COMMIT_SIZE);
    } else if (conn->sst.n && time_msec() >= conn_deadline(conn)) {
        commit(conn, COMMIT_TIME);
    }
    run_dump(conn);
    if (conn->barriers.n) {
        held_barriers_run(&conn->barriers, conn->ofconn,
                          barrier_time(conn->batch));
    }
}

void
flow_batch_conn_wait(const struct flow_batch_conn *conn)
{
    if (conn->lingering || !ovs_list_is_empty(&conn->set_aside)) {
        poll_immediate_wake();
    } else if (conn->sst.n) {
        poll_timer_wait_until(conn_deadline(conn));
    } else if (conn->dump) {
        flow_dump_wait(conn->dump);
    }
    held_barriers_wait(&conn->barriers, conn->batch->ofproto);
}
