/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-batch.h"

#include <limits.h>

#include "ofproto-batch/commit/consolidate.h"
#include "ofproto-batch/commit/table-version.h"
#include "ofproto-batch/followers/bridge-tcams.h"
#include "ofproto-batch/intake/datapath-fence.h"
#include "ofproto-batch/intake/flow-batch-stats.h"
#include "ofproto-batch/intake/held-barriers.h"
#include "ofproto-batch/intake/sst.h"
#include "ofproto-batch/intake/stop-on-error.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto/connmgr.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-connection.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_batch);

/* Documentation/ and ovs-vswitchd.conf.db(5) state the following limits. */
#define DEFAULT_BATCH_SIZE 1000
#define MAX_PENDING_BYTES (64 * 1024 * 1024)    /* In all of a bridge. */
#define MAX_RULE_VISITS 2000000                 /* In one batch. */

/* A connection's turn in the main loop normally ends after TURN_MIN_MSGS
 * messages.  A run of Flow-Mods may go on for TURN_MSEC, which spreads the
 * cost of the rest of the loop.  TURN_MAX_MSGS ends it even if "time/stop" has
 * stopped the clock. */
#define TURN_MIN_MSGS 50
#define TURN_MAX_MSGS 50000
#define TURN_MSEC 10
#define TURN_CLOCK_INTERVAL 64  /* Messages between looks at the clock. */

/* What a barrier reply says has been updated. */
enum barrier_mode { BARRIER_TABLES, BARRIER_DATAPATH };

static const char *const barrier_names[] = {
    [BARRIER_TABLES] = "tables",
    [BARRIER_DATAPATH] = "datapath",
};

struct flow_batch {
    struct ofproto *ofproto;
    struct bridge_tcams *tcams; /* Barriers wait for their writes. */
    struct setting size;        /* The quantity threshold. */
    struct setting time;        /* The time threshold, in ms. */
    struct setting barrier;     /* An "enum barrier_mode". */

    struct ovs_list conns;      /* Contains "struct flow_batch_conn"s. */
    size_t pending_bytes;       /* Sum of their SSTs' 'n_bytes'. */
    uint64_t next_sst_number;
    long long int last_commit;  /* In time_msec(). */
    struct flow_batch_stats stats;
};

struct flow_batch_conn {
    struct ovs_list node;       /* In 'batch->conns'. */
    struct flow_batch *batch;
    struct ofconn *ofconn;

    struct sst sst;

    struct held_barriers barriers;
    bool changed_flows;         /* Might it have, since its last barrier? */

    /* The bridge's 'last_commit' when 'sst' got its first entry.  Counting
     * from later commits would let a busy connection hold back this one. */
    long long int timer_start;

    /* See stop-on-error.h. */
    bool stop_on_error;
    bool stopped;

    /* The current turn. */
    long long int turn_end;
    bool turn_over;
    bool in_flow_mods;          /* Was the last message one of a run? */
};

/* Contains "struct flow_batch"es, by name. */
static struct shash all_batches = SHASH_INITIALIZER(&all_batches);

/* Committing. */

static void
apply_sst(struct flow_batch_conn *conn, struct commit_result *result)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = conn->batch->ofproto;
    struct consolidator consolidator;
    struct sst_entry *entry;

    ofproto_begin_version(ofproto);
    consolidator_init(&consolidator, conn->ofconn, conn->sst.n);
    SST_FOR_EACH (entry, &conn->sst) {
        if (conn->stopped) {
            result->n_skipped++;
            continue;
        }

        const struct ofp_header *request = sst_entry_request(entry);
        enum ofperr error = (entry->error ? entry->error
                             : consolidator_apply(&consolidator, &entry->fm,
                                                  request));
        if (error) {
            ofconn_send_error(conn->ofconn, request, error);
            result->n_failed++;
            conn->stopped = conn->stop_on_error;
        }
    }
    result->n_consolidated = consolidator_finish(&consolidator);
    ofproto_end_version(ofproto);
}

static void
commit__(struct flow_batch_conn *conn, enum commit_cause cause)
    OVS_REQUIRES(ofproto_mutex)
{
    struct commit_result result = {
        .cause = cause,
        .n_flow_mods = conn->sst.n,
    };
    struct flow_batch *batch = conn->batch;
    long long int start = time_usec();

    apply_sst(conn, &result);
    batch->pending_bytes -= conn->sst.n_bytes;
    sst_clear(&conn->sst);

    long long int end = time_usec();
    result.usec = end - start;
    batch->last_commit = end / 1000;
    conn->turn_over = batch->last_commit >= conn->turn_end;

    flow_batch_stats_add(&batch->stats, &result);
    VLOG_DBG("%s: committed SST %"PRIu64" (%s): %"PRIuSIZE" flow_mods, "
             "%"PRIuSIZE" consolidated, %"PRIuSIZE" failed, %lld us",
             batch->ofproto->name, conn->sst.number,
             commit_cause_to_string(cause), result.n_flow_mods,
             result.n_consolidated, result.n_failed, result.usec);
}

