/* SPDX-License-Identifier: Apache-2.0 */

/* Dumps of flow statistics, and their aggregates. */

#include <config.h>

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/intake/dump-class.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "timeval.h"
#include "tun-metadata.h"
#include "util.h"

struct flow_stats_dump {
    struct flow_dump up;
    struct cursor *cursor;

    /* For flow statistics.  The TLV map may change before they are done. */
    struct tun_table *tun_table;

    /* For an aggregate, and otherwise null. */
    struct ofp_header *aggregate_request;
    struct ofputil_aggregate_stats sum;
};

static struct cursor *
open_if_large(struct ofproto *ofproto,
              const struct ofputil_flow_stats_request *request)
    OVS_REQUIRES(ofproto_mutex)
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
    indexer_try_prepare(ofproto, &criteria);
    if (cursor_is_needed(ofproto, &criteria)) {
        cursor = cursor_open(ofproto, &criteria, CURSOR_READ);
    }
    cls_rule_destroy(&criteria.cr);
    return cursor;
}

static struct flow_dump *
flow_stats_dump_create(struct ofconn *ofconn, enum ofptype type,
                       const struct ofp_header *oh)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    struct ofputil_flow_stats_request request;

    if (ofputil_decode_flow_stats_request(&request, oh,
                                          ofproto_get_tun_tab(ofproto),
                                          &ofproto->vl_mff_map)) {
        return NULL;
    }

    struct cursor *cursor = open_if_large(ofproto, &request);
    if (!cursor) {
        return NULL;
    }

    struct flow_stats_dump *dump = xzalloc(sizeof *dump);
    dump->cursor = cursor;
    if (type == OFPTYPE_AGGREGATE_STATS_REQUEST) {
        dump->aggregate_request = xmemdup(oh, ntohs(oh->length));
    } else {
        dump->tun_table = tun_metadata_alloc(ofproto_get_tun_tab(ofproto));
    }
    return &dump->up;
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

static bool
flow_stats_dump_read(struct flow_dump *up, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct flow_stats_dump *dump = CONTAINER_OF(up, struct flow_stats_dump,
                                                up);
    long long int now = time_msec();
    struct rule *rule;

    while (ovs_list_is_short(&up->replies)
           && (rule = cursor_next(dump->cursor, slice))) {
        if (dump->aggregate_request) {
            add_to_sum(&dump->sum, rule);
        } else {
            ofproto_append_flow_stats(rule, now, dump->tun_table,
                                      &up->replies);
        }
    }

    bool done = cursor_is_done(dump->cursor);
    if (done && dump->aggregate_request) {
        struct ofpbuf *reply = ofputil_encode_aggregate_stats_reply(
            &dump->sum, dump->aggregate_request);

        ofpbuf_list_delete(&up->replies);
        ovs_list_push_back(&up->replies, &reply->list_node);
    }
    return done;
}

static void
flow_stats_dump_destroy(struct flow_dump *up)
    OVS_REQUIRES(ofproto_mutex)
{
    struct flow_stats_dump *dump = CONTAINER_OF(up, struct flow_stats_dump,
                                                up);

    cursor_close(dump->cursor);
    tun_metadata_free(dump->tun_table);
    free(dump->aggregate_request);
    free(dump);
}

const struct dump_class flow_stats_dump_class = {
    .create = flow_stats_dump_create,
    .read = flow_stats_dump_read,
    .destroy = flow_stats_dump_destroy,
};
