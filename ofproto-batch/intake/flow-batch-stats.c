/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-batch-stats.h"

#include "coverage.h"
#include "ofproto-batch/lib/metrics.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"

COVERAGE_DEFINE(flow_batch_commit);
COVERAGE_DEFINE(flow_batch_consolidated);
COVERAGE_DEFINE(flow_batch_failed);
COVERAGE_DEFINE(flow_batch_flow_mod);

const char *
commit_cause_to_string(enum commit_cause cause)
{
    static const char *const names[N_COMMIT_CAUSES] = {
#define CAUSE(ENUM, NAME) [COMMIT_##ENUM] = (NAME),
        COMMIT_CAUSES
#undef CAUSE
    };

    return names[cause];
}

/* Adds each count in 'more' to the one in 'sum'. */
void
sender_counts_add(struct sender_counts *sum, const struct sender_counts *more)
{
    sum->n_flow_mods += more->n_flow_mods;
    sum->n_failed += more->n_failed;
    sum->n_bundles += more->n_bundles;
    sum->n_bundle_flow_mods += more->n_bundle_flow_mods;
    sum->n_bundles_failed += more->n_bundles_failed;
    sum->n_bundle_refusals += more->n_bundle_refusals;
}

/* Appends the end of a line of "flow-batch/show --connections" to 's'. */
void
sender_counts_format(const struct sender_counts *counts, size_t n_pending,
                     struct ds *s)
{
    ds_put_format(s, "received=%"PRIu64" pending=%"PRIuSIZE" failed=%"PRIu64
                  " bundles=%"PRIu64" bundle-flow-mods=%"PRIu64
                  " bundles-failed=%"PRIu64" bundle-refusals=%"PRIu64"\n",
                  counts->n_flow_mods + n_pending, n_pending, counts->n_failed,
                  counts->n_bundles, counts->n_bundle_flow_mods,
                  counts->n_bundles_failed, counts->n_bundle_refusals);
}

static void
count(struct flow_batch_stats *stats, struct sender_counts *sender,
      struct sender_counts more)
{
    sender_counts_add(&stats->all, &more);
    sender_counts_add(sender, &more);
}

/* Counts a batch whose commit has ended. */
void
flow_batch_stats_add(struct flow_batch_stats *stats,
                     struct sender_counts *sender,
                     const struct commit_result *result)
{
    count(stats, sender, (struct sender_counts) {
        .n_flow_mods = result->n_flow_mods,
        .n_failed = result->n_failed,
    });
    stats->n_commits[result->cause]++;
    stats->n_consolidated += result->n_consolidated;
    stats->n_skipped += result->n_skipped;
    stats->last_usec = result->usec;
    stats->max_usec = MAX(stats->max_usec, result->usec);
    histogram_add(&stats->batch_times, result->usec);

    COVERAGE_INC(flow_batch_commit);
    COVERAGE_ADD(flow_batch_flow_mod, result->n_flow_mods);
    COVERAGE_ADD(flow_batch_consolidated, result->n_consolidated);
    COVERAGE_ADD(flow_batch_failed, result->n_failed);
}

/* Counts a Flow-Mod that was refused without joining a batch. */
void
flow_batch_stats_add_refusal(struct flow_batch_stats *stats,
                             struct sender_counts *sender)
{
    count(stats, sender, (struct sender_counts) {
        .n_flow_mods = 1,
        .n_failed = 1,
    });

    COVERAGE_INC(flow_batch_flow_mod);
    COVERAGE_INC(flow_batch_failed);
}

void
flow_batch_stats_format(const struct flow_batch_stats *stats,
                        size_t n_pending, size_t pending_bytes, struct ds *s)
{
    long long int total_usec = stats->batch_times.total_usec;
    uint64_t n_batches = 0;

    for (int i = 0; i < N_COMMIT_CAUSES; i++) {
        n_batches += stats->n_commits[i];
    }

    ds_put_format(s, "batches: %"PRIu64"\n", n_batches);
    ds_put_format(s, "received: %"PRIu64"\n",
                  stats->all.n_flow_mods + n_pending);
    ds_put_format(s, "pending: %"PRIuSIZE"\n", n_pending);
    ds_put_format(s, "pending-bytes: %"PRIuSIZE"\n", pending_bytes);
    ds_put_format(s, "consolidated: %"PRIu64"\n", stats->n_consolidated);
    ds_put_format(s, "failed: %"PRIu64"\n", stats->all.n_failed);
    ds_put_format(s, "skipped: %"PRIu64"\n", stats->n_skipped);
    for (int i = 0; i < N_COMMIT_CAUSES; i++) {
        ds_put_format(s, "commits-by-%s: %"PRIu64"\n",
                      commit_cause_to_string(i), stats->n_commits[i]);
    }
    ds_put_format(s, "commit-usec-last: %lld\n", stats->last_usec);
    ds_put_format(s, "commit-usec-mean: %lld\n",
                  total_usec / (long long int) MAX(n_batches, 1));
    ds_put_format(s, "commit-usec-max: %lld\n", stats->max_usec);
    ds_put_format(s, "commit-usec-total: %lld\n", total_usec);
}

