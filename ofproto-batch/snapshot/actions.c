/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/actions.h"

#include "ofproto-batch/snapshot/format.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"

/* How well actions survive a version, from worst to best. */
enum fidelity {
    FIDELITY_NONE,              /* They do not decode. */
    FIDELITY_TRANSLATED,        /* As a dump in that version has them. */
    FIDELITY_RESPELLED,         /* "load" became "set_field", say. */
    FIDELITY_EXACT,
};

/* The newest is first because it drops nothing that it cannot spell. */
static const enum ofp_version versions[] = {
    OFP15_VERSION, OFP13_VERSION, OFP10_VERSION, OFP11_VERSION, OFP12_VERSION,
};

void
snapshot_actions_encoder_init(struct snapshot_actions_encoder *encoder)
{
    encoder->version = versions[0];
    ofpbuf_init(&encoder->decoded, 1024);
}

void
snapshot_actions_encoder_destroy(struct snapshot_actions_encoder *encoder)
{
    ofpbuf_uninit(&encoder->decoded);
}

static enum fidelity
compare(const struct ofpact *ofpacts, size_t ofpacts_len,
        const struct ofpbuf *decoded)
{
    enum fidelity fidelity = FIDELITY_EXACT;
    const struct ofpact *a, *b = decoded->data;

    if (decoded->size != ofpacts_len) {
        return FIDELITY_TRANSLATED;
    }
    OFPACT_FOR_EACH_FLATTENED (a, ofpacts, ofpacts_len) {
        if (a->type != b->type || a->len != b->len) {
            return FIDELITY_TRANSLATED;
        }
        if (a->raw != b->raw) {
            fidelity = FIDELITY_RESPELLED;
        }
        b = ofpact_next_flattened(b);
    }
    return fidelity;
}

/* Decoding these in an older version would fail, and log about it. */
static bool
needs_openflow13(const struct ofpact *ofpacts, size_t ofpacts_len)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, ofpacts, ofpacts_len) {
        if (a->type == OFPACT_ENCAP || a->type == OFPACT_DECAP
            || a->type == OFPACT_DEC_NSH_TTL) {
            return true;
        }
    }
    return false;
}

/* Replaces whatever follows the first 'start' bytes of 'record'. */
static enum fidelity
put_in_version(struct snapshot_actions_encoder *encoder,
               enum ofp_version version, enum snapshot_actions_kind kind,
               const struct ofpact *ofpacts, size_t ofpacts_len,
               struct ofpbuf *record, size_t start)
{
    struct snapshot_actions *sa;

    if (version < OFP13_VERSION && needs_openflow13(ofpacts, ofpacts_len)) {
        return FIDELITY_NONE;
    }

    record->size = start;
    ofpbuf_put_zeros(record, sizeof *sa);
    if (kind == SNAPSHOT_FLOW_ACTIONS) {
        ofpacts_put_openflow_instructions(ofpacts, ofpacts_len, record,
                                          version);
    } else {
        ofpacts_put_openflow_actions(ofpacts, ofpacts_len, record, version);
    }
    sa = ofpbuf_at_assert(record, start, sizeof *sa);
    sa->length = htonl(record->size - start - sizeof *sa);
    sa->version = version;

    struct ofpbuf b = ofpbuf_const_initializer(sa, record->size - start);
    uint64_t tlv_bitmap = 0;
    return (snapshot_actions_pull(&b, kind, NULL, &tlv_bitmap,
                                  &encoder->decoded)
            ? FIDELITY_NONE
            : compare(ofpacts, ofpacts_len, &encoder->decoded));
}

/* Appends 'ofpacts' to 'record'.  Returns false if no version can carry
 * them. */
bool
snapshot_actions_put(struct snapshot_actions_encoder *encoder,
                     enum snapshot_actions_kind kind,
                     const struct ofpact *ofpacts, size_t ofpacts_len,
                     struct ofpbuf *record)
{
    enum fidelity best = FIDELITY_NONE;
    size_t start = record->size;

    if (put_in_version(encoder, encoder->version, kind, ofpacts, ofpacts_len,
                       record, start) == FIDELITY_EXACT) {
        return true;
    }
    for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
        enum fidelity fidelity = put_in_version(encoder, versions[i], kind,
                                                ofpacts, ofpacts_len, record,
                                                start);
        if (fidelity > best) {
            best = fidelity;
            encoder->version = versions[i];
            if (best == FIDELITY_EXACT) {
                return true;
            }
        }
    }
    return put_in_version(encoder, encoder->version, kind, ofpacts,
                          ofpacts_len, record, start) != FIDELITY_NONE;
}

/* Pulls actions from 'record' and replaces the contents of 'ofpacts' by them.
 * Marks the tunnel options that they use in '*tlv_bitmap'. */
enum ofperr
snapshot_actions_pull(struct ofpbuf *record, enum snapshot_actions_kind kind,
                      const struct vl_mff_map *vl_mff_map,
                      uint64_t *tlv_bitmap, struct ofpbuf *ofpacts)
{
    const struct snapshot_actions *sa = ofpbuf_try_pull(record, sizeof *sa);

    if (!sa || ntohl(sa->length) > record->size) {
        return OFPERR_OFPBRC_BAD_LEN;
    } else if (sa->version < OFP10_VERSION || sa->version > OFP15_VERSION) {
        return OFPERR_OFPBRC_BAD_VERSION;
    }

    ofpbuf_clear(ofpacts);
    return (kind == SNAPSHOT_FLOW_ACTIONS
            ? ofpacts_pull_openflow_instructions
            : ofpacts_pull_openflow_actions)(record, ntohl(sa->length),
                                             sa->version, vl_mff_map,
                                             tlv_bitmap, ofpacts);
}
