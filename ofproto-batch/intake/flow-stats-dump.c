/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-stats-dump.h"

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/intake/dump-class.h"
#include "ofproto-batch/intake/oversize-notice.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "timeval.h"
#include "tun-metadata.h"
#include "util.h"

struct flow_stats_dump {
    struct flow_dump up;

    /* The rules come from 'cursor' or, if that is null, from 'rules'. */
    struct cursor *cursor;
    struct rule_collection rules;
    size_t n_read;              /* It has released that many of 'rules'. */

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

/* Returns a dump of 'rules', which need not be installed, as the 'create'
 * function of its class would.  Takes their references, and leaves 'rules'
 * empty. */
struct flow_dump *
flow_stats_dump_from_rules(struct ofproto *ofproto,
                           struct rule_collection *rules)
{
    struct flow_stats_dump *dump = xzalloc(sizeof *dump);

    rule_collection_init(&dump->rules);
    rule_collection_move(&dump->rules, rules);
    dump->tun_table = tun_metadata_alloc(ofproto_get_tun_tab(ofproto));
    return &dump->up;
}

static bool
is_done(const struct flow_stats_dump *dump)
{
    return (dump->cursor ? cursor_is_done(dump->cursor)
            : dump->n_read == rule_collection_n(&dump->rules));
}

/* Like cursor_next(). */
static struct rule *
next_rule(struct flow_stats_dump *dump, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    if (dump->cursor) {
        return cursor_next(dump->cursor, slice);
    } else if (slice->over || is_done(dump)) {
        return NULL;
    }

    struct rule *rule = rule_collection_rules(&dump->rules)[dump->n_read++];
    slice_spend(slice, 1);
    ofproto_rule_unref(rule);
    return rule;
}

static void
send_notice(struct ofconn *ofconn, struct rule *rule,
            const struct tun_table *tun_table, struct ovs_list *replies)
{
    struct ofputil_flow_stats fs = {
        .table_id = rule->table_id,
        .priority = rule->cr.priority,
    };

    minimatch_expand(&rule->cr.match, &fs.match);
    ovs_mutex_lock(&rule->mutex);
    fs.cookie = rule->flow_cookie;
    fs.idle_timeout = rule->idle_timeout;
    fs.hard_timeout = rule->hard_timeout;
    fs.importance = rule->importance;
    ovs_mutex_unlock(&rule->mutex);

    ofconn_send_reply(ofconn, oversize_notice_encode(&fs, tun_table, replies));
}

/* Like ofproto_append_flow_stats(), for 'replies' that will go to 'ofconn'.
 * If 'rule' does not fit in a reply, and 'ofconn' is of the kind that
 * ovs-ofctl makes, sends it a notice (see oversize-notice.h). */
void
flow_stats_dump_append(struct ofconn *ofconn, struct rule *rule,
                       long long int now, const struct tun_table *tun_table,
                       struct ovs_list *replies)
{
    const struct ofpbuf *last = ofpbuf_from_list(ovs_list_back(replies));
    size_t size = last->size;

    ofproto_append_flow_stats(rule, now, tun_table, replies);
    if (last->size == size && ovs_list_back(replies) == &last->list_node
        && ofconn_get_type(ofconn) == OFCONN_SERVICE) {
        send_notice(ofconn, rule, tun_table, replies);
    }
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
           && (rule = next_rule(dump, slice))) {
        if (dump->aggregate_request) {
            add_to_sum(&dump->sum, rule);
        } else {
            flow_stats_dump_append(up->ofconn, rule, now, dump->tun_table,
                                   &up->replies);
        }
    }

    bool done = is_done(dump);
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

    if (dump->cursor) {
        cursor_close(dump->cursor);
    } else {
        struct rule **rules = rule_collection_rules(&dump->rules);

        while (!is_done(dump)) {
            ofproto_rule_unref(rules[dump->n_read++]);
        }
        rule_collection_destroy(&dump->rules);
    }
    tun_metadata_free(dump->tun_table);
    free(dump->aggregate_request);
    free(dump);
}

const struct dump_class flow_stats_dump_class = {
    .create = flow_stats_dump_create,
    .read = flow_stats_dump_read,
    .destroy = flow_stats_dump_destroy,
};
