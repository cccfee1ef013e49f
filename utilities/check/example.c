/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/example.h"

#include "openvswitch/dynamic-string.h"
#include "utilities/check/implied.h"
#include "utilities/check/names.h"
#include "utilities/check/table.h"
#include "utilities/common/microflow.h"

/* How many higher flows to steer a packet around before giving up. */
#define MAX_DETOURS 32

#define WORD_OF(FIELD) (offsetof(struct flow, FIELD) / sizeof(ovs_be32))

/* The packet of a match has 0 in all the bits that it leaves open. */

/* Returns false if some of the packet of 'match' has no spelling. */
static bool
format_packet(const struct table *table, const struct match *match,
              struct ds *s)
{
    struct flow flow = match->flow;

    flow.tunnel.metadata.tab = table->layout;
    flow.in_port.ofp_port = 0;
    flow_fix_vlan_tpid(&flow);

    /* The library cannot read this field from a flow, only write it. */
    uint16_t nd_type = is_nd(&flow, NULL) ? ntohs(flow.tcp_flags) : 0;
    flow.tcp_flags &= ~htons(nd_type);

    bool is_whole = microflow_format(&flow, s);
    if (nd_type) {
        ds_put_format(s, ",nd_options_type=%"PRIu16, nd_type);
    }
    if (match->flow.in_port.ofp_port) {
        ds_put_cstr(s, ",in_port=");
        ofputil_format_port(match->flow.in_port.ofp_port,
                            &table->names->ports, s);
    }
    return is_whole;
}

/* A packet has its connection's addresses only in certain states.  Narrows
 * 'match' to one of those, if it needs one and allows one. */
static void
choose_connection_state(struct match *match)
{
    static const uint8_t states[] = { CS_ESTABLISHED, CS_NEW, CS_REPLY_DIR };
    struct flow *flow = &match->flow;

    if (is_ct_valid(flow, NULL, NULL)
        || !(flow->ct_nw_src || flow->ct_nw_dst || flow->ct_nw_proto
             || ipv6_addr_is_set(&flow->ct_ipv6_src)
             || ipv6_addr_is_set(&flow->ct_ipv6_dst))) {
        return;
    }
    for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
        if (!(match->wc.masks.ct_state & states[i])) {
            flow->ct_state |= states[i];
            match->wc.masks.ct_state |= states[i];
            match_add_implied(match);
            return;
        }
    }
}

/* Returns the first flow before 'end' to take the packet of 'match'. */
static uint32_t
find_taker(const struct table *table, const struct match *match, uint32_t end)
{
    struct ternary packet[N_WORDS];
    struct overlap_query query = { packet, OVERLAP_COVERS, .end = end };

    region_from_flow(&table->space, &match->flow, packet);
    return overlap_index_first(table->takers, &query);
}

/* Narrows 'match' so that its packet misses flow 'id', if it can. */
static bool
avoid(const struct table *table, struct match *match, uint32_t id)
{
    const struct ternary_space *space = &table->space;

    /* The later a field is in struct flow, the less depends on it. */
    for (size_t i = space->n_words; i--;) {
        size_t word = space->offsets[i];
        ovs_be32 open = ((OVS_FORCE ovs_be32) table_region(table, id)[i].mask
                         & ~flow_words(&match->wc.masks)[word]);

        if (open && word != WORD_OF(conj_id) && word != WORD_OF(packet_type)) {
            /* Metadata is in host byte order, and small numbers read best. */
            uint32_t bits = (OVS_FORCE uint32_t) open;
            bool is_host = (word >= WORD_OF(regs) && word < WORD_OF(dl_dst));
            ovs_be32 bit = (is_host ? (OVS_FORCE ovs_be32) rightmost_1bit(bits)
                            : htonl(rightmost_1bit(ntohl(open))));

            flow_words(&match->flow)[word] |= bit;
            flow_words(&match->wc.masks)[word] |= bit;
            match_add_implied(match);
            return true;
        }
    }
    return false;
}

/* Appends to 's' a packet that overlapping flows 'a' and 'b' both match, as
 * "ofproto/trace" takes it.  Looks for one that no higher flow takes, and then
 * returns OVERLAP_NONE.  Failing that, returns the flow that takes it. */
uint32_t
example_format(const struct table *table, size_t a, size_t b, struct ds *s)
{
    uint32_t end = table->flows[a].n_higher;
    struct ternary both[N_WORDS];
    struct match plain;

    for (size_t i = 0; i < table->space.n_words; i++) {
        struct ternary x = table_region(table, a)[i];
        struct ternary y = table_region(table, b)[i];

        both[i] = (struct ternary) { x.value | y.value, x.mask | y.mask };
    }
    region_to_match(&table->space, both, &plain);
    choose_connection_state(&plain);

    uint32_t taker = find_taker(table, &plain, end);
    if (taker != OVERLAP_NONE) {
        struct match match = plain;
        uint32_t next = taker;
        size_t length = s->length;

        for (int i = 0; i < MAX_DETOURS && next != OVERLAP_NONE
                        && avoid(table, &match, next); i++) {
            next = find_taker(table, &match, end);
        }
        if (next == OVERLAP_NONE && format_packet(table, &match, s)) {
            return OVERLAP_NONE;
        }
        ds_truncate(s, length);
    }
    format_packet(table, &plain, s);
    return taker;
}
