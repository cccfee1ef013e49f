/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/microflow.h"

#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/meta-flow.h"
#include "packets.h"

/* Writes what 'flow' is, and makes 'done' the same. */
static void
put_protocol(const struct flow *flow, struct flow *done, struct ds *s)
{
    static const struct {
        const char *name;
        uint16_t dl_type;
        uint8_t nw_proto;       /* 0 for any. */
    } protocols[] = {
        { "tcp", ETH_TYPE_IP, IPPROTO_TCP },
        { "udp", ETH_TYPE_IP, IPPROTO_UDP },
        { "sctp", ETH_TYPE_IP, IPPROTO_SCTP },
        { "icmp", ETH_TYPE_IP, IPPROTO_ICMP },
        { "ip", ETH_TYPE_IP, 0 },
        { "tcp6", ETH_TYPE_IPV6, IPPROTO_TCP },
        { "udp6", ETH_TYPE_IPV6, IPPROTO_UDP },
        { "sctp6", ETH_TYPE_IPV6, IPPROTO_SCTP },
        { "icmp6", ETH_TYPE_IPV6, IPPROTO_ICMPV6 },
        { "ipv6", ETH_TYPE_IPV6, 0 },
        { "arp", ETH_TYPE_ARP, 0 },
    };

    done->dl_type = flow->dl_type;
    for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
        uint8_t nw_proto = protocols[i].nw_proto;

        if (flow->dl_type == htons(protocols[i].dl_type)
            && (!nw_proto || nw_proto == flow->nw_proto)) {
            ds_put_cstr(s, protocols[i].name);
            done->nw_proto = nw_proto;
            return;
        }
    }
    ds_put_format(s, "eth_type=0x%04"PRIx16, ntohs(flow->dl_type));
}

/* Writes field 'id' of 'flow' if the parser, having got as far as 'done',
 * would need it and take it.  Updates 'done' as the parser would. */
static void
put_field(enum mf_field_id id, const struct flow *flow, struct flow *done,
          struct ds *s)
{
    const struct mf_field *mf = mf_from_id(id);

    if (mf_are_prereqs_ok(mf, done, NULL)
        && mf_is_set(mf, flow) && !mf_is_set(mf, done)) {
        /* Otherwise, mf_format() lists each unused bit as "[Unknown]". */
        union mf_value ct_mask = { .be32 = htonl(UINT16_MAX) };
        union mf_value value;

        mf_get_value(mf, flow, &value);
        mf_set_flow_value(mf, &value, done);

        ds_put_char(s, ',');
        if (id != MFF_PACKET_TYPE) {    /* mf_format() names that itself. */
            ds_put_cstr(s, mf->name);
            ds_put_char(s, '=');
        }
        mf_format(mf, &value, id == MFF_CT_STATE ? &ct_mask : NULL, NULL, s);
    }
}

/* Appends the nonzero fields of 'flow' to 's'.  Returns false if that leaves
 * out some that have no name, such as an inner VLAN tag. */
bool
microflow_format(const struct flow *flow, struct ds *s)
{
    /* Most packets have no others, which saves a walk over all fields. */
    static const enum mf_field_id usual[] = {
        MFF_ETH_SRC, MFF_ETH_DST, MFF_IPV4_SRC, MFF_IPV4_DST, MFF_IPV6_SRC,
        MFF_IPV6_DST, MFF_IP_PROTO, MFF_IP_TTL, MFF_TCP_SRC, MFF_TCP_DST,
        MFF_TCP_FLAGS, MFF_UDP_SRC, MFF_UDP_DST, MFF_ICMPV4_TYPE,
        MFF_ICMPV4_CODE,
    };
    struct flow done;

    memset(&done, 0, sizeof done);
    done.tunnel.metadata.tab = flow->tunnel.metadata.tab;
    if (flow->in_port.ofp_port == OFPP_NONE) {
        done.in_port.ofp_port = OFPP_NONE;
    }

    put_protocol(flow, &done, s);
    for (size_t i = 0; i < ARRAY_SIZE(usual); i++) {
        put_field(usual[i], flow, &done, s);
    }

    /* A prerequisite may come later in the order than what needs it. */
    for (int pass = 0; pass < 2 && !flow_equal(flow, &done); pass++) {
        for (int id = 0; id < MFF_N_IDS; id++) {
            put_field(id, flow, &done, s);
        }
    }
    return flow_equal(flow, &done);
}
