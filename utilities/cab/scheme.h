/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SCHEME_H
#define UTILITIES_CAB_SCHEME_H 1

/* A model of a switch and its controller, under one way of caching.
 *
 * The switch evicts what was least recently used.  An entry arrives one round
 * trip after the miss that asked for it. */

#include "utilities/cab/pipeline.h"

enum scheme_type {
    SCHEME_CAB,                 /* Buckets. */
    SCHEME_CMR,                 /* Micro-rules. */
    SCHEME_CDR,                 /* Rules with all that they depend on. */
    SCHEME_CEM,                 /* Exact matches. */
};
#define N_SCHEMES 4

struct scheme_packet {
    long long int usec;         /* Never less than the one before. */
    const struct flow *flow;
    const struct minimatch *exact; /* The same for all packets of a flow. */
    struct verdict verdict;
    const struct bucket *bucket; /* For SCHEME_CAB with a fixed size. */
    bool is_first;              /* Of its flow. */
};

struct scheme_result {
    uint64_t misses;
    uint64_t first_misses;      /* Those of a flow's first packet. */
    uint64_t entries_added;
    uint64_t control_bytes;     /* In both directions. */
    size_t peak_entries;
};

struct scheme *scheme_create(enum scheme_type, const struct policy *,
                             const struct cab_settings *, int rtt_usec);
void scheme_destroy(struct scheme *);

void scheme_run(struct scheme *, const struct scheme_packet *);
const struct scheme_result *scheme_result(const struct scheme *);

#endif /* utilities/cab/scheme.h */
