/* SPDX-License-Identifier: Apache-2.0 */

#ifndef BENCH_TRACE_H
#define BENCH_TRACE_H 1

/* The flows in a file, and packets for them that are the same on every run. */

#include "flow.h"
#include "openvswitch/ofp-flow.h"

#define TRACE_N_PACKETS 100000

enum traffic {
    TRAFFIC_RULES,              /* Each packet is within a random flow. */
    TRAFFIC_SCAN,               /* A few of those, with one field varying. */
    TRAFFIC_RANDOM,             /* Any addresses and ports. */
};

struct trace {
    struct ofputil_flow_mod *fms;
    size_t n_fms;

    /* Packets keep only the 64-bit words that some flow matches on, so that
     * reading them does not take over the cache. */
    uint8_t words[FLOW_U64S];
    size_t n_words;
    uint64_t *values;
    uint8_t *table_ids;
};

void trace_init(struct trace *, const char *file_name);
void trace_generate(struct trace *, enum traffic);

/* Makes 'flow', which must start out as zeros, into packet 'i'.  Returns the
 * table to look it up in. */
static inline uint8_t
trace_get(const struct trace *trace, size_t i, struct flow *flow)
{
    const uint64_t *values = &trace->values[i * trace->n_words];

    for (size_t j = 0; j < trace->n_words; j++) {
        *flow_u64_lvalue(flow, trace->words[j]) = values[j];
    }
    return trace->table_ids[i];
}

double now_nsec(void);

#endif /* bench/trace.h */
