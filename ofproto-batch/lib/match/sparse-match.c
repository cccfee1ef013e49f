/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/match/sparse-match.h"

#include "nx-match.h"
#include "openflow/openflow.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofpbuf.h"
#include "ovs-thread.h"
#include "unaligned.h"
#include "util.h"

/* An OXM header has a class, a field, a bit for a mask, and a length. */
#define OXM_CLASS(HEADER) ((HEADER) >> 16)
#define OXM_FIELD(HEADER) ((HEADER) >> 9 & 0x7f)
#define OXM_HAS_MASK(HEADER) ((HEADER) >> 8 & 1)
#define OXM_LENGTH(HEADER) ((HEADER) & 0xff)

/* Nicira's two classes, OpenFlow's basic one, and that of its registers. */
#define OXM_CLASS_BITS 0x8001
#define N_OXM_INDEXES (4 * 128)

/* The fields that need nothing but mf_set(). */
static const struct mf_field *oxm_fields[N_OXM_INDEXES];

/* The words that each field of a fixed length sets. */
static struct flowmap field_words[MFF_N_IDS];

static size_t
oxm_index(uint32_t header)
{
    unsigned int class = OXM_CLASS(header);

    return ((class >> 14 | class) & 3) * 128 + OXM_FIELD(header);
}

static bool
is_plain(const struct mf_field *field)
{
    /* A Flow-Mod has a further check for the original direction's tuple. */
    return (!field->variable_len && field->id != MFF_PACKET_TYPE
            && field->prereqs != MFP_CT_VALID);
}

/* Asks the library, so that a new release's fields need no change here. */
static void
learn_words(const struct mf_field *field)
{
    struct match match = MATCH_CATCHALL_INITIALIZER;
    struct miniflow words;

    mf_set_value(field, &exact_match_mask, &match, NULL);
    match_add_ethernet_prereq(&match, field);
    miniflow_map_init(&words, &match.wc.masks);
    field_words[field->id] = words.map;
}

static void
learn_header(const struct mf_field *field, enum ofp_version version)
{
    uint64_t stub[2];
    struct ofpbuf b = OFPBUF_STUB_INITIALIZER(stub);

    nx_put_header(&b, field->id, version, false);

    uint32_t header = ntohl(get_unaligned_be32(b.data));
    if (!(OXM_CLASS(header) & ~OXM_CLASS_BITS)) {
        oxm_fields[oxm_index(header)] = field;
    }
    ofpbuf_uninit(&b);
}

/* Makes 'm' match every packet. */
void
sparse_match_init(struct sparse_match *m)
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;

    if (ovsthread_once_start(&once)) {
        for (int id = 0; id < MFF_N_IDS; id++) {
            const struct mf_field *field = mf_from_id(id);

            if (!field->variable_len) {
                learn_words(field);
            }
            if (is_plain(field) && mf_nxm_header(id)) {
                learn_header(field, 0);
                learn_header(field, OFP15_VERSION);
            }
        }
        ovsthread_once_done(&once);
    }
    match_init_catchall(&m->match);
    flowmap_init(&m->words);
}

/* Makes 'm' match every packet again. */
void
sparse_match_clear(struct sparse_match *m)
{
    size_t i;

    FLOWMAP_FOR_EACH_INDEX (i, m->words) {
        *flow_u64_lvalue(&m->match.flow, i) = 0;
        *flow_u64_lvalue(&m->match.wc.masks, i) = 0;
    }
    flowmap_init(&m->words);
    if (m->match.tun_md.valid) {
        memset(&m->match.tun_md, 0, sizeof m->match.tun_md);
    }
}

/* Returns the match in 'm', for the caller to change in any way. */
struct match *
sparse_match_open(struct sparse_match *m)
{
    for (size_t i = 0; i < FLOW_U64S; i++) {
        flowmap_set(&m->words, i, 1);
    }
    return &m->match;
}

