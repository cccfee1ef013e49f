/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-prereqs.h"

#include "flow.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-match.h"

static bool
has_prereqs_of(enum mf_field_id id, const struct match *match)
{
    return mf_are_match_prereqs_ok(mf_from_id(id), match);
}

static const char *
describe(enum mf_prereqs prereqs)
{
    static const char *const names[] = {
        [MFP_ETHERNET] = "an Ethernet packet_type",
        [MFP_ARP] = "arp or rarp",
        [MFP_VLAN_VID] = "a VLAN",
        [MFP_IPV4] = "ip",
        [MFP_IPV6] = "ipv6",
        [MFP_IP_ANY] = "ip or ipv6",
        [MFP_NSH] = "dl_type=0x894f",
        [MFP_MPLS] = "mpls or mplsm",
        [MFP_TCP] = "tcp or tcp6",
        [MFP_UDP] = "udp or udp6",
        [MFP_SCTP] = "sctp or sctp6",
        [MFP_ICMPV4] = "icmp or icmp6",
        [MFP_ICMPV6] = "icmp6",
        [MFP_CT_VALID] = "a ct_state such as +trk+est",
        [MFP_ND] = "icmp6 with icmp_type 135 or 136",
        [MFP_ND_SOLICIT] = "icmp6 with icmp_type 135",
        [MFP_ND_ADVERT] = "icmp6 with icmp_type 136",
    };

    return (prereqs < ARRAY_SIZE(names) && names[prereqs] ? names[prereqs]
            : "another field; see ovs-fields(7)");
}

/* A connection's fields need more than their descriptions say. */
static const char *
missing_for_connection(enum mf_field_id id, const struct match *match)
{
    if (id == MFF_CT_TP_SRC || id == MFF_CT_TP_DST || id == MFF_CT_NW_PROTO) {
        return match->flow.ct_nw_proto ? NULL : "a ct_nw_proto other than 0";
    } else if (id == MFF_CT_NW_SRC || id == MFF_CT_NW_DST) {
        return has_prereqs_of(MFF_IPV4_SRC, match) ? NULL : "ip";
    } else if (id == MFF_CT_IPV6_SRC || id == MFF_CT_IPV6_DST) {
        return has_prereqs_of(MFF_IPV6_SRC, match) ? NULL : "ipv6";
    }
    return NULL;
}

/* Returns NULL if 'field' counts in 'match', and otherwise what is missing.
 *
 * OpenFlow 1.0's names serve several protocols, as "tp_dst" does UDP, and
 * dumps use them so. */
const char *
flow_prereqs_missing(const struct mf_field *field, const struct match *match)
{
    enum mf_field_id id = field->id;

    if (mf_are_match_prereqs_ok(field, match)) {
        return missing_for_connection(id, match);
    } else if (match->flow.nw_frag & FLOW_NW_FRAG_LATER
               && (field->prereqs == MFP_TCP || field->prereqs == MFP_UDP
                   || field->prereqs == MFP_SCTP)) {
        return "an nw_frag other than later";
    } else if (id == MFF_TCP_SRC || id == MFF_TCP_DST) {
        return (has_prereqs_of(MFF_UDP_SRC, match)
                || has_prereqs_of(MFF_SCTP_SRC, match)
                || has_prereqs_of(MFF_ICMPV4_TYPE, match)
                || has_prereqs_of(MFF_ICMPV6_TYPE, match)
                ? NULL : "tcp, udp or sctp");
    } else if (id == MFF_IPV4_SRC || id == MFF_IPV4_DST
               || id == MFF_IP_PROTO) {
        return (has_prereqs_of(MFF_ARP_OP, match) ? NULL
                : describe(field->prereqs));
    } else if (field->prereqs == MFP_ICMPV4
               && has_prereqs_of(MFF_ICMPV6_TYPE, match)) {
        return NULL;
    }
    return describe(field->prereqs);
}

/* Takes out of 'match' the fields that would not reach a switch. */
void
flow_prereqs_drop_fields(struct match *match)
{
    struct flow *masks = &match->wc.masks;

    ofputil_normalize_match_quiet(match);

    /* Only the encoders leave these out. */
    if (!is_ip_any(&match->flow)) {
        masks->nw_frag = 0;
    }
    if (!is_nd(&match->flow, NULL)) {
        masks->igmp_group_ip4 = htonl(0);
        if (!is_tcp(&match->flow, NULL)) {
            masks->tcp_flags = htons(0);
        }
    }
    if (!match->flow.ct_nw_proto) {
        masks->ct_nw_proto = 0;
        masks->ct_tp_src = masks->ct_tp_dst = htons(0);
    }
    match_zero_wildcarded_fields(match);
}
