/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PASS_STATS_H
#define OFPROTO_BATCH_PASS_STATS_H 1

/* A datapath's revalidation statistics, and the coverage counters that sum
 * them. */

#include "ofproto-batch/followers/megaflows/change-set.h"

struct ds;
struct metrics;

struct pass_stats {
    /* The index, as of the last pass or dump. */
    size_t n_megaflows;
    size_t n_shapes;
    size_t n_bytes;

    uint64_t n_passes;
    uint64_t n_full_passes;
    uint64_t n_by_cause[N_FULL_PASS_CAUSES];
    uint64_t n_translated;
    uint64_t n_skipped;
    long long int select_usec;

    uint64_t n_verified;
    uint64_t n_differences;
};

void pass_stats_add(struct pass_stats *, unsigned int causes,
                    size_t n_translated, size_t n_skipped);
void pass_stats_add_verified(struct pass_stats *, size_t n);
void pass_stats_add_differences(struct pass_stats *, size_t n);
void pass_stats_format(const struct pass_stats *, struct ds *);
void pass_stats_put_metrics(const struct pass_stats *, struct metrics *);

#endif /* ofproto-batch/followers/megaflows/pass-stats.h */
