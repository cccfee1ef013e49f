/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/admission.h"

#include "ofproto-batch/intake/bundle-commit.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-packet.h"
#include "openvswitch/ofpbuf.h"

/* ofproto checks groups and meters against their latest state, not against the
 * version that the packet will see. */
static bool
packet_out_needs_tables(struct ofproto *ofproto, const struct ofp_header *oh)
{
    uint64_t stub[1024 / 8];
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(stub);
    struct ofputil_packet_out po;
    bool needs_tables = false;

    if (!ofputil_decode_packet_out(&po, oh, ofproto_get_tun_tab(ofproto),
                                   &ofpacts)) {
        const struct ofpact *a;

        OFPACT_FOR_EACH_FLATTENED (a, po.ofpacts, po.ofpacts_len) {
            needs_tables |= a->type == OFPACT_GROUP || a->type == OFPACT_METER;
        }
    }
    ofpbuf_uninit(&ofpacts);
    return needs_tables;
}

/* Returns true if message 'oh', of the given 'type', has to wait its turn for
 * the tables of 'ofproto'.  So does any type that is not known to be safe. */
bool
message_needs_tables(struct ofproto *ofproto, enum ofptype type,
                     const struct ofp_header *oh)
{
    static const enum ofptype safe_types[] = {
        OFPTYPE_BUNDLE_ADD_MESSAGE, OFPTYPE_ECHO_REQUEST, OFPTYPE_ECHO_REPLY,
        OFPTYPE_BARRIER_REQUEST, OFPTYPE_NXT_RESUME, OFPTYPE_CT_FLUSH_ZONE,

        /* Setting up a connection. */
        OFPTYPE_FEATURES_REQUEST, OFPTYPE_GET_CONFIG_REQUEST,
        OFPTYPE_SET_CONFIG, OFPTYPE_SET_FLOW_FORMAT,
        OFPTYPE_FLOW_MOD_TABLE_ID, OFPTYPE_SET_PACKET_IN_FORMAT,
        OFPTYPE_SET_CONTROLLER_ID, OFPTYPE_GET_ASYNC_REQUEST,
        OFPTYPE_SET_ASYNC_CONFIG,

        /* Reading what is not in the tables. */
        OFPTYPE_DESC_STATS_REQUEST, OFPTYPE_PORT_STATS_REQUEST,
        OFPTYPE_PORT_DESC_STATS_REQUEST, OFPTYPE_QUEUE_STATS_REQUEST,
    };

    for (size_t i = 0; i < ARRAY_SIZE(safe_types); i++) {
        if (type == safe_types[i]) {
            return false;
        }
    }

    if (type == OFPTYPE_BUNDLE_CONTROL) {
        return bundle_commit_is_request(oh);
    } else if (type == OFPTYPE_PACKET_OUT) {
        return ofproto->commit.open && packet_out_needs_tables(ofproto, oh);
    }
    return true;
}
