/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/records.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-monitor.h"
#include "packets.h"
#include "timeval.h"
#include "utilities/pard/history.h"
#include "utilities/pard/layout.h"
#include "utilities/pard/record-sink.h"
#include "utilities/pard/tally.h"
#include "utilities/pard/writer.h"

/* Moves 'flow' out of 'from', to wait for the notice of its removal. */
void
records_expect(struct tally *tally, struct flow_set *from,
               struct flow_entry *flow, const char *reason)
{
    history_of(flow)->end_reason = reason;
    history_of(flow)->end_time = time_msec();
    flow_set_move(&tally->leaving, from, flow);
}

static void
put_address(struct writer *w, const char *name, const struct match *match,
            ovs_be32 ipv4, const struct in6_addr *ipv6)
{
    struct in6_addr address = (match->flow.dl_type == htons(ETH_TYPE_IP)
                               ? in6_addr_mapped_ipv4(ipv4) : *ipv6);
    char text[INET6_ADDRSTRLEN];

    ipv6_string_mapped(text, &address);
    writer_put_string(w, name, text);
}

/* Spares a reader the parsing of the match, for the usual fields. */
static void
put_five_tuple(struct writer *w, const struct minimatch *minimatch)
{
    struct match match;
    const struct flow *flow = &match.flow, *mask = &match.wc.masks;

    minimatch_expand(minimatch, &match);
    if (!is_ip_any(flow)) {
        return;
    }
    if (mask->nw_src == OVS_BE32_MAX || ipv6_mask_is_exact(&mask->ipv6_src)) {
        put_address(w, "ip_src", &match, flow->nw_src, &flow->ipv6_src);
    }
    if (mask->nw_dst == OVS_BE32_MAX || ipv6_mask_is_exact(&mask->ipv6_dst)) {
        put_address(w, "ip_dst", &match, flow->nw_dst, &flow->ipv6_dst);
    }
    if (mask->nw_proto) {
        writer_put_number(w, "ip_proto", flow->nw_proto);
    }
    if (mask->tp_src == OVS_BE16_MAX) {
        writer_put_number(w, "tp_src", ntohs(flow->tp_src));
    }
    if (mask->tp_dst == OVS_BE16_MAX) {
        writer_put_number(w, "tp_dst", ntohs(flow->tp_dst));
    }
}

static const char *
reason_for(const struct history *history,
           const struct ofputil_flow_removed *removed)
{
    if (!removed) {
        return history->end_reason ? history->end_reason : "missing";
    } else if (removed->reason == OFPRR_IDLE_TIMEOUT) {
        return "idle";
    }
    return history && history->end_reason ? history->end_reason : "deleted";
}

static void
put_times(struct writer *w, const struct history *history,
          const struct ofputil_flow_removed *removed)
{
    long long int now = time_msec();
    long long int end = history && history->end_time ? history->end_time : now;
    long long int msec = (!removed ? end - history->start_time
                          : (removed->duration_sec * 1000LL
                             + removed->duration_nsec / 1000000
                             + (history ? history->earlier_msec : 0)));

    writer_put_number(w, "end-msec", time_wall_msec() - (now - end));
    writer_put_number(w, "duration-msec", msec);
}

/* Writes the record of the entry with the match and the cookie of 'key'.
 * 'flow' is NULL if the daemon does not know the entry, and 'removed' if the
 * switch gave no notice, but not both. */
void
records_write(const struct tally *tally, const struct ofputil_flow_mod *key,
              const struct flow_entry *flow,
              const struct ofputil_flow_removed *removed)
{
    static uint64_t serial;

    if (!record_sink_is_enabled()) {
        return;
    }

    const struct history *history = flow ? history_of(flow) : NULL;
    struct ds s = DS_EMPTY_INITIALIZER;
    struct writer w = { .s = &s, .format = WRITER_JSON_LINES };

    writer_put_number(&w, "serial", ++serial);
    writer_put_string(&w, "switch", tally->switch_name);
    writer_put_datapath_id(&w, tally->datapath_id);
    writer_put_flow_origin(&w, key->new_cookie);
    writer_put_string(&w, "reason", reason_for(history, removed));
    put_times(&w, history, removed);

    writer_put_string(&w, "counters", removed ? "final" : "listed");
    writer_put_number(&w, "packets",
                      removed ? removed->packet_count : flow->n_packets);
    writer_put_number(&w, "bytes",
                      removed ? removed->byte_count : flow->n_bytes);
    if (history) {
        writer_put_number(&w, "reported-packets", history->n_reports);
        writer_put_number(&w, "reported-bytes", history->n_reported_bytes);
    }

    put_five_tuple(&w, &key->match);
    writer_put_match(&w, key);
    if (flow) {
        writer_put_actions(&w, &flow->fm);
    }
    writer_end_record(&w);

    record_sink_put(s.string, s.length);
    ds_destroy(&s);
}

/* Stops waiting for the entries that have been leaving since 'before'. */
void
records_give_up(struct tally *tally, long long int before)
{
    struct flow_entry *flow;

    FLOW_SET_FOR_EACH_SAFE (flow, &tally->leaving) {
        if (history_of(flow)->end_time >= before) {
            break;
        }
        records_write(tally, &flow->fm, flow, NULL);
        flow_set_remove(&tally->leaving, flow);
    }
}
