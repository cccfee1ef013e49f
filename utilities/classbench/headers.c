/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/headers.h"

#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "packets.h"
#include "utilities/classbench/rng.h"
#include "utilities/classbench/rules.h"
#include "utilities/common/microflow.h"
#include "utilities/common/packet-trace.h"

static const enum mf_field_id address_fields[] = {
    MFF_ETH_SRC, MFF_ETH_DST, MFF_IPV4_SRC, MFF_IPV4_DST,
    MFF_IPV6_SRC, MFF_IPV6_DST, MFF_ARP_SPA, MFF_ARP_TPA,
};

/* Fills in the bits of address 'mf' that 'm' leaves open: from 'block' as far
 * as that goes, and the rest at random. */
static void
fill_address(struct match *m, const struct mf_field *mf,
             const struct match *block, struct rng *rng)
{
    union mf_value value, mask, near, near_mask;
    uint64_t bits = 0;

    mf_get(mf, m, &value, &mask);
    mf_get(mf, block, &near, &near_mask);
    for (size_t i = 0; i < mf->n_bytes; i++) {
        bits = i % 8 ? bits >> 8 : rng_next(rng);
        if (!i && mf->string == MFS_ETHERNET) {
            bits &= ~UINT64_C(1);   /* Unicast. */
        }
        value.b[i] |= (near.b[i] | (bits & ~near_mask.b[i])) & ~mask.b[i];
    }
    mf_set_flow_value(mf, &value, &m->flow);
}

static bool
contains(struct range range, uint32_t value)
{
    return value >= range.low && value <= range.high;
}

static uint32_t
pick(struct range range, struct rng *rng)
{
    return range.low + rng_below(rng, range.high - range.low + 1);
}

/* Flows in a block go to the same service where they can, from any port. */
static void
fill_transport(struct match *m, const struct rule *rule,
               const struct flow *service, struct rng *rng)
{
    const struct flow *mask = &m->wc.masks;
    struct flow *flow = &m->flow;

    if (!mask->nw_proto) {
        flow->nw_proto = (service->nw_proto ? service->nw_proto
                          : rng_below(rng, 2) ? IPPROTO_TCP
                          : IPPROTO_UDP);
    }

    if (flow->nw_frag & FLOW_NW_FRAG_LATER) {
        return;
    } else if (ip_proto_has_ports(flow->nw_proto)) {
        uint16_t src = pick(rule->ports[0], rng);
        uint16_t dst = ntohs(service->tp_dst);

        if (!service->nw_proto || !contains(rule->ports[1], dst)) {
            dst = pick(rule->ports[1], rng);
        }
        flow->tp_src |= htons(src) & ~mask->tp_src;
        flow->tp_dst |= htons(dst) & ~mask->tp_dst;
    } else if (is_icmpv4(flow, NULL) && !mask->tp_src) {
        flow->tp_src = htons(ICMP4_ECHO_REQUEST);
    } else if (is_icmpv6(flow, NULL) && !mask->tp_src) {
        flow->tp_src = htons(ICMP6_ECHO_REQUEST);
    }
}

/* Sets the open fields for which zero would not make a proper packet. */
static void
fill_defaults(struct match *m)
{
    const struct flow *mask = &m->wc.masks;
    struct flow *flow = &m->flow;

    if (!mask->in_port.ofp_port) {
        flow->in_port.ofp_port = OFPP_NONE;
    }
    if (flow->vlans[0].tci) {
        flow->vlans[0].tci |= htons(VLAN_CFI) & ~mask->vlans[0].tci;
        flow_fix_vlan_tpid(flow);
    }

    if (is_ip_any(flow)) {
        flow->nw_ttl |= PACKET_TRACE_TTL & ~mask->nw_ttl;
    } else if (eth_type_mpls(flow->dl_type)) {
        flow->mpls_lse[0] |= htonl(MPLS_BOS_MASK) & ~mask->mpls_lse[0];
    } else if (!mask->nw_proto
               && mf_are_prereqs_ok(mf_from_id(MFF_ARP_OP), flow, NULL)) {
        flow->nw_proto = ARP_OP_REQUEST;
    }
}

/* Makes 'flow' a random packet that matches rule number 'rule' in 'set'.  If
 * 'block' is nonnull, it must be from headers_surround() and overlap the rule,
 * and the packet will be within it. */
void
headers_generate(const struct rule_set *set, size_t rule,
                 const struct match *block, struct rng *rng, struct flow *flow)
{
    static const struct match anywhere = MATCH_CATCHALL_INITIALIZER;
    struct match m;

    block = block ? block : &anywhere;
    minimatch_expand(&set->rules[rule].match, &m);
    if (!m.wc.masks.dl_type && is_ethernet(&m.flow, NULL)) {
        m.flow.dl_type = (block->flow.dl_type ? block->flow.dl_type
                          : htons(ETH_TYPE_IP));
    }

    for (size_t i = 0; i < ARRAY_SIZE(address_fields); i++) {
        const struct mf_field *mf = mf_from_id(address_fields[i]);

        if (mf_are_prereqs_ok(mf, &m.flow, NULL)
            && (mf->string != MFS_ETHERNET || set->has_eth_addrs)) {
            fill_address(&m, mf, block, rng);
        }
    }
    if (is_ip_any(&m.flow)) {
        fill_transport(&m, &set->rules[rule], &block->flow, rng);
    }
    fill_defaults(&m);
    *flow = m.flow;
}

/* Makes 'block' match the packets of the same type as 'flow' whose addresses
 * differ from its own only in the last 'free_bits'.  Outside its mask, 'block'
 * also notes the service that 'flow' goes to. */
void
headers_surround(const struct flow *flow, int free_bits, struct match *block)
{
    match_init_catchall(block);
    match_set_dl_type(block, flow->dl_type);

    for (size_t i = 0; i < ARRAY_SIZE(address_fields); i++) {
        const struct mf_field *mf = mf_from_id(address_fields[i]);

        if (mf_are_prereqs_ok(mf, flow, NULL)) {
            union mf_value value, mask;

            mf_get_value(mf, flow, &value);
            memset(&mask, 0xff, mf->n_bytes);
            bitwise_zero(&mask, mf->n_bytes, 0, free_bits);
            bitwise_zero(&value, mf->n_bytes, 0, free_bits);
            mf_set(mf, &value, &mask, block, NULL);
        }
    }

    if (is_ip_any(flow) && ip_proto_has_ports(flow->nw_proto)) {
        block->flow.nw_proto = flow->nw_proto;
        block->flow.tp_dst = flow->tp_dst;
    }
}
