/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "trace.h"

#include "random.h"
#include "timeval.h"
#include "util.h"

#define SCAN_LENGTH 1000

void
trace_init(struct trace *trace, const char *file_name)
{
    enum ofputil_protocol protocols;

    memset(trace, 0, sizeof *trace);
    char *error = parse_ofp_flow_mod_file(file_name, NULL, NULL, OFPFC_ADD,
                                          &trace->fms, &trace->n_fms,
                                          &protocols);
    if (error) {
        ovs_fatal(0, "%s", error);
    } else if (!trace->n_fms) {
        ovs_fatal(0, "%s: no flows", file_name);
    }

    struct flowmap used = FLOWMAP_EMPTY_INITIALIZER;
    for (size_t i = 0; i < trace->n_fms; i++) {
        struct ofputil_flow_mod *fm = &trace->fms[i];

        fm->table_id = fm->table_id == OFPTT_ALL ? 0 : fm->table_id;
        used = flowmap_or(used, fm->match.mask->masks.map);
    }

    size_t word;
    FLOWMAP_FOR_EACH_INDEX (word, used) {
        trace->words[trace->n_words++] = word;
    }
    trace->values = xcalloc(TRACE_N_PACKETS,
                            trace->n_words * sizeof *trace->values);
    trace->table_ids = xmalloc(TRACE_N_PACKETS);
}

static void
overlay(struct flow *flow, const struct minimatch *minimatch)
{
    struct match match;

    minimatch_expand(minimatch, &match);
    for (size_t i = 0; i < FLOW_U64S; i++) {
        *flow_u64_lvalue(flow, i) &= ~flow_u64_value(&match.wc.masks, i);
        *flow_u64_lvalue(flow, i) |= flow_u64_value(&match.flow, i);
    }
}

static void
randomize(struct flow *flow, int field)
{
    if (field < 2) {
        random_bytes(field ? &flow->nw_dst : &flow->nw_src, sizeof(ovs_be32));
    } else {
        random_bytes(field > 2 ? &flow->tp_dst : &flow->tp_src,
                     sizeof(ovs_be16));
    }
}

void
trace_generate(struct trace *trace, enum traffic traffic)
{
    const struct ofputil_flow_mod *fm = trace->fms;
    struct flow flow;

    random_set_seed(1);
    memset(&flow, 0, sizeof flow);
    for (size_t i = 0; i < TRACE_N_PACKETS; i++) {
        if (traffic == TRAFFIC_SCAN && i % SCAN_LENGTH) {
            randomize(&flow, i / SCAN_LENGTH % 4);
        } else {
            /* Other fields that a flow leaves open keep a likely value, from
             * the packets before. */
            fm = &trace->fms[random_range(trace->n_fms)];
            for (int field = 0; field < 4; field++) {
                randomize(&flow, field);
            }
            overlay(&flow, &fm->match);
            for (int field = 0; field < 4 && traffic == TRAFFIC_RANDOM;
                 field++) {
                randomize(&flow, field);
            }
        }
        flow.conj_id = 0;

        trace->table_ids[i] = fm->table_id;
        for (size_t j = 0; j < trace->n_words; j++) {
            trace->values[i * trace->n_words + j]
                = flow_u64_value(&flow, trace->words[j]);
        }
    }
}

double
now_nsec(void)
{
    struct timespec ts;

    xclock_gettime(CLOCK_MONOTONIC, &ts);
    return ts.tv_sec * 1e9 + ts.tv_nsec;
}
