/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/same-actions.h"

#include "byte-order.h"
#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "packets.h"
#include "util.h"

struct reducer {
    struct ofpbuf out;
    uint8_t nw_proto;           /* From the match. */

    /* If nonzero, also replace actions by the near equivalents that this
     * version of OpenFlow has for them. */
    enum ofp_version version;

    /* A write to a field that is not in 'out' yet, if 'field' is nonnull.
     * Before OpenFlow 1.5, a wide or masked one travels in several pieces. */
    const struct mf_field *field;
    union mf_value value, mask;
};

static void reduce_list(struct reducer *, const struct ofpact *, size_t len);
static void flush_write(struct reducer *);

/* Starts an item, with an OFPACT_* 'type' and a number. */
static void
put_item(struct reducer *r, enum ofpact_type type, uint32_t argument)
{
    uint32_t item[] = { type, argument };

    flush_write(r);
    ofpbuf_put(&r->out, item, sizeof item);
}

static void
write_bits(struct reducer *r, const struct mf_field *field,
           const uint8_t *value, const uint8_t *mask)
{
    size_t n = field->n_bytes;
    bool continues = r->field == field;

    for (size_t i = 0; continues && i < n; i++) {
        continues = !(r->mask.b[i] & mask[i]);
    }
    if (!continues) {
        flush_write(r);
        r->field = field;
        memset(&r->value, 0, n);
        memset(&r->mask, 0, n);
    }

    /* The mask of a "set_field" covers even the bits that the field lacks. */
    for (size_t i = 0; i < n; i++) {
        int n_bits = field->n_bits - 8 * (n - 1 - i);
        uint8_t bits = mask[i] & ((1 << MAX(MIN(n_bits, 8), 0)) - 1);

        r->value.b[i] |= value[i] & bits;
        r->mask.b[i] |= bits;
    }
}

static void
write_field(struct reducer *r, enum mf_field_id id, uint64_t value)
{
    const struct mf_field *field = mf_from_id(id);
    union mf_value bytes = { .be64 = htonll(value) };

    write_bits(r, field, &bytes.b[sizeof value - field->n_bytes],
               exact_match_mask.b);
}

/* OpenFlow 1.0 adds a missing VLAN header as it sets a field in it.  Later
 * versions spell that out. */
static void
write_vlan(struct reducer *r, enum mf_field_id id, uint16_t value,
           bool may_be_missing)
{
    if (may_be_missing && r->version > OFP10_VERSION) {
        put_item(r, OFPACT_PUSH_VLAN, ETH_TYPE_VLAN_8021Q);
    }
    write_field(r, id, value);
}

static void
flush_write(struct reducer *r)
{
    const struct mf_field *field = r->field;

    r->field = NULL;
    if (field && !is_all_zeros(&r->mask, field->n_bytes)) {
        uint32_t item[] = { OFPACT_SET_FIELD, field->id };

        ofpbuf_put(&r->out, item, sizeof item);
        ofpbuf_put(&r->out, &r->value, field->n_bytes);
        ofpbuf_put(&r->out, &r->mask, field->n_bytes);
        ofpbuf_padto(&r->out, ROUND_UP(r->out.size, OFPACT_ALIGNTO));
    }
}

static void
reduce_set_field(struct reducer *r, const struct ofpact_set_field *sf)
{
    const union mf_value *mask = ofpact_set_field_mask(sf);

    if (sf->field->id == MFF_IP_DSCP) {
        uint8_t dscp = sf->value->u8 >> 2, dscp_mask = mask->u8 >> 2;

        write_bits(r, mf_from_id(MFF_IP_DSCP_SHIFTED), &dscp, &dscp_mask);
    } else if (sf->field->id != MFF_VLAN_TCI || mask->be16 != OVS_BE16_MAX
               || !r->version || r->version >= OFP12_VERSION) {
        write_bits(r, sf->field, sf->value->b, mask->b);
    } else if (sf->value->be16 & htons(VLAN_CFI)) {
        write_vlan(r, MFF_VLAN_VID, vlan_tci_to_vid(sf->value->be16),
                   !sf->flow_has_vlan);
        write_field(r, MFF_VLAN_PCP, vlan_tci_to_pcp(sf->value->be16));
    } else {
        put_item(r, OFPACT_STRIP_VLAN, 0);
    }
}

static void
reduce_l4_port(struct reducer *r, const struct ofpact *a)
{
    bool src = a->type == OFPACT_SET_L4_SRC_PORT;
    uint16_t port = (src ? ofpact_get_SET_L4_SRC_PORT(a)
                     : ofpact_get_SET_L4_DST_PORT(a))->port;

    if (r->nw_proto == IPPROTO_TCP) {
        write_field(r, src ? MFF_TCP_SRC : MFF_TCP_DST, port);
    } else if (r->nw_proto == IPPROTO_UDP) {
        write_field(r, src ? MFF_UDP_SRC : MFF_UDP_DST, port);
    } else if (r->nw_proto == IPPROTO_SCTP) {
        write_field(r, src ? MFF_SCTP_SRC : MFF_SCTP_DST, port);
    } else {
        put_item(r, a->type, port);
    }
}

