/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/implied.h"

#include "flow.h"
#include "openvswitch/match.h"
#include "packets.h"

/* Makes 'match' want VALUE in those BITS of FIELD that it leaves open. */
#define IMPLY(FIELD, VALUE, BITS) do {                                  \
        match->flow.FIELD |= (VALUE) & ~match->wc.masks.FIELD;          \
        match->wc.masks.FIELD |= (BITS);                                \
    } while (0)

/* Does 'match' want a 0 in the BIT of FIELD? */
#define WANTS_ZERO(FIELD, BIT) \
    (match->wc.masks.FIELD & ~match->flow.FIELD & (BIT))

static void
imply_vlan(struct match *match)
{
    if (match->flow.vlans[0].tci) {
        IMPLY(vlans[0].tci, htons(VLAN_CFI), htons(VLAN_CFI));
    } else if (WANTS_ZERO(vlans[0].tci, htons(VLAN_CFI))) {
        match->wc.masks.vlans[0].tci = OVS_BE16_MAX;
    }
}

/* Only the first fragment has an L4 header. */
static void
imply_fragments(struct match *match)
{
    const struct flow *flow = &match->flow;

    if (flow->nw_frag & FLOW_NW_FRAG_LATER) {
        IMPLY(nw_frag, FLOW_NW_FRAG_ANY, FLOW_NW_FRAG_ANY);
        match->wc.masks.tp_src = match->wc.masks.tp_dst = OVS_BE16_MAX;
        match->wc.masks.tcp_flags = OVS_BE16_MAX;
    } else if (flow->tp_src || flow->tp_dst || flow->tcp_flags
               || WANTS_ZERO(nw_frag, FLOW_NW_FRAG_ANY)) {
        IMPLY(nw_frag, 0, FLOW_NW_FRAG_LATER);
    }
}

/* The rules for "ct_state" are those in ovs-fields(7). */
static void
imply_connection(struct match *match)
{
    const uint8_t valid = UINT8_MAX & ~(CS_TRACKED | CS_INVALID);
    const struct flow *flow = &match->flow;
    uint8_t state = flow->ct_state;

    if (state || flow->ct_zone || flow->ct_mark
        || !ovs_u128_is_zero(flow->ct_label)) {
        IMPLY(ct_state, CS_TRACKED, CS_TRACKED);
    } else if (WANTS_ZERO(ct_state, CS_TRACKED)) {
        match->wc.masks.ct_state = UINT8_MAX;
        match->wc.masks.ct_zone = UINT16_MAX;
        match->wc.masks.ct_mark = UINT32_MAX;
        match->wc.masks.ct_label = OVS_U128_MAX;
    }

    match->wc.masks.ct_state |= (
        (state & CS_INVALID ? valid : 0)
        | (state & valid ? CS_INVALID : 0)
        | (state & CS_NEW ? CS_ESTABLISHED | CS_REPLY_DIR : 0)
        | (state & (CS_ESTABLISHED | CS_REPLY_DIR) ? CS_NEW : 0));
}

/* Narrows 'match' by the bits that all of its packets have anyway.  The result
 * is for comparing, and may not be fit for OpenFlow. */
void
match_add_implied(struct match *match)
{
    imply_vlan(match);
    imply_fragments(match);
    imply_connection(match);
}
