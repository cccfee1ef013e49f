/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: test-flow-decoder random FIRST-SEED N-SEEDS
 *
 * Gives both decoders random Flow-Mods, over every field and protocol, as they
 * are and with a few bytes damaged.  Fails if ours leaves most of the
 * undamaged ones to the library's, since then they would agree for nothing. */

#include <config.h>

#include "byte-order.h"
#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vlog.h"
#include "tests/fuzz/parsers.h"
#include "tests/seeds.h"

#define N_FLOW_MODS 500
#define N_DAMAGED 20

#define USUAL_FLAGS (OFPUTIL_FF_SEND_FLOW_REM | OFPUTIL_FF_CHECK_OVERLAP \
                     | OFPUTIL_FF_RESET_COUNTS)

#define PICK(ARRAY) (ARRAY)[random_range(ARRAY_SIZE(ARRAY))]

static void
add_random_field(struct match *match, enum mf_field_id id)
{
    const struct mf_field *field = mf_from_id(id);
    union mf_value value, mask;

    /* Small values are valid for more fields. */
    random_bytes(&value, sizeof value);
    if (random_range(2)) {
        memset(&value, 0, field->n_bytes - 1);
        value.b[field->n_bytes - 1] >>= random_range(8);
    }
    memset(&mask, 0xff, sizeof mask);
    if (field->maskable == MFM_FULLY && !random_range(3)) {
        random_bytes(&mask, sizeof mask);
    }

    if (!field->variable_len && id != MFF_PACKET_TYPE
        && mf_is_value_valid(field, &value)
        && mf_are_match_prereqs_ok(field, match)) {
        mf_set(field, &value, &mask, match, NULL);
    }
}

static void
random_match(struct minimatch *dst)
{
    static const uint16_t types[] = {
        0, ETH_TYPE_IP, ETH_TYPE_IP, ETH_TYPE_IPV6, ETH_TYPE_ARP,
        ETH_TYPE_MPLS, FLOW_DL_TYPE_NONE,
    };
    static const uint8_t protocols[] = {
        0, IPPROTO_TCP, IPPROTO_UDP, IPPROTO_SCTP, IPPROTO_ICMP,
        IPPROTO_ICMPV6,
    };
    static const enum mf_field_id of10_fields[] = {
        MFF_IN_PORT, MFF_ETH_SRC, MFF_ETH_DST, MFF_IPV4_SRC, MFF_IPV4_DST,
        MFF_TCP_SRC, MFF_TCP_DST, MFF_UDP_SRC, MFF_UDP_DST,
    };
    struct match match = MATCH_CATCHALL_INITIALIZER;
    uint16_t type = PICK(types);
    uint8_t protocol = PICK(protocols);

    if (type) {
        match_set_dl_type(&match, htons(type));
    }
    if (protocol && is_ip_any(&match.flow)) {
        match_set_nw_proto(&match, protocol);
        if (protocol == IPPROTO_ICMPV6 && random_range(2)) {
            match_set_icmp_type(&match, ND_NEIGHBOR_SOLICIT + random_range(2));
            match_set_icmp_code(&match, 0);
        }
    }
    for (int n = random_range(8); n > 0; n--) {
        add_random_field(&match, (random_range(3) ? random_range(MFF_N_IDS)
                                  : PICK(of10_fields)));
    }
    minimatch_init(dst, &match);
}

static struct ofpbuf *
random_flow_mod(void)
{
    /* Some have prerequisites, or change what later ones may assume. */
    static const char *const actions[] = {
        "drop", "output:1", "output:2000", "goto_table:7", "mod_tp_dst:80",
        "dec_ttl,resubmit(,3)", "push_vlan:0x8100,set_field:4100->vlan_vid",
        "strip_vlan", "mod_vlan_pcp:3", "push_mpls:0x8847,dec_mpls_ttl",
        "pop_mpls:0x800,dec_ttl", "ct(commit,nat(dst=192.0.2.1))",
        "move:arp_spa->reg0", "decap(),dec_ttl", "fin_timeout(idle_timeout=1)",
        "encap(nsh)", "learn(table=1,ip_dst=ip_src)", "conjunction(1,1/2)",
    };
    static const enum ofputil_protocol protocols[] = {
        OFPUTIL_P_OF10_STD, OFPUTIL_P_OF10_STD_TID, OFPUTIL_P_OF10_NXM,
        OFPUTIL_P_OF10_NXM_TID, OFPUTIL_P_OF11_STD, OFPUTIL_P_OF12_OXM,
        OFPUTIL_P_OF13_OXM, OFPUTIL_P_OF14_OXM, OFPUTIL_P_OF15_OXM,
    };
    struct ofputil_flow_mod fm = {
        .priority = random_uint16(),
        .cookie = htonll(random_uint64()),
        .cookie_mask = random_range(8) ? 0 : OVS_BE64_MAX,
        .new_cookie = random_range(8) ? htonll(random_uint64()) : OVS_BE64_MAX,
        .table_id = random_range(8) ? random_range(10) : OFPTT_ALL,
        .command = random_range(2) ? OFPFC_ADD : random_range(5),
        .idle_timeout = random_uint16(),
        .hard_timeout = random_uint16(),
        .buffer_id = random_uint32(),
        .out_port = random_range(2) ? OFPP_ANY : u16_to_ofp(random_uint16()),
        .out_group = random_uint32(),
        .flags = random_uint8() & (random_range(8) ? USUAL_FLAGS : UINT8_MAX),
        .importance = random_uint16(),
    };
    enum ofputil_protocol usable;
    struct ofpbuf ofpacts;
    struct ofpact_parse_params pp = {
        .ofpacts = &ofpacts,
        .usable_protocols = &usable,
    };

    ofpbuf_init(&ofpacts, 0);
    ovs_assert(!ofpacts_parse_instructions(PICK(actions), &pp));
    fm.ofpacts = ofpacts.data;
    fm.ofpacts_len = ofpacts.size;
    random_match(&fm.match);

    struct ofpbuf *msg = ofputil_encode_flow_mod(&fm, PICK(protocols));
    minimatch_destroy(&fm.match);
    ofpbuf_uninit(&ofpacts);
    return msg;
}

static void
try_damaged(const struct ofpbuf *msg)
{
    uint8_t *data = xmemdup(msg->data, msg->size);

    for (int n = 1 + random_range(3); n > 0; n--) {
        uint8_t *byte = &data[random_range(msg->size)];

        *byte = (random_range(4) ? *byte ^ 1 << random_range(8)
                 : random_range(2) ? 0 : 0xff);
    }
    compare_decoders(data, (random_range(8) ? msg->size
                            : random_range(msg->size)));
    free(data);
}

static size_t
test_one_seed(void)
{
    size_t n_direct = 0;

    for (int i = 0; i < N_FLOW_MODS; i++) {
        struct ofpbuf *msg = random_flow_mod();

        n_direct += compare_decoders(msg->data, msg->size);
        for (int j = 0; j < N_DAMAGED; j++) {
            try_damaged(msg);
        }
        ofpbuf_delete(msg);
    }
    ovs_assert(n_direct > N_FLOW_MODS / 3);
    return n_direct;
}

static void
test_random(struct ovs_cmdl_context *ctx)
{
    printf("%"PRIuSIZE" decoded directly\n",
           for_each_seed(ctx, test_one_seed));
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "random", "FIRST N", 2, 2, test_random, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };
    struct ovs_cmdl_context ctx = { .argc = argc - 1, .argv = argv + 1 };

    set_program_name(argv[0]);
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_EMER);
    ovs_cmdl_run_command(&ctx, commands);
    return 0;
}