/* Sets 'field', which must have a fixed length, and returns the protocols that
 * can carry it.  'mask' may be null for an exact match. */
enum ofputil_protocol
sparse_match_set(struct sparse_match *m, const struct mf_field *field,
                 const union mf_value *value, const union mf_value *mask)
{
    enum ofputil_protocol usable = mf_set(field, value, mask, &m->match, NULL);

    match_add_ethernet_prereq(&m->match, field);
    m->words = flowmap_or(m->words, field_words[field->id]);
    return usable;
}

static bool
has_unmasked_bits(const uint8_t *value, const uint8_t *mask, size_t n)
{
    uint8_t bits = 0;

    for (size_t i = 0; i < n; i++) {
        bits |= value[i] & ~mask[i];
    }
    return bits;
}

/* The library would log such a port here, and again as it refused it. */
static bool
is_odd_port(const struct mf_field *field, const union mf_value *value)
{
    return (field->string == MFS_OFP_PORT_OXM
            && ntohl(value->be32) >= ofp_to_u16(OFPP_MAX)
            && ntohl(value->be32) < ofp11_to_u32(OFPP11_MAX));
}

static bool
add_field(struct sparse_match *m, const struct mf_field *field,
          const uint8_t *payload, bool has_mask)
{
    size_t n = field->n_bytes;
    union mf_value value, mask;

    memcpy(&value, payload, n);
    if (has_mask) {
        memcpy(&mask, payload + n, n);
        if (has_unmasked_bits(payload, payload + n, n)
            || !mf_is_mask_valid(field, &mask)) {
            return false;
        }
    }
    if (is_odd_port(field, &value) || !mf_is_value_valid(field, &value)
        || !mf_is_all_wild(field, &m->match.wc)
        || !mf_are_match_prereqs_ok(field, &m->match)) {
        return false;
    }

    sparse_match_set(m, field, &value, has_mask ? &mask : NULL);
    return true;
}

/* Adds the NXM or OXM entries in the 'size' bytes at 'entries' to 'm'.
 * Returns false, perhaps having added some, if one is wrong or unusual. */
bool
sparse_match_add_oxm(struct sparse_match *m, const void *entries, size_t size)
{
    struct ofpbuf b = ofpbuf_const_initializer(entries, size);

    while (b.size) {
        const ovs_be32 *raw = ofpbuf_try_pull(&b, sizeof *raw);
        if (!raw) {
            return false;
        }

        uint32_t header = ntohl(get_unaligned_be32(raw));
        const struct mf_field *field = oxm_fields[oxm_index(header)];
        const uint8_t *payload = ofpbuf_try_pull(&b, OXM_LENGTH(header));
        if (OXM_CLASS(header) & ~OXM_CLASS_BITS || !field || !payload
            || OXM_LENGTH(header) != field->n_bytes << OXM_HAS_MASK(header)
            || !add_field(m, field, payload, OXM_HAS_MASK(header))) {
            return false;
        }
    }
    return true;
}

/* Returns the fields that an OpenFlow 1.0 match may have, given the others.
 * The library has to normalize one with any more, or to translate its VLAN. */
static uint32_t
of10_allowed_fields(const struct ofp10_match *om, uint32_t fields)
{
    uint32_t allowed = (OFPFW10_IN_PORT | OFPFW10_DL_SRC | OFPFW10_DL_DST
                        | OFPFW10_DL_TYPE);

    if (fields & OFPFW10_DL_TYPE && om->dl_type == htons(ETH_TYPE_IP)) {
        allowed |= (OFPFW10_NW_SRC_MASK | OFPFW10_NW_DST_MASK
                    | OFPFW10_NW_PROTO);
        if (fields & OFPFW10_NW_PROTO
            && (om->nw_proto == IPPROTO_TCP || om->nw_proto == IPPROTO_UDP)) {
            allowed |= OFPFW10_TP_SRC | OFPFW10_TP_DST;
        }
    }
    return allowed;
}