static void
reduce_output(struct reducer *r, ofp_port_t port, uint16_t max_len)
{
    put_item(r, OFPACT_OUTPUT,
             (port == OFPP_CONTROLLER ? (uint32_t) max_len << 16 : 0)
             | ofp_to_u16(port));
}

/* Puts out the first 'len' bytes of 'a' as OpenFlow 1.5, which has room for
 * every action, and the rest as a nested list. */
static void
reduce_verbatim(struct reducer *r, const struct ofpact *a, size_t len)
{
    uint64_t stub[256 / 8];
    struct ofpbuf buffer = OFPBUF_STUB_INITIALIZER(stub);
    struct ofpact *copy = ofpbuf_put(&buffer, a, len);

    copy->len = len;
    copy->raw = -1;             /* Forget which encoding it came in. */
    put_item(r, a->type, 0);
    ofpacts_put_openflow_actions(copy, len, &r->out, OFP15_VERSION);
    ofpbuf_uninit(&buffer);

    if (len < a->len) {
        reduce_list(r, ofpact_end(a, len), a->len - len);
        put_item(r, a->type, 1);
    }
}

static void
reduce_goto_table(struct reducer *r, const struct ofpact *a)
{
    struct ofpact_resubmit resubmit;

    if (r->version == OFP10_VERSION) {
        ofpact_init_RESUBMIT(&resubmit);
        resubmit.in_port = OFPP_IN_PORT;
        resubmit.table_id = ofpact_get_GOTO_TABLE(a)->table_id;
        resubmit.with_ct_orig = false;
        a = &resubmit.ofpact;
    }
    reduce_verbatim(r, a, a->len);
}

static void
reduce_action(struct reducer *r, const struct ofpact *a)
{
    switch ((int) a->type) {
    case OFPACT_SET_FIELD:
        reduce_set_field(r, ofpact_get_SET_FIELD(a));
        break;

    case OFPACT_SET_ETH_SRC:
        write_field(r, MFF_ETH_SRC,
                    eth_addr_to_uint64(ofpact_get_SET_ETH_SRC(a)->mac));
        break;

    case OFPACT_SET_ETH_DST:
        write_field(r, MFF_ETH_DST,
                    eth_addr_to_uint64(ofpact_get_SET_ETH_DST(a)->mac));
        break;

    case OFPACT_SET_VLAN_VID: {
        const struct ofpact_vlan_vid *vid = ofpact_get_SET_VLAN_VID(a);

        write_vlan(r, MFF_VLAN_VID, vid->vlan_vid,
                   vid->push_vlan_if_needed && !vid->flow_has_vlan);
        break;
    }

    case OFPACT_SET_VLAN_PCP: {
        const struct ofpact_vlan_pcp *pcp = ofpact_get_SET_VLAN_PCP(a);

        write_vlan(r, MFF_VLAN_PCP, pcp->vlan_pcp,
                   pcp->push_vlan_if_needed && !pcp->flow_has_vlan);
        break;
    }

    case OFPACT_PUSH_VLAN:
        put_item(r, a->type, ntohs(ofpact_get_PUSH_VLAN(a)->ethertype));
        break;

    case OFPACT_STRIP_VLAN:
        put_item(r, a->type, 0);
        break;

    case OFPACT_SET_MPLS_LABEL:
        write_field(r, MFF_MPLS_LABEL,
                    ntohl(ofpact_get_SET_MPLS_LABEL(a)->label));
        break;

    case OFPACT_SET_MPLS_TC:
        write_field(r, MFF_MPLS_TC, ofpact_get_SET_MPLS_TC(a)->tc);
        break;

    case OFPACT_SET_MPLS_TTL:
        write_field(r, MFF_MPLS_TTL, ofpact_get_SET_MPLS_TTL(a)->ttl);
        break;

    case OFPACT_SET_IPV4_SRC:
        write_field(r, MFF_IPV4_SRC, ntohl(ofpact_get_SET_IPV4_SRC(a)->ipv4));
        break;

    case OFPACT_SET_IPV4_DST:
        write_field(r, MFF_IPV4_DST, ntohl(ofpact_get_SET_IPV4_DST(a)->ipv4));
        break;

    case OFPACT_SET_IP_DSCP:
        write_field(r, MFF_IP_DSCP_SHIFTED,
                    ofpact_get_SET_IP_DSCP(a)->dscp >> 2);
        break;

    case OFPACT_SET_IP_ECN:
        write_field(r, MFF_IP_ECN, ofpact_get_SET_IP_ECN(a)->ecn);
        break;

    case OFPACT_SET_IP_TTL:
        write_field(r, MFF_IP_TTL, ofpact_get_SET_IP_TTL(a)->ttl);
        break;

    case OFPACT_SET_L4_SRC_PORT:
    case OFPACT_SET_L4_DST_PORT:
        reduce_l4_port(r, a);
        break;

    case OFPACT_SET_TUNNEL:
        write_field(r, MFF_TUN_ID, ofpact_get_SET_TUNNEL(a)->tun_id);
        break;

    case OFPACT_OUTPUT:
        reduce_output(r, ofpact_get_OUTPUT(a)->port,
                      ofpact_get_OUTPUT(a)->max_len);
        break;

    case OFPACT_ENQUEUE:
        put_item(r, OFPACT_SET_QUEUE, ofpact_get_ENQUEUE(a)->queue);
        reduce_output(r, ofpact_get_ENQUEUE(a)->port, UINT16_MAX);
        put_item(r, OFPACT_POP_QUEUE, 0);
        break;

    case OFPACT_SET_QUEUE:
        put_item(r, a->type, ofpact_get_SET_QUEUE(a)->queue_id);
        break;

    case OFPACT_POP_QUEUE:
        put_item(r, a->type, 0);
        break;

    case OFPACT_GOTO_TABLE:
        reduce_goto_table(r, a);
        break;

    case OFPACT_CT:
        reduce_verbatim(r, a, offsetof(struct ofpact_conntrack, actions));
        break;

    case OFPACT_CLONE:
    case OFPACT_WRITE_ACTIONS:
        reduce_verbatim(r, a, offsetof(struct ofpact_nest, actions));
        break;

    default:
        reduce_verbatim(r, a, a->len);
        break;
    }
}

