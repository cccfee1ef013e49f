/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/packet-report.h"

#include "dp-packet.h"
#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofpbuf.h"
#include "utilities/controller/switch-info.h"

static void
overlay(struct flow *flow, const struct match *match)
{
    const uint64_t *values = (const uint64_t *) &match->flow;
    const uint64_t *masks = (const uint64_t *) &match->wc.masks;
    uint64_t *words = (uint64_t *) flow;

    for (size_t i = 0; i < FLOW_U64S; i++) {
        words[i] = (words[i] & ~masks[i]) | (values[i] & masks[i]);
    }
}

/* Decodes the packet-in 'oh', from the switch with 'info'. */
enum ofperr
packet_report_decode(struct packet_report *report, const struct ofp_header *oh,
                     const struct switch_info *info)
{
    struct ofputil_packet_in *pin = &report->pin;
    struct flow *flow = &report->flow;
    struct dp_packet packet;

    enum ofperr error = ofputil_decode_packet_in(oh, true, NULL, NULL, pin,
                                                 &report->total_len,
                                                 &report->buffer_id, NULL);
    if (error) {
        return error;
    }

    dp_packet_use_const(&packet, pin->packet, pin->packet_len);
    pkt_metadata_init(&packet.md, 0);
    packet.packet_type = pin->flow_metadata.flow.packet_type;
    flow_extract(&packet, flow);
    overlay(flow, &pin->flow_metadata);

    if (flow->nw_frag & FLOW_NW_FRAG_ANY
        && switch_info_hides_fragment_ports(info)) {
        flow->tp_src = flow->tp_dst = 0;
    }
    return 0;
}

/* A packet-out carries only the input port, so these actions bring back what
 * earlier tables left in registers and the like. */
static void
put_pipeline_fields(struct ofpbuf *ofpacts, const struct match *metadata)
{
    struct flow_wildcards wc = metadata->wc;

    wc.masks.in_port.ofp_port = 0;
    wc.masks.packet_type = 0;
    if (is_all_zeros(&wc, sizeof wc)) {
        return;
    }

    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *mf = mf_from_id(id);
        bool is_alias = ((id >= MFF_XREG0 && id < MFF_XREG0 + FLOW_N_XREGS)
                         || (id >= MFF_XXREG0
                             && id < MFF_XXREG0 + FLOW_N_XXREGS));
        bool is_conntrack = id == MFF_CT_MARK || id == MFF_CT_LABEL;

        if (mf->writable && mf_is_pipeline_field(mf) && !is_alias
            && !is_conntrack && !mf_is_tun_metadata(mf)
            && !mf_is_all_wild(mf, &wc)) {
            union mf_value value;

            mf_get_value(mf, &metadata->flow, &value);
            ofpact_put_set_field(ofpacts, mf, &value, NULL);
        }
    }
}

/* The tunnel ID is the only such field that standard actions can set. */
static void
put_tunnel_id(struct ofpbuf *ofpacts, const struct match *metadata)
{
    if (metadata->wc.masks.tunnel.tun_id) {
        ofpact_put_set_field(ofpacts, mf_from_id(MFF_TUN_ID),
                             &metadata->flow.tunnel.tun_id, NULL);
    }
}

static bool
is_transport_field(const struct mf_field *mf)
{
    return (mf->prereqs == MFP_TCP || mf->prereqs == MFP_UDP
            || mf->prereqs == MFP_SCTP);
}

/* A later fragment has no ports.  An entry skips such an action for it, but a
 * packet-out would be refused. */
static bool
rewrites_transport(const struct ofpact *a)
{
    if (a->type == OFPACT_SET_FIELD) {
        return is_transport_field(ofpact_get_SET_FIELD(a)->field);
    } else if (a->type == OFPACT_REG_MOVE) {
        return (is_transport_field(ofpact_get_REG_MOVE(a)->src.field)
                || is_transport_field(ofpact_get_REG_MOVE(a)->dst.field));
    }
    return (a->type == OFPACT_SET_L4_SRC_PORT
            || a->type == OFPACT_SET_L4_DST_PORT);
}

static void
drop_transport_rewrites(struct ofpbuf *ofpacts)
{
    char *data = ofpacts->data;
    size_t n_kept = 0;

    for (size_t ofs = 0, len; ofs < ofpacts->size; ofs += len) {
        const struct ofpact *a = (const void *) (data + ofs);

        len = OFPACT_ALIGN(a->len);
        if (!rewrites_transport(a)) {
            memmove(data + n_kept, a, len);
            n_kept += len;
        }
    }
    ofpacts->size = n_kept;
}

static bool
has_goto_table(const struct ofpact *ofpacts, size_t len)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH (a, ofpacts, len) {
        if (a->type == OFPACT_GOTO_TABLE) {
            return true;
        }
    }
    return false;
}

/* A packet-out takes actions only, so this stands in for instructions.
 * Without 'has_extensions' there must be no goto_table, and then nothing can
 * read the metadata. */
