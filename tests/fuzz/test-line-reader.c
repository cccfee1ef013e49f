/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: test-line-reader random FIRST-SEED N-SEEDS < ACTIONS
 *
 * Makes up flows over every field, with the lines of ACTIONS as actions, and
 * damages some.  Checks that:
 *
 *     - Our reader and the library's parser make the same of each.
 *     - If there is no warning, every field gets through OpenFlow.
 *     - What a switch would print for the flow draws no warning. */

#include <config.h>

#include <signal.h>
#include <unistd.h>

#include "nx-match.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vlog.h"
#include "svec.h"
#include "tests/fuzz/parsers.h"
#include "tests/seeds.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/line-reader.h"

#define N_FLOWS 1000
#define N_DAMAGED 4

#define PICK(ARRAY) (ARRAY)[random_range(ARRAY_SIZE(ARRAY))]

static struct svec actions = SVEC_EMPTY_INITIALIZER;
static struct ofputil_port_map ports = OFPUTIL_PORT_MAP_INITIALIZER(&ports);
static struct ds current = DS_EMPTY_INITIALIZER; /* Shown on a failure. */

static void
put_field(struct ds *s)
{
    const struct mf_field *field;
    union mf_value value, mask;

    /* Most fields are registers and tunnel options, which need nothing. */
    do {
        field = mf_from_id(random_range(MFF_N_IDS));
    } while (field->prereqs == MFP_NONE
             && random_range(field->variable_len ? 50 : 2));

    /* Small values are valid for more fields. */
    random_bytes(&value, sizeof value);
    if (random_range(2) || field->string == MFS_OFP_PORT_OXM) {
        memset(&value, 0, field->n_bytes - 1);
        value.b[field->n_bytes - 1] >>= random_range(9);
    }
    memset(&mask, 0xff, sizeof mask);
    if (field->maskable == MFM_FULLY && !random_range(3)) {
        random_bytes(&mask, sizeof mask);
        if (random_range(2)) {
            memset(&mask, 0xff, sizeof mask);
            bitwise_zero(&mask, field->n_bytes, 0,
                         random_range(field->n_bytes * 8));
        }
        for (int i = 0, n = random_range(2) * field->n_bytes; i < n; i++) {
            value.b[i] &= mask.b[i];
        }
    }

    ds_put_format(s, "%s=", (field->extra_name && random_range(2)
                             ? field->extra_name : field->name));
    mf_format(field, &value, &mask, NULL, s);
}

static void
put_item(struct ds *s)
{
    static const char *const items[] = {
        "priority=7", "priority=0xffff", "table=3", "table=255", "cookie=0x12",
        "cookie=0xffffffffffffffff", "cookie=1/-1", "idle_timeout=9",
        "hard_timeout=10", "importance=11", "send_flow_rem", "check_overlap",
        "reset_counts", "no_packet_counts", "no_byte_counts", "out_port=1",
        "duration=0.012s", "n_packets=0", "in_port=eth0", "in_port=\"eth0\"",
        "in_port=LOCAL", "in_port=action", "ct_state=+trk+est", "nw_frag=no",
        "dl_vlan=5", "dl_vlan=0xffff", "dl_vlan_pcp=3", "vlan_tci=0/0x1000",
        "nw_src=0.0.0.0/0", "ipv6_dst=2001:db8::/32", "reg0[3..5]=2", "ip",
        "tcp_flags=+syn-ack", "ct_nw_proto=6", "tp_dst=80", "tp_src=*", "eth",
    };

    if (random_range(2)) {
        put_field(s);
    } else {
        ds_put_cstr(s, PICK(items));
    }
    ds_put_cstr(s, random_range(4) ? "," : ", ");
}

static void
put_flow(struct ds *s)
{
    static const char *const commands[] = {
        "add ", "modify ", "modify_strict,", "delete ", " delete_strict ",
    };
    static const char *const protocols[] = {
        "", "ip,", "tcp,", "udp,", "sctp,", "icmp,", "arp,", "rarp,", "ipv6,",
        "tcp6,", "udp6,", "icmp6,", "icmp6,icmp_type=135,", "mpls,",
        "icmp6,icmp_type=136,", "dl_type=0x894f,", "tcp,ct_state=+trk+new,",
        "packet_type=(1,0x800),",
    };
    const char *command = random_range(4) ? "" : PICK(commands);

    ds_put_cstr(s, command);
    for (int i = random_range(2); i > 0; i--) {
        put_item(s);
    }
    ds_put_cstr(s, PICK(protocols));
    for (int i = random_range(4); i > 0; i--) {
        put_item(s);
    }
    if (!strstr(command, "delete")) {
        ds_put_format(s, "actions=%s",
                      (random_range(2) ? "drop"
                       : actions.names[random_range(actions.n)]));
    }
}

