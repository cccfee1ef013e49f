/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/frame.h"

#include <sys/types.h>
#include <netinet/in.h>
#include <netinet/ip6.h>

#include "dp-packet.h"
#include "flow.h"

/* Makes 'flow' what a switch would see in 'frame', without an input port. */
void
frame_extract_whole(struct dp_packet *frame, struct flow *flow)
{
    pkt_metadata_init(&frame->md, 0);
    flow_extract(frame, flow);
    flow->in_port.ofp_port = OFPP_NONE;
}

/* Returns the size of the IP header without options, or 0 for no IP. */
static size_t
ip_header_size(const struct flow *flow)
{
    return (flow->dl_type == htons(ETH_TYPE_IP) ? IP_HEADER_LEN
            : flow->dl_type == htons(ETH_TYPE_IPV6) ? IPV6_HEADER_LEN
            : 0);
}

/* If the length in an IP header is 0 or reaches past the end of 'frame', makes
 * it reach to the end, and returns true. */
static bool
fit_ip_length(struct dp_packet *frame, const struct flow *flow)
{
    size_t size = dp_packet_size(frame) - frame->l3_ofs;
    ovs_be16 *length;

    if (!ip_header_size(flow) || size < ip_header_size(flow)) {
        return false;
    } else if (flow->dl_type == htons(ETH_TYPE_IP)) {
        struct ip_header *ip = dp_packet_l3(frame);

        length = &ip->ip_tot_len;
    } else {
        struct ovs_16aligned_ip6_hdr *ip6 = dp_packet_l3(frame);

        length = &ip6->ip6_plen;
        size -= IPV6_HEADER_LEN;
    }

    if (*length && ntohs(*length) <= size) {
        return false;
    }
    *length = htons(size);
    return true;
}

/* Extracts 'flow' as if the bytes from 'kept' on were all 'filler'. */
static void
extract_filled(struct dp_packet *frame, size_t kept, int filler,
               struct flow *flow)
{
    memset((char *) dp_packet_data(frame) + kept, filler,
           dp_packet_size(frame) - kept);
    frame_extract_whole(frame, flow);
    if (fit_ip_length(frame, flow)) {
        frame_extract_whole(frame, flow);
    }
}

/* Some bytes only tell how to read on, and a filler in their place ends the
 * parsing whether it is 0s or 1s.  Returns where the last of those ends. */
static size_t
needed_size(const struct dp_packet *frame, const struct flow *flow)
{
    switch (ntohs(flow->dl_type)) {
    case ETH_TYPE_IP:
    case ETH_TYPE_IPV6:
        if (is_nd(flow, NULL) && eth_addr_is_zero(flow->arp_sha)
            && eth_addr_is_zero(flow->arp_tha)) {
            return dp_packet_size(frame);   /* Any option may be an address. */
        } else if (flow->nw_proto == IPPROTO_TCP
                   && !(flow->nw_frag & FLOW_NW_FRAG_LATER)) {
            return frame->l4_ofs + OFFSETOFEND(struct tcp_header, tcp_ctl);
        }
        return frame->l4_ofs;   /* UINT16_MAX if the parsing ended sooner. */

    case ETH_TYPE_ARP:
    case ETH_TYPE_RARP:
        return frame->l3_ofs + ARP_ETH_HEADER_LEN;

    case ETH_TYPE_NSH:
        return frame->l3_ofs + NSH_BASE_HDR_LEN;

    case FLOW_DL_TYPE_NONE:
        return frame->l3_ofs + LLC_SNAP_HEADER_LEN;

    default:
        return 0;
    }
}

/* 'frame' has the first bytes, up to FRAME_MAX_SIZE, of a frame that had
 * 'wire_size'.  Returns FRAME_OK if they suffice to make 'flow' its headers.
 * Changes 'frame'. */
enum frame_status
frame_extract(struct dp_packet *frame, size_t wire_size, struct flow *flow)
{
    size_t kept = dp_packet_size(frame);
    size_t size = MIN(wire_size, FRAME_MAX_SIZE);

    if (kept < ETH_HEADER_LEN) {
        return size < ETH_HEADER_LEN ? FRAME_MALFORMED : FRAME_CUT;
    } else if (kept >= size) {
        extract_filled(frame, kept, 0, flow);
    } else {
        /* The missing bytes do not matter if they can be all 0s or all 1s. */
        struct flow other;

        dp_packet_put_uninit(frame, size - kept);
        extract_filled(frame, kept, 0xff, &other);
        extract_filled(frame, kept, 0, flow);
        if (!flow_equal(flow, &other) || kept < needed_size(frame, flow)) {
            return FRAME_CUT;
        }
    }

    if (flow->dl_type == htons(ETH_TYPE_IP)
        ? frame->l4_ofs == UINT16_MAX
        : dp_packet_size(frame) - frame->l3_ofs < ip_header_size(flow)) {
        return FRAME_MALFORMED;
    }
    return FRAME_OK;
}