static void
put_as_actions(struct ofpbuf *out, const struct ofpact *ofpacts, size_t len,
               bool has_extensions)
{
    struct ofpbuf action_set = ofpbuf_const_initializer(NULL, 0);
    const struct ofpact *a;

    OFPACT_FOR_EACH (a, ofpacts, len) {
        if (a->type == OFPACT_WRITE_ACTIONS) {
            const struct ofpact_nest *nest = ofpact_get_WRITE_ACTIONS(a);

            ofpbuf_use_const(&action_set, nest->actions,
                             ofpact_nest_get_action_len(nest));
        } else if (a->type == OFPACT_WRITE_METADATA) {
            const struct ofpact_metadata *md = ofpact_get_WRITE_METADATA(a);

            if (has_extensions) {
                ofpact_put_set_field(out, mf_from_id(MFF_METADATA),
                                     &md->metadata, &md->mask);
            }
        } else if (a->type == OFPACT_GOTO_TABLE) {
            struct ofpact_resubmit *resubmit = ofpact_put_RESUBMIT(out);

            resubmit->in_port = OFPP_IN_PORT;
            resubmit->table_id = ofpact_get_GOTO_TABLE(a)->table_id;
        } else if (a->type != OFPACT_METER
                   && a->type != OFPACT_CLEAR_ACTIONS) {
            ofpbuf_put(out, a, OFPACT_ALIGN(a->len));
        }
    }
    if (action_set.size) {
        ofpacts_execute_action_set(out, &action_set);
    }
}

/* Returns a packet-out that treats the packet in 'report' as an entry with
 * 'ofpacts' would, except that it passes no meter.  Returns NULL if there is
 * nothing to do, or if the switch neither sent nor kept the whole packet.
 *
 * Sets '*is_replay' if the switch has no action for going on to a later table.
 * The packet-out then goes through all of the tables, so it is of use only
 * once the switch has that entry. */
struct ofpbuf *
packet_report_encode_out(const struct packet_report *report,
                         const struct ofpact *ofpacts, size_t ofpacts_len,
                         const struct switch_info *info, bool *is_replay)
{
    bool has_extensions = switch_info_has_extensions(info);
    const struct ofputil_packet_in *pin = &report->pin;

    *is_replay = !has_extensions && has_goto_table(ofpacts, ofpacts_len);
    if (report->buffer_id == UINT32_MAX
        && (!ofpacts_len || pin->packet_len < report->total_len)) {
        return NULL;
    }

    uint64_t stub[1024 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);

    if (has_extensions) {
        put_pipeline_fields(&actions, &pin->flow_metadata);
    } else {
        put_tunnel_id(&actions, &pin->flow_metadata);
    }
    if (*is_replay) {
        ofpact_put_OUTPUT(&actions)->port = OFPP_TABLE;
    } else {
        put_as_actions(&actions, ofpacts, ofpacts_len, has_extensions);
    }
    if (report->flow.nw_frag & FLOW_NW_FRAG_LATER) {
        drop_transport_rewrites(&actions);
    }

    struct ofputil_packet_out po = {
        .packet = pin->packet,
        .packet_len = pin->packet_len,
        .buffer_id = report->buffer_id,
        .ofpacts = actions.data,
        .ofpacts_len = actions.size,
    };
    match_set_in_port(&po.flow_metadata, report->flow.in_port.ofp_port);
    if (report->flow.packet_type != htonl(PT_ETH)) {
        match_set_packet_type(&po.flow_metadata, report->flow.packet_type);
    }

    struct ofpbuf *msg = ofputil_encode_packet_out(&po, info->protocol);
    ofpbuf_uninit(&actions);
    if (msg->size > UINT16_MAX) {
        ofpbuf_delete(msg);
        return NULL;
    }
    return msg;
}

/* Returns a packet-out that sends the packet in 'packet_out' through all of
 * the tables instead, or NULL if that one cannot be decoded. */
struct ofpbuf *
packet_out_to_replay(const struct ofpbuf *packet_out,
                     enum ofputil_protocol protocol)
{
    uint64_t stub[1024 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);
    struct ofputil_packet_out po;
    struct ofpbuf *msg = NULL;

    if (!ofputil_decode_packet_out(&po, packet_out->data, NULL, &actions)) {
        const struct ofpact *first = po.ofpacts;
        bool keeps_first = (po.ofpacts_len && first->type == OFPACT_SET_FIELD
                            && (ofpact_get_SET_FIELD(first)->field->id
                                == MFF_TUN_ID));

        actions.size = keeps_first ? OFPACT_ALIGN(first->len) : 0;
        ofpact_put_OUTPUT(&actions)->port = OFPP_TABLE;
        po.ofpacts = actions.data;
        po.ofpacts_len = actions.size;
        msg = ofputil_encode_packet_out(&po, protocol);
    }
    ofpbuf_uninit(&actions);
    return msg;
}