static ovs_be32
of10_netmask(uint32_t wildcards, int shift)
{
    return be32_prefix_mask(32 - MIN(wildcards >> shift & 0x3f, 32));
}

/* Adds 'om' to 'm', which must be blank.  Returns false, having added nothing,
 * if it is unusual. */
bool
sparse_match_add_of10(struct sparse_match *m, const struct ofp10_match *om)
{
    uint32_t wildcards = ntohl(om->wildcards);
    ovs_be32 src_mask = of10_netmask(wildcards, OFPFW10_NW_SRC_SHIFT);
    ovs_be32 dst_mask = of10_netmask(wildcards, OFPFW10_NW_DST_SHIFT);
    uint32_t fields = ((~wildcards & OFPFW10_ALL & ~OFPFW10_NW_SRC_MASK
                        & ~OFPFW10_NW_DST_MASK)
                       | (src_mask ? OFPFW10_NW_SRC_MASK : 0)
                       | (dst_mask ? OFPFW10_NW_DST_MASK : 0));
    struct match *match = &m->match;

    if (fields & ~of10_allowed_fields(om, fields)) {
        return false;
    }

#define ADD(FLAG, MEMBER, SETTER, ...)      \
    if (fields & (FLAG)) {                  \
        SETTER(match, __VA_ARGS__);         \
        FLOWMAP_SET(&m->words, MEMBER);     \
    }
    ADD(OFPFW10_IN_PORT, in_port, match_set_in_port,
        u16_to_ofp(ntohs(om->in_port)));
    ADD(~OFPFW10_IN_PORT, packet_type, match_set_packet_type, htonl(PT_ETH));
    ADD(OFPFW10_DL_SRC, dl_src, match_set_dl_src, om->dl_src);
    ADD(OFPFW10_DL_DST, dl_dst, match_set_dl_dst, om->dl_dst);
    ADD(OFPFW10_DL_TYPE, dl_type, match_set_dl_type,
        ofputil_dl_type_from_openflow(om->dl_type));
    ADD(OFPFW10_NW_SRC_MASK, nw_src, match_set_nw_src_masked, om->nw_src,
        src_mask);
    ADD(OFPFW10_NW_DST_MASK, nw_dst, match_set_nw_dst_masked, om->nw_dst,
        dst_mask);
    ADD(OFPFW10_NW_PROTO, nw_proto, match_set_nw_proto, om->nw_proto);
    ADD(OFPFW10_TP_SRC, tp_src, match_set_tp_src, om->tp_src);
    ADD(OFPFW10_TP_DST, tp_dst, match_set_tp_dst, om->tp_dst);
#undef ADD
    return true;
}

/* Makes 'dst' the same as minimatch_init() would, but in 'm', 'values' and
 * 'masks', so that it must not be destroyed. */
void
sparse_match_gather(const struct sparse_match *m, struct minimatch *dst,
                    struct miniflow_buffer *values,
                    struct miniflow_buffer *masks)
{
    dst->flow = (struct miniflow *) values;
    dst->mask = (struct minimask *) masks;
    dst->tun_md = (m->match.tun_md.valid
                   ? CONST_CAST(struct tun_metadata_allocation *,
                                &m->match.tun_md)
                   : NULL);

    uint64_t *next_value = miniflow_values(dst->flow);
    uint64_t *next_mask = miniflow_values(&dst->mask->masks);
    struct flowmap map = FLOWMAP_EMPTY_INITIALIZER;
    size_t i;

    FLOWMAP_FOR_EACH_INDEX (i, m->words) {
        uint64_t mask = flow_u64_value(&m->match.wc.masks, i);

        if (mask) {
            flowmap_set(&map, i, 1);
            *next_value++ = flow_u64_value(&m->match.flow, i);
            *next_mask++ = mask;
        }
    }
    dst->flow->map = dst->mask->masks.map = map;
}
