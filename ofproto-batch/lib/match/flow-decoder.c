/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/match/flow-decoder.h"

#include "ofproto-batch/lib/match/sparse-match.h"
#include "openflow/nicira-ext.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

struct flow_decoder {
    struct sparse_match match;
    struct ofpbuf ofpacts;
    uint64_t n_fallbacks;

    /* The last message's match. */
    struct miniflow_buffer values, masks;
    struct minimatch fallback;  /* Unless its 'flow' is null. */
};

/* Returns a decoder, which lasts as long as the process. */
struct flow_decoder *
flow_decoder_create(void)
{
    struct flow_decoder *d = xzalloc(sizeof *d);

    sparse_match_init(&d->match);
    ofpbuf_init(&d->ofpacts, 1024);
    return d;
}

static void
forget_fallback(struct flow_decoder *d)
{
    if (d->fallback.flow) {
        minimatch_destroy(&d->fallback);
        d->fallback.flow = NULL;
    }
}

/* Returns how many messages went to ofputil_decode_flow_mod(). */
uint64_t
flow_decoder_n_fallbacks(const struct flow_decoder *d)
{
    return d->n_fallbacks;
}

/* Each pull_*() below takes what comes before a message's actions from 'b',
 * into 'fm' and 'd->match'.  It returns false to leave the message to the
 * library. */

static bool
set_flags(struct ofputil_flow_mod *fm, ovs_be16 raw_flags, bool is_of10)
{
    uint16_t raw = ntohs(raw_flags);
    bool resets = is_of10 ? fm->command == OFPFC_ADD
                          : raw & OFPFF12_RESET_COUNTS;

    fm->flags = ((raw & OFPFF_SEND_FLOW_REM ? OFPUTIL_FF_SEND_FLOW_REM : 0)
                 | (raw & OFPFF_CHECK_OVERLAP ? OFPUTIL_FF_CHECK_OVERLAP : 0)
                 | (resets ? OFPUTIL_FF_RESET_COUNTS : 0));
    return (fm->command <= OFPFC_DELETE_STRICT
            && !(raw & ~(OFPFF_SEND_FLOW_REM | OFPFF_CHECK_OVERLAP
                         | (is_of10 ? 0 : OFPFF12_RESET_COUNTS))));
}

static bool
pull_of12(struct flow_decoder *d, struct ofputil_flow_mod *fm,
          struct ofpbuf *b, enum ofp_version version)
{
    const struct ofp11_flow_mod *ofm = ofpbuf_pull(b, sizeof *ofm);
    bool adds = ofm->command == OFPFC_ADD;
    bool deletes = (ofm->command == OFPFC_DELETE
                    || ofm->command == OFPFC_DELETE_STRICT);

    *fm = (struct ofputil_flow_mod) {
        .priority = ntohs(ofm->priority),
        .cookie = adds ? 0 : ofm->cookie,
        .cookie_mask = adds ? 0 : ofm->cookie_mask,
        .new_cookie = adds ? ofm->cookie : OVS_BE64_MAX,
        .table_id = ofm->table_id,
        .command = ofm->command,
        .idle_timeout = ntohs(ofm->idle_timeout),
        .hard_timeout = ntohs(ofm->hard_timeout),
        .buffer_id = ntohl(ofm->buffer_id),
        .out_port = OFPP_ANY,
        .out_group = deletes ? ntohl(ofm->out_group) : OFPG_ANY,
        .importance = (adds && version >= OFP14_VERSION
                       ? ntohs(ofm->importance) : 0),
    };
    if (ntohl(ofm->out_port) < ofp_to_u16(OFPP_MAX)) {
        fm->out_port = u16_to_ofp(ntohl(ofm->out_port));
    } else if (ofm->out_port != OVS_BE32_MAX) {
        return false;
    }

    const struct ofp11_match_header *omh = ofpbuf_at(b, 0, sizeof *omh);
    size_t length = omh ? ntohs(omh->length) : 0;

    return (length >= sizeof *omh && omh->type == htons(OFPMT_OXM)
            && (deletes || fm->table_id != OFPTT_ALL)
            && set_flags(fm, ofm->flags, false)
            && ofpbuf_try_pull(b, ROUND_UP(length, 8))
            && sparse_match_add_oxm(&d->match, omh + 1, length - sizeof *omh));
}

/* Completes 'fm' for either kind of OpenFlow 1.0 message. */
static bool
set_command(struct ofputil_flow_mod *fm, ovs_be16 command, ovs_be16 flags,
            enum ofputil_protocol protocol)
{
    bool has_table = protocol & OFPUTIL_P_TID;