/* Counts a bundle whose commit has ended. */
void
flow_batch_stats_add_bundle(struct flow_batch_stats *stats,
                            struct sender_counts *sender,
                            const struct bundle_result *result)
{
    count(stats, sender, (struct sender_counts) {
        .n_bundles = 1,
        .n_bundle_flow_mods = result->n_flow_mods,
        .n_bundles_failed = result->failed,
    });
    histogram_add(&stats->bundle_times, result->usec);
    stats->bundle_slice_max_usec = MAX(stats->bundle_slice_max_usec,
                                       result->longest_slice_usec);
}

/* Counts a message that the switch would not add to a bundle. */
void
flow_batch_stats_add_bundle_refusal(struct flow_batch_stats *stats,
                                    struct sender_counts *sender)
{
    count(stats, sender, (struct sender_counts) { .n_bundle_refusals = 1 });
}

/* Appends the lines of "flow-batch/show" that are about bundles to 's'. */
void
flow_batch_stats_format_bundles(const struct flow_batch_stats *stats,
                                struct ds *s)
{
    ds_put_format(s, "bundles: %"PRIu64"\n", stats->all.n_bundles);
    ds_put_format(s, "bundle-flow-mods: %"PRIu64"\n",
                  stats->all.n_bundle_flow_mods);
    ds_put_format(s, "bundles-failed: %"PRIu64"\n",
                  stats->all.n_bundles_failed);
    ds_put_format(s, "bundle-slice-usec-max: %lld\n",
                  stats->bundle_slice_max_usec);
}

static void
put_by_bundling(struct metrics *m, const char *name, uint64_t unbundled,
                uint64_t bundled, const char *help)
{
    metrics_put(m, name, "bundled=\"false\"", unbundled, help);
    metrics_put(m, name, "bundled=\"true\"", bundled, help);
}

/* Adds 'stats' to 'm', for a bridge with 'n_pending' Flow-Mods. */
void
flow_batch_stats_put_metrics(const struct flow_batch_stats *stats,
                             size_t n_pending, struct metrics *m)
{
    static const char times_help[] = "Work to commit a batch or a bundle.";
    const struct sender_counts *all = &stats->all;

    put_by_bundling(m, "flow_mods_total", all->n_flow_mods + n_pending,
                    all->n_bundle_flow_mods + all->n_bundle_refusals,
                    "Flow-Mods received.");
    put_by_bundling(m, "flow_mod_failures_total", all->n_failed,
                    all->n_bundles_failed + all->n_bundle_refusals,
                    "Flow-Mods that got an error.");
    metrics_put(m, "flow_mods_pending", NULL, n_pending,
                "Flow-Mods that wait in a batch.");
    metrics_put(m, "flow_mods_consolidated_total", NULL, stats->n_consolidated,
                "Flow-Mods whose flow never had to be inserted.");
    metrics_put(m, "bundles_total", NULL, all->n_bundles,
                "Bundles whose commit has ended.");
    metrics_put(m, "bundle_failures_total", NULL, all->n_bundles_failed,
                "Bundles that were reverted.");

    for (int i = 0; i < N_COMMIT_CAUSES; i++) {
        char *labels = xasprintf("cause=\"%s\"", commit_cause_to_string(i));

        metrics_put(m, "batches_total", labels, stats->n_commits[i],
                    "Batches, by what made them commit.");
        free(labels);
    }
    metrics_put_histogram(m, "commit_seconds", "bundled=\"false\"",
                          &stats->batch_times, times_help);
    metrics_put_histogram(m, "commit_seconds", "bundled=\"true\"",
                          &stats->bundle_times, times_help);
}
