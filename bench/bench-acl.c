/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: bench-acl FLOWS
 *
 * Measures DPDK's rte_acl on the rules and packets that bench-classifier uses,
 * and prints "NAME VALUE" lines.  It computes no megaflow mask.  This prints
 * nothing unless the flows are IPv4 5-tuples that rte_acl can build. */

#include <config.h>

#include <rte_acl.h>
#include <rte_eal.h>

#include "trace.h"
#include "util.h"

#define BURST 32
#define MAX_RULES 100000        /* It takes minutes to build more. */

struct key {
    uint8_t proto;
    ovs_be32 src, dst;
    ovs_be16 sport, dport;
};

enum { N_FIELDS = 5 };
RTE_ACL_RULE_DEF(acl_rule, N_FIELDS);

#define FIELD(INDEX, INPUT, MEMBER)                                     \
    { RTE_ACL_FIELD_TYPE_BITMASK, MEMBER_SIZEOF(struct key, MEMBER),    \
      INDEX, INPUT, offsetof(struct key, MEMBER) }

static const struct rte_acl_config config = {
    .num_categories = 1,
    .num_fields = N_FIELDS,
    .defs = { FIELD(0, 0, proto), FIELD(1, 1, src), FIELD(2, 2, dst),
              FIELD(3, 3, sport), FIELD(4, 3, dport) },
};

static bool
add_rule(struct rte_acl_ctx *ctx, const struct ofputil_flow_mod *fm)
{
    struct match m;

    minimatch_expand(&fm->match, &m);
    const struct flow *v = &m.flow, *mask = &m.wc.masks;
    struct acl_rule rule = {
        .data = { 1, fm->priority + 1, fm->priority + 1 },
        .field = {
            { { .u8 = v->nw_proto }, { .u8 = mask->nw_proto } },
            { { .u32 = ntohl(v->nw_src) }, { .u32 = ntohl(mask->nw_src) } },
            { { .u32 = ntohl(v->nw_dst) }, { .u32 = ntohl(mask->nw_dst) } },
            { { .u16 = ntohs(v->tp_src) }, { .u16 = ntohs(mask->tp_src) } },
            { { .u16 = ntohs(v->tp_dst) }, { .u16 = ntohs(mask->tp_dst) } },
        },
    };

    bool is_ipv4 = v->dl_type == htons(ETH_TYPE_IP);
    m.wc.masks.dl_type = m.wc.masks.tp_src = m.wc.masks.tp_dst = 0;
    m.wc.masks.nw_src = m.wc.masks.nw_dst = m.wc.masks.packet_type = 0;
    m.wc.masks.nw_proto = 0;
    return (is_ipv4 && !fm->table_id && flow_wildcards_is_catchall(&m.wc)
            && !rte_acl_add_rules(ctx, (struct rte_acl_rule *) &rule, 1));
}

static double
time_lookups(const struct rte_acl_ctx *ctx, const uint8_t **keys, size_t burst)
{
    double start = now_nsec();
    uint32_t results[BURST];
    size_t n = 0;

    for (int pass = 0; pass < 10; pass++) {
        for (size_t i = 0; i + burst <= TRACE_N_PACKETS; i += burst) {
            rte_acl_classify(ctx, &keys[i], results, burst, 1);
            n += burst;
        }
    }
    return (now_nsec() - start) / n;
}

static const uint8_t **
make_keys(struct trace *trace)
{
    const uint8_t **pointers = xmalloc(TRACE_N_PACKETS * sizeof *pointers);
    struct key *keys = xcalloc(TRACE_N_PACKETS, sizeof *keys);
    struct flow flow;

    trace_generate(trace, TRAFFIC_RULES);
    memset(&flow, 0, sizeof flow);
    for (size_t i = 0; i < TRACE_N_PACKETS; i++) {
        trace_get(trace, i, &flow);
        keys[i] = (struct key) {
            flow.nw_proto, flow.nw_src, flow.nw_dst, flow.tp_src, flow.tp_dst
        };
        pointers[i] = (const uint8_t *) &keys[i];
    }
    return pointers;
}

int
main(int argc, char *argv[])
{
    char *eal_args[] = {
        argv[0], "--no-huge", "--no-pci", "--no-shconf", "--no-telemetry",
        "-m2048", "--log-level=*:crit", "--force-max-simd-bitwidth=0",
    };
    struct trace trace;

    set_program_name(argv[0]);
    if (argc != 2) {
        ovs_fatal(0, "usage: %s FLOWS", argv[0]);
    }
    trace_init(&trace, argv[1]);
    if (trace.n_fms > MAX_RULES) {
        return 0;
    } else if (rte_eal_init(ARRAY_SIZE(eal_args), eal_args) < 0) {
        ovs_fatal(0, "cannot initialize DPDK");
    }

    struct rte_acl_ctx *ctx = rte_acl_create(&(struct rte_acl_param) {
        "bench", SOCKET_ID_ANY, RTE_ACL_RULE_SZ(N_FIELDS), trace.n_fms
    });
    for (size_t i = 0; i < trace.n_fms; i++) {
        if (!ctx || !add_rule(ctx, &trace.fms[i])) {
            return 0;
        }
    }

    double start = now_nsec();
    if (!rte_acl_build(ctx, &config)) {
        printf("build-ms %g\n", (now_nsec() - start) / 1e6);

        const uint8_t **keys = make_keys(&trace);
        printf("burst-ns %g\n", time_lookups(ctx, keys, BURST));
        rte_acl_set_ctx_classify(ctx, RTE_ACL_CLASSIFY_SCALAR);
        printf("ns %g\n", time_lookups(ctx, keys, 1));
    }
    return 0;
}