static void
reduce_list(struct reducer *r, const struct ofpact *ofpacts, size_t len)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH (a, ofpacts, len) {
        reduce_action(r, a);
    }
    flush_write(r);
}

static bool
reduce_alike(const struct ofputil_flow_mod *a,
             const struct ofputil_flow_mod *b, enum ofp_version version)
{
    uint64_t stub[1024 / 8];
    struct reducer r = {
        .out = OFPBUF_STUB_INITIALIZER(stub),
        .nw_proto = MINIFLOW_GET_U8(a->match.flow, nw_proto),
        .version = version,
    };

    reduce_list(&r, a->ofpacts, a->ofpacts_len);
    size_t n = r.out.size;
    reduce_list(&r, b->ofpacts, b->ofpacts_len);

    const char *bytes = r.out.data;
    bool alike = r.out.size == 2 * n && !memcmp(bytes, &bytes[n], n);
    ofpbuf_uninit(&r.out);
    return alike;
}

/* Returns true if 'a' and 'b', which have the same match, do the same.  If one
 * of them came from a switch, 'version' is that of the connection, otherwise
 * it is 0. */
bool
same_actions(const struct ofputil_flow_mod *a,
             const struct ofputil_flow_mod *b, enum ofp_version version)
{
    return (ofpacts_equal(a->ofpacts, a->ofpacts_len,
                          b->ofpacts, b->ofpacts_len)
            || reduce_alike(a, b, 0)
            || (version && reduce_alike(a, b, version))
            || ofpacts_equal_stringwise(a->ofpacts, a->ofpacts_len,
                                        b->ofpacts, b->ofpacts_len));
}

/* Returns true if sending 'wanted' in 'version' would leave a switch with the
 * actions of 'listed'.  They may differ even so, by what 'version' loses. */
bool
same_actions_once_sent(const struct ofputil_flow_mod *wanted,
                       const struct ofputil_flow_mod *listed,
                       enum ofp_version version)
{
    uint64_t wire_stub[512 / 8], ofpacts_stub[512 / 8], tlv_bitmap = 0;
    struct ofpbuf wire = OFPBUF_STUB_INITIALIZER(wire_stub);
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(ofpacts_stub);
    bool same = false;

    ofpacts_put_openflow_instructions(wanted->ofpacts, wanted->ofpacts_len,
                                      &wire, version);
    if (wire.size <= UINT16_MAX
        && !ofpacts_pull_openflow_instructions(&wire, wire.size, version, NULL,
                                               &tlv_bitmap, &ofpacts)) {
        struct ofputil_flow_mod sent = *wanted;

        sent.ofpacts = ofpacts.data;
        sent.ofpacts_len = ofpacts.size;
        same = same_actions(&sent, listed, version);
    }
    ofpbuf_uninit(&wire);
    ofpbuf_uninit(&ofpacts);
    return same;
}

/* Appends to 'out' bytes that are equal for flows that do the same. */
void
same_actions_reduce(const struct ofputil_flow_mod *fm, struct ofpbuf *out)
{
    struct reducer r = {
        .out = *out,
        .nw_proto = MINIFLOW_GET_U8(fm->match.flow, nw_proto),
    };

    reduce_list(&r, fm->ofpacts, fm->ofpacts_len);
    *out = r.out;
}
