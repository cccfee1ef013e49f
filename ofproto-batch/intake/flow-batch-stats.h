/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_BATCH_STATS_H
#define OFPROTO_BATCH_FLOW_BATCH_STATS_H 1

/* A bridge's batching statistics, and the coverage counters that sum them. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ofproto-batch/lib/histogram.h"

struct ds;
struct metrics;

/* Why a batch was committed. */
#define COMMIT_CAUSES                                                       \
    CAUSE(SIZE, "size")             /* The quantity condition. */           \
    CAUSE(TIME, "time")             /* The time condition. */               \
    CAUSE(BARRIER, "barrier")                                               \
    CAUSE(MESSAGE, "message")       /* Some other OpenFlow message. */      \
    CAUSE(DISCONNECT, "disconnect")                                         \
    CAUSE(MEMORY, "memory")         /* Too many bytes buffered. */          \
    CAUSE(WORK, "work")             /* Too many table scans buffered. */    \
    CAUSE(FLUSH, "flush")

enum commit_cause {
#define CAUSE(ENUM, NAME) COMMIT_##ENUM,
    COMMIT_CAUSES
#undef CAUSE
    N_COMMIT_CAUSES
};

/* What one commit did. */
struct commit_result {
    enum commit_cause cause;
    size_t n_flow_mods;
    size_t n_consolidated;
    size_t n_failed;
    size_t n_skipped;           /* Ignored because of "stop on error". */
    long long int usec;
};

/* What the commit of one bundle did. */
struct bundle_result {
    size_t n_flow_mods;
    bool failed;
    long long int usec;
    long long int longest_slice_usec;
};

/* What has come from one connection, or from several. */
struct sender_counts {
    uint64_t n_flow_mods;       /* Outside bundles, and no longer pending. */
    uint64_t n_failed;
    uint64_t n_bundles;         /* Whose commit has ended. */
    uint64_t n_bundle_flow_mods;
    uint64_t n_bundles_failed;
    uint64_t n_bundle_refusals; /* Messages that could not join a bundle. */
};

struct flow_batch_stats {
    struct sender_counts all;
    struct sender_counts closed;    /* From connections that are gone. */

    uint64_t n_commits[N_COMMIT_CAUSES];
    uint64_t n_consolidated;
    uint64_t n_skipped;
    long long int last_usec, max_usec;
    struct histogram batch_times;

    long long int bundle_slice_max_usec;
    struct histogram bundle_times;
};

const char *commit_cause_to_string(enum commit_cause);

/* Each of these counts for a bridge and for one of its connections. */
void flow_batch_stats_add(struct flow_batch_stats *, struct sender_counts *,
                          const struct commit_result *);
void flow_batch_stats_add_refusal(struct flow_batch_stats *,
                                  struct sender_counts *);
void flow_batch_stats_add_bundle(struct flow_batch_stats *,
                                 struct sender_counts *,
                                 const struct bundle_result *);
void flow_batch_stats_add_bundle_refusal(struct flow_batch_stats *,
                                         struct sender_counts *);

void flow_batch_stats_format_bundles(const struct flow_batch_stats *,
                                     struct ds *);
void flow_batch_stats_format(const struct flow_batch_stats *,
                             size_t n_pending, size_t pending_bytes,
                             struct ds *);
void flow_batch_stats_put_metrics(const struct flow_batch_stats *,
                                  size_t n_pending, struct metrics *);

void sender_counts_add(struct sender_counts *, const struct sender_counts *);
void sender_counts_format(const struct sender_counts *, size_t n_pending,
                          struct ds *);

#endif /* ofproto-batch/intake/flow-batch-stats.h */