static void
damage(struct ds *s)
{
    static const char bytes[] = "0000123456789fFx-+/.:=,( *";
    size_t i = random_range(s->length);

    /* A wrong digit in a number is the likeliest to be misread. */
    size_t digit = i + strcspn(ds_cstr(s) + i, "123456789");
    bool in_number = digit < s->length && random_range(4);

    i = in_number ? digit : i;
    if (random_range(2)) {
        ds_put_char(s, '\0');
        memmove(&s->string[i + 1], &s->string[i], s->length - i - 1);
    } else if (!in_number && random_range(2)) {
        memmove(&s->string[i], &s->string[i + 1], --s->length - i);
        return;
    }
    s->string[i] = (in_number ? '0' + random_range(10)
                    : bytes[random_range(sizeof bytes - 1)]);
}

static void
check_fields_arrive(const struct match *match, const struct match *sent)
{
    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *field = mf_from_id(id);
        union mf_value a, b;

        if (!field->variable_len && id != MFF_PACKET_TYPE
            && !mf_is_all_wild(field, &match->wc)) {
            mf_get_value(field, &match->flow, &a);
            mf_get_value(field, &sent->flow, &b);
            ovs_assert(!mf_is_all_wild(field, &sent->wc));
            ovs_assert(!memcmp(&a, &b, field->n_bytes));
        }
    }
}

/* A switch rejects a connection's addresses of the wrong IP version. */
static bool
has_consistent_connection(const struct match *match)
{
    const struct flow *masks = &match->wc.masks;
    uint16_t type = ntohs(match->flow.dl_type);

    return ((type == ETH_TYPE_IP || !(masks->ct_nw_src | masks->ct_nw_dst))
            && (type == ETH_TYPE_IPV6
                || !(ipv6_addr_is_set(&masks->ct_ipv6_src)
                     || ipv6_addr_is_set(&masks->ct_ipv6_dst))));
}

/* Checks 'fm' as a switch would get it, unless that would reject it. */
static void
check_as_sent(const struct flow_syntax *syntax,
              const struct ofputil_flow_mod *fm)
{
    struct match match, sent;
    struct ofpbuf wire, ofpacts;
    uint64_t tlv_bitmap = 0;

    minimatch_expand(&fm->match, &match);
    ofpbuf_init(&wire, 0);
    ofpbuf_init(&ofpacts, 0);

    int length = nx_put_match(&wire, &match, 0, 0);
    ofpacts_put_openflow_instructions(fm->ofpacts, fm->ofpacts_len, &wire,
                                      OFP15_VERSION);
    if (!nx_pull_match(&wire, length, &sent, NULL, NULL, false, NULL, NULL)
        && has_consistent_connection(&sent)
        && !ofpacts_pull_openflow_instructions(&wire, wire.size, OFP15_VERSION,
                                               NULL, &tlv_bitmap, &ofpacts)) {
        struct ofpact_format_params fp = { .s = &current };

        if (!syntax->reader->findings.n) {
            check_fields_arrive(&match, &sent);
        }

        ds_clear(&current);
        match_format(&sent, NULL, &current, fm->priority);
        ds_put_cstr(&current, " actions=");
        ofpacts_format(ofpacts.data, ofpacts.size, &fp);
        compare_flow_parsers(syntax, ds_cstr(&current));
        ovs_assert(!syntax->reader->findings.n);
    }
    ofpbuf_uninit(&wire);
    ofpbuf_uninit(&ofpacts);
}

static void
check_flow(const struct flow_syntax *syntax, const char *text)
{
    enum ofputil_protocol usable;
    struct ofputil_flow_mod fm;

    ds_clear(&current);
    ds_put_cstr(&current, text);
    compare_flow_parsers(syntax, text);

    char *error = parse_ofp_str(&fm, syntax->command, text, &ports, NULL,
                                &usable);
    if (!error) {
        if (usable && !fm.match.tun_md) {
            check_as_sent(syntax, &fm);
        }
        minimatch_destroy(&fm.match);
        free(fm.ofpacts);
    }
    free(error);
}

static size_t
test_one_seed(void)
{
    struct line_reader reader = { .line = 0 };
    struct flow_syntax syntax = {
        .reader = &reader,
        .port_map = &ports,
        .command = FLOW_FILE_ANY_COMMAND,
    };
    struct ds s = DS_EMPTY_INITIALIZER;

    for (int i = 0; i < N_FLOWS; i++) {
        ds_clear(&s);
        put_flow(&s);
        for (int j = 0; j <= N_DAMAGED; j++) {
            check_flow(&syntax, ds_cstr(&s));
            damage(&s);
        }
    }
    ds_destroy(&s);
    line_reader_destroy(&reader);

    /* Otherwise the two would agree for nothing. */
    ovs_assert(reader.n_plain > N_FLOWS / 2);
    return reader.n_plain;
}

static void
show_current(int signal_number OVS_UNUSED)
{
    if (write(STDERR_FILENO, current.string, current.length) < 0) {
        _exit(EXIT_FAILURE);
    }
}

static void
test_random(struct ovs_cmdl_context *ctx)
{
    while (!ds_get_line(&current, stdin)) {
        svec_add(&actions, ds_cstr(&current));
    }
    ovs_assert(actions.n);
    ofputil_port_map_put(&ports, OFP_PORT_C(1), "eth0");
    ofputil_port_map_put(&ports, OFP_PORT_C(2), "action");
    signal(SIGABRT, show_current);
    printf("%"PRIuSIZE" were plain\n", for_each_seed(ctx, test_one_seed));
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