static void
commit(struct flow_batch_conn *conn, enum commit_cause cause)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (conn->sst.n) {
        ovs_mutex_lock(&ofproto_mutex);
        commit__(conn, cause);
        ovs_mutex_unlock(&ofproto_mutex);
    }
}

static void
commit_all(struct flow_batch *batch, enum commit_cause cause)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct flow_batch_conn *conn;

    LIST_FOR_EACH (conn, node, &batch->conns) {
        commit(conn, cause);
    }
}

/* ovs-appctl commands. */

static void
flow_batch_unixctl_show(struct unixctl_conn *client, int argc OVS_UNUSED,
                        const char *argv[], void *aux OVS_UNUSED)
{
    const struct flow_batch *batch
        = bridge_command_find(client, &all_batches, argv[1]);
    if (!batch) {
        return;
    }

    const struct flow_batch_conn *conn;
    size_t n_pending = 0;
    LIST_FOR_EACH (conn, node, &batch->conns) {
        n_pending += conn->sst.n;
    }

    struct ds s = DS_EMPTY_INITIALIZER;
    ds_put_format(&s, "%s: %d\n", batch->size.key, batch->size.value);
    ds_put_format(&s, "%s: %d\n", batch->time.key, batch->time.value);
    flow_batch_stats_format(&batch->stats, n_pending, batch->pending_bytes,
                            &s);
    ovs_mutex_lock(&ofproto_mutex);
    ds_put_format(&s, "tables-version: %"PRIu64"\n",
                  batch->ofproto->tables_version);
    ovs_mutex_unlock(&ofproto_mutex);
    unixctl_command_reply(client, ds_cstr(&s));
    ds_destroy(&s);
}

static void
flow_batch_unixctl_flush(struct unixctl_conn *client, int argc OVS_UNUSED,
                         const char *argv[], void *aux OVS_UNUSED)
{
    struct flow_batch *batch
        = bridge_command_find(client, &all_batches, argv[1]);

    if (batch) {
        flow_batch_flush(batch);
        unixctl_command_reply(client, NULL);
    }
}

void
flow_batch_init(void)
{
    unixctl_command_register("flow-batch/show", "bridge", 1, 1,
                             flow_batch_unixctl_show, NULL);
    unixctl_command_register("flow-batch/flush", "bridge", 1, 1,
                             flow_batch_unixctl_flush, NULL);
}

/* Bridges. */

struct flow_batch *
flow_batch_create(struct ofproto *ofproto)
{
    struct flow_batch *batch = xzalloc(sizeof *batch);

    batch->ofproto = ofproto;
    setting_init(&batch->size, "flow-batch-size", DEFAULT_BATCH_SIZE,
                 1, INT_MAX);
    setting_init(&batch->time, "flow-batch-time", 0, 0, INT_MAX);
    setting_init_choice(&batch->barrier, "flow-batch-barrier", BARRIER_TABLES,
                        barrier_names, ARRAY_SIZE(barrier_names));
    ovs_list_init(&batch->conns);
    batch->last_commit = time_msec();
    shash_add(&all_batches, ofproto->name, batch);
    return batch;
}

/* 'batch' must have no connections left. */
void
flow_batch_destroy(struct flow_batch *batch)
{
    ovs_assert(ovs_list_is_empty(&batch->conns));
    shash_find_and_delete(&all_batches, batch->ofproto->name);
    setting_destroy(&batch->size);
    setting_destroy(&batch->time);
    setting_destroy(&batch->barrier);
    free(batch);
}

/* Takes the settings from the bridge's 'other_config'.  They also apply to
 * the Flow-Mods that are already pending. */
void
flow_batch_configure(struct flow_batch *batch, const struct smap *other_config)
{
    const char *bridge = batch->ofproto->name;

    if (setting_update(&batch->size, bridge, other_config)) {
        poll_immediate_wake();
    }
    if (setting_update(&batch->time, bridge, other_config)) {
        /* Otherwise the first batch would rarely wait at all. */
        batch->last_commit = time_msec();
    }
    setting_update(&batch->barrier, bridge, other_config);
}

/* Makes barrier replies wait for the writes of 'tcams', which may be null. */
void
flow_batch_set_tcams(struct flow_batch *batch, struct bridge_tcams *tcams)
{
    batch->tcams = tcams;
}

/* Commits what every connection has pending. */
void
flow_batch_flush(struct flow_batch *batch)
    OVS_EXCLUDED(ofproto_mutex)
{
    commit_all(batch, COMMIT_FLUSH);
}

/* Connections. */

struct flow_batch_conn *
flow_batch_conn_create(struct flow_batch *batch, struct ofconn *ofconn)
{
    struct flow_batch_conn *conn = xzalloc(sizeof *conn);

    ovs_list_push_back(&batch->conns, &conn->node);
    conn->batch = batch;
    conn->ofconn = ofconn;
    sst_init(&conn->sst);
    held_barriers_init(&conn->barriers);
    return conn;
}

