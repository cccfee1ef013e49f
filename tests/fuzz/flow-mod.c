/* SPDX-License-Identifier: Apache-2.0 */

/* Our decoder of Flow-Mods against the library's. */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include "ofproto-batch/lib/match/flow-decoder.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

#define MAX_PORT OFP_PORT_C(1000)
#define MAX_TABLE 200

#define CHECK_SAME(MEMBER) ovs_assert(a->MEMBER == b->MEMBER)

/* Aborts unless 'a' and 'b' are the same. */
void
check_same_flow_mod(const struct ofputil_flow_mod *a,
                    const struct ofputil_flow_mod *b)
{
    CHECK_SAME(priority);
    CHECK_SAME(cookie);
    CHECK_SAME(cookie_mask);
    CHECK_SAME(new_cookie);
    CHECK_SAME(modify_cookie);
    CHECK_SAME(table_id);
    CHECK_SAME(command);
    CHECK_SAME(idle_timeout);
    CHECK_SAME(hard_timeout);
    CHECK_SAME(buffer_id);
    CHECK_SAME(out_port);
    CHECK_SAME(out_group);
    CHECK_SAME(flags);
    CHECK_SAME(importance);
    CHECK_SAME(ofpacts_tlv_bitmap);
    CHECK_SAME(ofpacts_len);

    /* Some releases leave the padding in actions uninitialized. */
    ovs_assert(!a->ofpacts_len
               || !memcmp(a->ofpacts, b->ofpacts, a->ofpacts_len)
               || ofpacts_equal_stringwise(a->ofpacts, a->ofpacts_len,
                                           b->ofpacts, b->ofpacts_len));

    /* This tells a word that is 0 from one that is absent. */
    ovs_assert(minimatch_hash(&a->match, 0) == minimatch_hash(&b->match, 0));
    ovs_assert(minimatch_equal(&a->match, &b->match));
    ovs_assert(!a->match.tun_md == !b->match.tun_md);
}

/* Aborts unless both decoders make the same of the 'size' bytes at 'data', if
 * those are a Flow-Mod.  Returns true if ours needed no help. */
bool
compare_decoders(const uint8_t *data, size_t size)
{
    /* What one message leaves behind must not affect the next. */
    static struct flow_decoder *decoder;
    if (!decoder) {
        decoder = flow_decoder_create();
    }
    if (size < sizeof(struct ofp_header) || size > UINT16_MAX) {
        return false;
    }

    uint64_t n_fallbacks = flow_decoder_n_fallbacks(decoder);
    struct ofp_header *oh = xmemdup(data, size);
    enum ofptype type;

    oh->length = htons(size);
    bool is_flow_mod = !ofptype_decode(&type, oh) && type == OFPTYPE_FLOW_MOD;
    if (is_flow_mod) {
        enum ofputil_protocol protocol = ofputil_protocol_set_tid(
            ofputil_protocol_from_ofp_version(oh->version),
            ntohl(oh->xid) & 1);
        struct ofputil_flow_mod ours, theirs;
        struct ofpbuf ofpacts;

        ofpbuf_init(&ofpacts, 0);
        enum ofperr error = ofputil_decode_flow_mod(
            &theirs, oh, protocol, NULL, NULL, &ofpacts, MAX_PORT, MAX_TABLE);
        ovs_assert(error == flow_decoder_decode(decoder, &ours, oh, protocol,
                                                NULL, NULL, MAX_PORT,
                                                MAX_TABLE));
        if (!error) {
            check_same_flow_mod(&ours, &theirs);
            minimatch_destroy(&theirs.match);
        }
        ofpbuf_uninit(&ofpacts);
    }
    free(oh);
    return is_flow_mod && flow_decoder_n_fallbacks(decoder) == n_fallbacks;
}

void
fuzz_flow_mod(const uint8_t *data, size_t size)
{
    compare_decoders(data, size);
}
