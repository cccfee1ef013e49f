/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-encoding.h"

#include "nx-match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/same-actions.h"

/* Returns true if a dump would not tell 'a' from 'b'. */
static bool
look_the_same(const struct match *a, const struct match *b)
{
    uint64_t stubs[2][256 / 8];
    struct ofpbuf a_oxm = OFPBUF_STUB_INITIALIZER(stubs[0]);
    struct ofpbuf b_oxm = OFPBUF_STUB_INITIALIZER(stubs[1]);

    oxm_put_match(&a_oxm, a, OFP15_VERSION);
    oxm_put_match(&b_oxm, b, OFP15_VERSION);

    bool same = ofpbuf_equal(&a_oxm, &b_oxm);
    ofpbuf_uninit(&a_oxm);
    ofpbuf_uninit(&b_oxm);
    return same;
}

/* 'msg' is an OpenFlow 1.1 Flow-Mod for 'wanted'.  Returns it, or one with an
 * OXM match in its place if the standard match says something else. */
static struct ofpbuf *
use_oxm_if_needed(struct ofpbuf *msg, const struct minimatch *wanted)
{
    size_t start = sizeof(struct ofp_header) + sizeof(struct ofp11_flow_mod);
    size_t end = start + sizeof(struct ofp11_match);
    struct match match, standard;

    minimatch_expand(wanted, &match);
    if (!ofputil_match_from_ofp11_match(ofpbuf_at(msg, start, end - start),
                                        &standard)
        && look_the_same(&match, &standard)) {
        return msg;
    }

    struct ofpbuf *exact = ofpbuf_clone_data(msg->data, start);
    oxm_put_match(exact, &match, OFP11_VERSION);
    ofpbuf_put(exact, ofpbuf_at(msg, end, 0), msg->size - end);
    ofpmsg_update_length(exact);
    ofpbuf_delete(msg);
    return exact;
}

/* Like ofputil_encode_flow_mod().  With 'may_use_oxm', a match that OpenFlow
 * 1.1 cannot express goes in a form that only Open vSwitch accepts. */
struct ofpbuf *
flow_encode(const struct ofputil_flow_mod *fm, enum ofputil_protocol protocol,
            bool may_use_oxm)
{
    struct ofpbuf *msg = ofputil_encode_flow_mod(fm, protocol);

    return (may_use_oxm && protocol == OFPUTIL_P_OF11_STD
            ? use_oxm_if_needed(msg, &fm->match) : msg);
}

static bool
same_flow(const struct ofputil_flow_mod *fm,
          const struct ofputil_flow_mod *received, enum ofp_version version)
{
    /* Before OpenFlow 1.2, every addition has this flag. */
    enum ofputil_flow_mod_flags flags = received->flags;
    if (version < OFP12_VERSION) {
        flags &= ~OFPUTIL_FF_RESET_COUNTS;
    }

    struct match a, b;
    minimatch_expand(&fm->match, &a);
    minimatch_expand(&received->match, &b);

    return (look_the_same(&a, &b) && fm->flags == flags
            && (fm->table_id == OFPTT_ALL
                || fm->table_id == received->table_id)
            && fm->cookie_mask == received->cookie_mask
            && fm->out_group == received->out_group
            && same_actions(fm, received, version));
}

/* Returns true if a switch would make of 'fm', sent in 'protocol', just what
 * it says. */
static bool
arrives_intact(const struct ofputil_flow_mod *fm,
               enum ofputil_protocol protocol)
{
    struct ofpbuf *msg = flow_encode(fm, protocol, true);
    struct ofputil_flow_mod received;
    struct ofpbuf ofpacts;

    ofpbuf_init(&ofpacts, 0);
    bool intact = (msg->size <= UINT16_MAX
                   && !ofputil_decode_flow_mod(&received, msg->data, protocol,
                                               NULL, NULL, &ofpacts, OFPP_MAX,
                                               UINT8_MAX));
    if (intact) {
        intact = same_flow(fm, &received,
                           ofputil_protocol_to_ofp_version(protocol));
        minimatch_destroy(&received.match);
    }
    ofpbuf_uninit(&ofpacts);
    ofpbuf_delete(msg);
    return intact;
}

/* Returns the protocols that may carry 'flows'.  Those are the ones that the
 * parser named, unless none of them is 'allowed'.  Then one that is allowed
 * and loses nothing will do, with flow_encode()'s 'may_use_oxm'. */
enum ofputil_protocol
flow_encoding_protocols(const struct flow_file *flows,
                        enum ofputil_protocol allowed)
{
    if (flows->usable_protocols & allowed) {
        return flows->usable_protocols;
    }

    /* OpenFlow 1.0's own match is no use beyond what the parser says. */
    for (unsigned int left = allowed & ~OFPUTIL_P_OF10_STD_ANY; left;
         left = zero_rightmost_1bit(left)) {
        enum ofputil_protocol protocol = rightmost_1bit(left);
        size_t i = 0;

        while (i < flows->n && arrives_intact(&flows->fms[i], protocol)) {
            i++;
        }
        if (i == flows->n) {
            return protocol;
        }
    }
    return flows->usable_protocols;
}

/* Returns what 'protocol' leaves out of 'fm', although the parser says that it
 * can carry it, or NULL. */
static const char *
find_loss(const struct ofputil_flow_mod *fm, enum ofputil_protocol protocol)
{
    if (protocol & OFPUTIL_P_OF10_ANY) {
        const struct ofpact *a;

        OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
            if (a->type == OFPACT_WRITE_ACTIONS) {
                return "write_actions";
            } else if (a->type == OFPACT_CLEAR_ACTIONS) {
                return "clear_actions";
            }
        }
    } else if (protocol & OFPUTIL_P_ANY_OXM) {
        uint16_t mask = ntohs(MINIFLOW_GET_BE16(&fm->match.mask->masks,
                                                vlans[0].tci));
        uint16_t tci = ntohs(MINIFLOW_GET_BE16(fm->match.flow, vlans[0].tci));

        /* An untagged frame has priority 0 in any case. */
        if (mask & VLAN_PCP_MASK && !(tci & ~VLAN_PCP_MASK)
            && (tci || !(mask & VLAN_CFI))) {
            return "a VLAN priority without bit 0x1000";
        } else if (tci & ~VLAN_PCP_MASK && mask & VLAN_PCP_MASK
                   && (mask & VLAN_PCP_MASK) != VLAN_PCP_MASK) {
            return "the mask of a VLAN priority";
        }
    }
    return NULL;
}

/* Adds to 'findings' each of 'flows' that would lose a part in 'protocol'. */
void
flow_encoding_check(const struct flow_file *flows,
                    enum ofputil_protocol protocol,
                    struct flow_findings *findings)
{
    for (size_t i = 0; i < flows->n; i++) {
        const char *loss = find_loss(&flows->fms[i], protocol);

        if (loss) {
            flow_findings_add(
                findings, FINDING_IGNORED, flows->lines ? flows->lines[i] : 0,
                "%s is left out, because %s cannot carry it; see -O", loss,
                ofputil_version_to_string(
                    ofputil_protocol_to_ofp_version(protocol)));
        }
    }
}