/* Commits what 'conn' has pending, then destroys it. */
void
flow_batch_conn_destroy(struct flow_batch_conn *conn)
    OVS_REQUIRES(ofproto_mutex)
{
    if (conn->sst.n) {
        commit__(conn, COMMIT_DISCONNECT);
    }
    ovs_list_remove(&conn->node);
    sst_destroy(&conn->sst);
    held_barriers_destroy(&conn->barriers);
    free(conn);
}

/* Returns true if 'conn' must not even wait for input. */
bool
flow_batch_conn_is_paused(const struct flow_batch_conn *conn)
{
    return held_barriers_are_full(&conn->barriers);
}

/* Returns true if 'conn', which has read 'n_read' messages in this turn of the
 * main loop, may read another. */
bool
flow_batch_conn_may_read(struct flow_batch_conn *conn, int n_read)
{
    if (!n_read) {
        conn->turn_end = time_msec() + TURN_MSEC;
        conn->turn_over = false;
    } else if (!(n_read % TURN_CLOCK_INTERVAL)) {
        conn->turn_over = time_msec() >= conn->turn_end;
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
        commit(largest_conn(conn), COMMIT_MEMORY);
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
            commit(conn, COMMIT_MESSAGE);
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
    struct datapath_fence fence = { .stage = FENCE_PASSED };
    struct flow_batch *batch = conn->batch;
    long long int until = LLONG_MIN;

    if (conn->changed_flows) {
        conn->changed_flows = false;
        until = barrier_time(batch);
        if (batch->barrier.value == BARRIER_DATAPATH) {
            datapath_fence_start(&fence, batch->ofproto);
        }
    }
    return held_barriers_hold(&conn->barriers, oh, until, &fence);
}

/* Must see each message 'oh', of the given 'type', before ofproto does.
 * Returns true if it has dealt with 'oh', false if ofproto should. */
bool
flow_batch_conn_receive(struct flow_batch_conn *conn, enum ofptype type,
                        const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    conn->in_flow_mods = (type == OFPTYPE_FLOW_MOD
                          || type == OFPTYPE_BUNDLE_ADD_MESSAGE);
    conn->changed_flows |= (conn->in_flow_mods || type == OFPTYPE_GROUP_MOD
                            || type == OFPTYPE_METER_MOD
                            || type == OFPTYPE_BUNDLE_CONTROL);

    if (type == OFPTYPE_FLOW_MOD) {
        if (ofconn_get_role(conn->ofconn) == OFPCR12_ROLE_SECONDARY) {
            /* Nothing is pending, so ofproto's refusal comes in order. */
            flow_batch_stats_add_refusal(&conn->batch->stats);
            return false;
        }
        append_flow_mod(conn, oh);
        return true;
    }

    if (type == OFPTYPE_ECHO_REQUEST && stop_on_error_is_request(oh)) {
        commit(conn, COMMIT_MESSAGE);
        conn->stop_on_error = true;
        conn->stopped = false;
        ofconn_send_reply(conn->ofconn, stop_on_error_encode_reply(oh));
        return true;
    }

    if (type == OFPTYPE_ECHO_REQUEST || type == OFPTYPE_ECHO_REPLY) {
        /* Keepalives must not defeat a time threshold.  Without one, keep the
         * order of replies for clients that use an echo as a barrier. */
        if (!conn->batch->time.value) {
            commit(conn, COMMIT_TIME);
        }
    } else if (type == OFPTYPE_NXT_TLV_TABLE_MOD) {
        /* Decoded Flow-Mods point into the TLV table. */
        commit_all(conn->batch, COMMIT_MESSAGE);
    } else if (type == OFPTYPE_BARRIER_REQUEST) {
        commit(conn, COMMIT_BARRIER);
        return hold_barrier(conn, oh);
    } else {
        commit(conn, COMMIT_MESSAGE);
        if (type == OFPTYPE_ROLE_REQUEST) {
            commit_outgoing_primary(conn->batch, oh);
        }
    }
    return false;
}

/* Commits what 'conn' has pending, ahead of the reply to a message that
 * flow_batch_conn_receive() does not see. */
void
flow_batch_conn_sync(struct flow_batch_conn *conn)
    OVS_EXCLUDED(ofproto_mutex)
{
    commit(conn, COMMIT_MESSAGE);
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
    if (conn->sst.n >= conn->batch->size.value) {
        commit(conn, COMMIT_SIZE);
    } else if (conn->sst.n && time_msec() >= conn_deadline(conn)) {
        commit(conn, COMMIT_TIME);
    }
    if (conn->barriers.n) {
        held_barriers_run(&conn->barriers, conn->ofconn,
                          barrier_time(conn->batch));
    }
}

void
flow_batch_conn_wait(const struct flow_batch_conn *conn)
{
    if (conn->sst.n) {
        poll_timer_wait_until(conn_deadline(conn));
    }
    held_barriers_wait(&conn->barriers);
}
