/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-dump.h"

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/rconn.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "tun-metadata.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_dump);

/* Documentation/limits.rst states this. */
#define MAX_STALL_MSEC (120 * 1000)

struct flow_dump {
    struct ofconn *ofconn;
    struct cursor *cursor;
    struct ofp_header *request;
    long long int last_progress;

    /* For flow statistics.  The TLV map may change before they are done. */
    struct tun_table *tun_table;
    struct ovs_list replies;

    bool is_aggregate;
    struct ofputil_aggregate_stats sum;
};

static struct cursor *
open_if_large(struct ofproto *ofproto,
              const struct ofputil_flow_stats_request *request)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct cursor *cursor = NULL;
    struct rule_criteria criteria = {
        .table_id = request->table_id,
        .version = OVS_VERSION_MAX,
        .cookie = request->cookie,
        .cookie_mask = request->cookie_mask,
        .out_port = request->out_port,
        .out_group = request->out_group,
        .include_readonly = true,
    };

    cls_rule_init(&criteria.cr, &request->match, 0);
    ovs_mutex_lock(&ofproto_mutex);
    if (cursor_is_needed(ofproto, &criteria)) {
        cursor = cursor_open(ofproto, &criteria, CURSOR_READ);
    }
    ovs_mutex_unlock(&ofproto_mutex);
    cls_rule_destroy(&criteria.cr);
    return cursor;
}

/* Returns a dump that answers message 'oh', of the given 'type'.  Returns NULL
 * if 'oh' is for ofproto to handle: small, invalid, or not a dump at all. */
struct flow_dump *
flow_dump_create(struct ofconn *ofconn, enum ofptype type,
                 const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    struct ofputil_flow_stats_request request;

    if ((type != OFPTYPE_FLOW_STATS_REQUEST
         && type != OFPTYPE_AGGREGATE_STATS_REQUEST)
        || ofputil_decode_flow_stats_request(&request, oh,
                                             ofproto_get_tun_tab(ofproto),
                                             &ofproto->vl_mff_map)) {
        return NULL;
    }

    struct cursor *cursor = open_if_large(ofproto, &request);
    if (!cursor) {
        return NULL;
    }

    struct flow_dump *dump = xzalloc(sizeof *dump);
    dump->ofconn = ofconn;
    dump->cursor = cursor;
    dump->request = xmemdup(oh, ntohs(oh->length));
    dump->last_progress = time_msec();
    dump->is_aggregate = type == OFPTYPE_AGGREGATE_STATS_REQUEST;
    ovs_list_init(&dump->replies);
    if (!dump->is_aggregate) {
        dump->tun_table = tun_metadata_alloc(ofproto_get_tun_tab(ofproto));
        ofpmp_init(&dump->replies, oh);
    }
    return dump;
}

/* UINT64_MAX stands for a count that is unknown. */
static uint64_t
add_counts(uint64_t a, uint64_t b)
{
    return a == UINT64_MAX || b == UINT64_MAX ? UINT64_MAX : a + b;
}

static void
add_to_sum(struct ofputil_aggregate_stats *sum, struct rule *rule)
{
    struct pkt_stats stats;
    long long int used;

    rule->ofproto->ofproto_class->rule_get_stats(rule, &stats, &used);
    sum->packet_count = add_counts(sum->packet_count, stats.n_packets);
    sum->byte_count = add_counts(sum->byte_count, stats.n_bytes);
    sum->flow_count++;
}

static int
age_in_seconds(long long int now, long long int then)
{
    return MIN(MAX(now - then, 0) / 1000, UINT16_MAX);
}