    fm->command = has_table ? ntohs(command) & 0xff : ntohs(command);
    fm->table_id = has_table ? ntohs(command) >> 8 : OFPTT_ALL;
    fm->modify_cookie = fm->new_cookie != OVS_BE64_MAX;
    fm->out_group = OFPG_ANY;
    return set_flags(fm, flags, true);
}

static bool
pull_nxm(struct flow_decoder *d, struct ofputil_flow_mod *fm, struct ofpbuf *b,
         enum ofputil_protocol protocol)
{
    const struct nx_flow_mod *nfm = ofpbuf_pull(b, sizeof *nfm);
    size_t length = ntohs(nfm->match_len);

    *fm = (struct ofputil_flow_mod) {
        .priority = ntohs(nfm->priority),
        .new_cookie = nfm->cookie,
        .idle_timeout = ntohs(nfm->idle_timeout),
        .hard_timeout = ntohs(nfm->hard_timeout),
        .buffer_id = ntohl(nfm->buffer_id),
        .out_port = u16_to_ofp(ntohs(nfm->out_port)),
    };
    return (set_command(fm, nfm->command, nfm->flags, protocol)
            && ofpbuf_try_pull(b, ROUND_UP(length, 8))
            && sparse_match_add_oxm(&d->match, nfm + 1, length));
}

/* An exact match would have the highest priority, but it includes the VLAN,
 * which leaves it to the library. */
static bool
pull_of10(struct flow_decoder *d, struct ofputil_flow_mod *fm,
          struct ofpbuf *b, enum ofputil_protocol protocol)
{
    const struct ofp10_flow_mod *ofm = ofpbuf_pull(b, sizeof *ofm);

    *fm = (struct ofputil_flow_mod) {
        .priority = ntohs(ofm->priority),
        .new_cookie = ofm->cookie,
        .idle_timeout = ntohs(ofm->idle_timeout),
        .hard_timeout = ntohs(ofm->hard_timeout),
        .buffer_id = ntohl(ofm->buffer_id),
        .out_port = u16_to_ofp(ntohs(ofm->out_port)),
    };
    return (set_command(fm, ofm->command, ofm->flags, protocol)
            && sparse_match_add_of10(&d->match, &ofm->match));
}

static bool
pull_header_and_match(struct flow_decoder *d, struct ofputil_flow_mod *fm,
                      struct ofpbuf *b, enum ofputil_protocol protocol)
{
    const struct ofp_header *oh = b->data;
    enum ofpraw raw = ofpraw_pull_assert(b);

    if (oh->version == OFP10_VERSION) {
        return (raw == OFPRAW_NXT_FLOW_MOD ? pull_nxm(d, fm, b, protocol)
                : pull_of10(d, fm, b, protocol));
    }
    return (oh->version >= OFP12_VERSION && raw == OFPRAW_OFPT11_FLOW_MOD
            && pull_of12(d, fm, b, oh->version));
}

/* Like ofputil_decode_flow_mod(), except that the match and the actions in
 * 'fm' belong to 'd', and last until it decodes another message. */
enum ofperr
flow_decoder_decode(struct flow_decoder *d, struct ofputil_flow_mod *fm,
                    const struct ofp_header *oh,
                    enum ofputil_protocol protocol,
                    const struct tun_table *tun_table,
                    const struct vl_mff_map *vl_mff_map,
                    ofp_port_t max_port, uint8_t max_table)
{
    struct ofpbuf b = ofpbuf_const_initializer(oh, ntohs(oh->length));
    enum ofperr error;

    forget_fallback(d);

    /* Some releases skip padding, which would make equal actions differ. */
    memset(d->ofpacts.data, 0, d->ofpacts.size);
    ofpbuf_clear(&d->ofpacts);
    if (!pull_header_and_match(d, fm, &b, protocol)) {
        sparse_match_clear(&d->match);
        d->n_fallbacks++;
        error = ofputil_decode_flow_mod(fm, oh, protocol, tun_table,
                                        vl_mff_map, &d->ofpacts, max_port,
                                        max_table);
        if (!error) {
            d->fallback = fm->match;
        }
        return error;
    }

    sparse_match_gather(&d->match, &fm->match, &d->values, &d->masks);
    error = ofpacts_pull_openflow_instructions(&b, b.size, oh->version,
                                               vl_mff_map,
                                               &fm->ofpacts_tlv_bitmap,
                                               &d->ofpacts);
    if (!error) {
        struct ofpact_check_params cp = {
            .match = &d->match.match,
            .max_ports = max_port,
            .table_id = fm->table_id,
            .n_tables = max_table,
        };

        fm->ofpacts = d->ofpacts.data;
        fm->ofpacts_len = d->ofpacts.size;
        error = ofpacts_check_consistency(fm->ofpacts, fm->ofpacts_len,
                                          protocol, &cp);
    }
    sparse_match_clear(&d->match);
    return error;
}
