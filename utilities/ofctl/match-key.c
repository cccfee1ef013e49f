/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/match-key.h"

#include "nx-match.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofpbuf.h"
#include "tun-metadata.h"
#include "util.h"

/* Raises each of 'lengths' to what the tunnel option needs in 'source'. */
static void
measure_options(const struct flow_source *source,
                int lengths[TUN_METADATA_NUM_OPTS])
{
    for (size_t i = 0; i < source->flows.n; i++) {
        const struct minimatch *match = &source->flows.fms[i].match;
        uint64_t present = (!match->tun_md ? 0
                            : miniflow_get_tun_metadata_present_map(
                                &match->mask->masks));
        int j;

        ULLONG_FOR_EACH_1 (j, present) {
            int length = MAX(match->tun_md->entry[j].loc.len,
                             source->tlv_lengths[j]);

            lengths[j] = MAX(lengths[j], ROUND_UP(MAX(length, 1), 4));
        }
    }
}

/* Returns a layout for the tunnel options of both 'sources', for the caller to
 * pass to tun_metadata_free(), or NULL if no switch could hold them all. */
struct tun_table *
match_key_create_layout(const struct flow_source sources[2])
{
    struct ofputil_tlv_table_mod ttm = { .command = NXTTMC_ADD };
    struct ofputil_tlv_map maps[TUN_METADATA_NUM_OPTS];
    int lengths[TUN_METADATA_NUM_OPTS] = { 0 };
    struct tun_table *layout;

    measure_options(&sources[0], lengths);
    measure_options(&sources[1], lengths);

    ovs_list_init(&ttm.mappings);
    for (int i = 0; i < TUN_METADATA_NUM_OPTS; i++) {
        if (lengths[i]) {
            maps[i] = (struct ofputil_tlv_map) {
                .option_type = i,
                .option_len = lengths[i],
                .index = i,
            };
            ovs_list_push_back(&ttm.mappings, &maps[i].list_node);
        }
    }
    return tun_metadata_table_mod(&ttm, NULL, &layout) ? NULL : layout;
}

static void
pass_through_of10(struct match *match, int *priority)
{
    struct ofp10_match wire;

    ofputil_match_to_ofp10_match(match, &wire);
    if (!(wire.wildcards & htonl(OFPFW10_ALL))) {
        *priority = UINT16_MAX;
    }
    ofputil_match_from_ofp10_match(&wire, match);
    ofputil_normalize_match_quiet(match);

    ofputil_match_to_ofp10_match(match, &wire);
    ofputil_match_from_ofp10_match(&wire, match);
}

static enum ofperr
pass_through(struct match *match, enum ofputil_protocol protocol,
             const struct tun_table *layout)
{
    uint64_t stub[512 / 8];
    struct ofpbuf wire = OFPBUF_STUB_INITIALIZER(stub);
    enum ofperr error;

    if (protocol & OFPUTIL_P_OF10_NXM_ANY) {
        int length = nx_put_match(&wire, match, 0, 0);

        error = nx_pull_match(&wire, length, match, NULL, NULL, false, layout,
                              NULL);
    } else {
        ofputil_put_ofp11_match(&wire, match, protocol);
        error = ofputil_pull_ofp11_match(&wire, layout, NULL, match, NULL);
    }
    ofpbuf_uninit(&wire);
    return error;
}

/* Returns true if 'sent' lacks a field of 'match', or has another value. */
static bool
loses_field(const struct match *match, const struct match *sent)
{
    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *field = mf_from_id(id);
        union mf_value a, b;

        /* Protocols have their own ways to say the same about these. */
        if (field->variable_len || id == MFF_PACKET_TYPE || id == MFF_VLAN_TCI
            || id == MFF_DL_VLAN || id == MFF_VLAN_VID
            || id == MFF_DL_VLAN_PCP || id == MFF_VLAN_PCP
            || mf_is_all_wild(field, &match->wc)) {
            continue;
        }

        mf_get_value(field, &match->flow, &a);
        mf_get_value(field, &sent->flow, &b);
        if (mf_is_all_wild(field, &sent->wc)
            || memcmp(&a, &b, field->n_bytes) != 0) {
            return true;
        }
    }
    return false;
}

static bool
init_key(struct minimatch *key, int *priority, const struct minimatch *match,
         enum ofputil_protocol protocol, const struct tun_table *layout,
         bool may_lose)
{
    struct match original, expanded;
    int new_priority = *priority;

    minimatch_expand(match, &original);
    expanded = original;
    if (protocol & OFPUTIL_P_OF10_STD_ANY) {
        pass_through_of10(&expanded, &new_priority);
    } else {
        enum ofperr error = pass_through(&expanded, protocol, layout);

        /* Open vSwitch lists flows in OXM even in OpenFlow 1.1. */
        if (!error && protocol == OFPUTIL_P_OF11_STD) {
            error = pass_through(&expanded, OFPUTIL_P_OF12_OXM, layout);
        }
        if (error) {
            return false;
        }
    }
    if (!may_lose && loses_field(&original, &expanded)) {
        return false;
    }
    minimatch_init(key, &expanded);
    *priority = new_priority;
    return true;
}

/* Initializes 'key' with what a switch would list for 'match' after receiving
 * it in 'protocol', and updates '*priority' likewise.  Returns false, and does
 * neither, if a switch would reject 'match'. */
bool
match_key_init(struct minimatch *key, int *priority,
               const struct minimatch *match, enum ofputil_protocol protocol,
               const struct tun_table *layout)
{
    return init_key(key, priority, match, protocol, layout, true);
}

/* Like match_key_init(), but also fails if a field would not arrive whole. */
bool
match_key_init_whole(struct minimatch *key, int *priority,
                     const struct minimatch *match,
                     enum ofputil_protocol protocol,
                     const struct tun_table *layout)
{
    return init_key(key, priority, match, protocol, layout, false);
}