static void
append_flow(struct flow_dump *dump, struct rule *rule, long long int now)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule_actions *actions = rule_get_actions(rule);
    struct ofputil_flow_stats fs;
    struct pkt_stats stats;
    long long int used;

    minimatch_expand(&rule->cr.match, &fs.match);
    fs.table_id = rule->table_id;
    fs.priority = rule->cr.priority;
    fs.cookie = rule->flow_cookie;
    fs.importance = rule->importance;
    fs.ofpacts = actions->ofpacts;
    fs.ofpacts_len = actions->ofpacts_len;

    rule->ofproto->ofproto_class->rule_get_stats(rule, &stats, &used);
    fs.packet_count = stats.n_packets;
    fs.byte_count = stats.n_bytes;
    fs.idle_age = age_in_seconds(now, used);

    ovs_mutex_lock(&rule->mutex);
    fs.flags = rule->flags;
    fs.idle_timeout = rule->idle_timeout;
    fs.hard_timeout = rule->hard_timeout;
    fs.hard_age = age_in_seconds(now, rule->modified);
    fs.duration_sec = (now - rule->created) / 1000;
    fs.duration_nsec = (now - rule->created) % 1000 * (1000 * 1000);
    ovs_mutex_unlock(&rule->mutex);

    ofputil_append_flow_stats_reply(&fs, &dump->replies, dump->tun_table);
}

/* Sends the replies that are full, which is all but the last. */
static void
send_full_replies(struct flow_dump *dump)
{
    while (!ovs_list_is_short(&dump->replies)) {
        ofconn_send_reply(dump->ofconn, ofpbuf_from_list(
                              ovs_list_pop_front(&dump->replies)));
    }
}

static void
read_slice(struct flow_dump *dump, long long int now)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct slice slice;
    struct rule *rule;

    ovs_mutex_lock(&ofproto_mutex);
    slice_start(&slice);
    while ((rule = cursor_next(dump->cursor, &slice))) {
        if (dump->is_aggregate) {
            add_to_sum(&dump->sum, rule);
        } else {
            append_flow(dump, rule, now);
        }
    }
    slice_end(&slice, &ofconn_get_ofproto(dump->ofconn)->commit);
    ovs_mutex_unlock(&ofproto_mutex);
}

static void
drop_client(struct flow_dump *dump)
{
    struct rconn *rconn = ofconn_get_rconn(dump->ofconn);

    VLOG_WARN("%s: disconnecting, because it has read nothing of its flow "
              "dump for %d seconds", rconn_get_name(rconn),
              MAX_STALL_MSEC / 1000);
    if (rconn_is_reliable(rconn)) {
        rconn_reconnect(rconn);
    } else {
        rconn_disconnect(rconn);
    }
}

/* Does a slice of 'dump'.  Returns true if it is over, for better or worse. */
bool
flow_dump_run(struct flow_dump *dump)
    OVS_EXCLUDED(ofproto_mutex)
{
    long long int now = time_msec();

    if (!ofconn_has_room_for_replies(dump->ofconn)) {
        bool stalled = now >= dump->last_progress + MAX_STALL_MSEC;

        if (stalled) {
            drop_client(dump);
        }
        return stalled;
    }

    dump->last_progress = now;
    rconn_note_activity(ofconn_get_rconn(dump->ofconn));
    read_slice(dump, now);

    if (!cursor_is_done(dump->cursor)) {
        send_full_replies(dump);
        return false;
    } else if (dump->is_aggregate) {
        ofconn_send_reply(dump->ofconn, ofputil_encode_aggregate_stats_reply(
                              &dump->sum, dump->request));
    } else {
        ofconn_send_replies(dump->ofconn, &dump->replies);
    }
    return true;
}

/* Makes poll_block() wake up when flow_dump_run() has work. */
void
flow_dump_wait(const struct flow_dump *dump)
{
    if (ofconn_has_room_for_replies(dump->ofconn)) {
        poll_immediate_wake();
    } else {
        poll_timer_wait_until(dump->last_progress + MAX_STALL_MSEC);
    }
}

/* Destroys 'dump', which may be null and need not be over. */
void
flow_dump_destroy(struct flow_dump *dump)
    OVS_REQUIRES(ofproto_mutex)
{
    if (dump) {
        cursor_close(dump->cursor);
        tun_metadata_free(dump->tun_table);
        ofpbuf_list_delete(&dump->replies);
        free(dump->request);
        free(dump);
    }
}
