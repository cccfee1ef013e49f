/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-batch-stats.h"

#include "coverage.h"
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

void
flow_batch_stats_add(struct flow_batch_stats *stats,
                     const struct commit_result *result)
{
    stats->n_commits[result->cause]++;
    stats->n_flow_mods += result->n_flow_mods;
    stats->n_consolidated += result->n_consolidated;
    stats->n_failed += result->n_failed;
    stats->n_skipped += result->n_skipped;
    stats->last_usec = result->usec;
    stats->max_usec = MAX(stats->max_usec, result->usec);
    stats->total_usec += result->usec;

    COVERAGE_INC(flow_batch_commit);
    COVERAGE_ADD(flow_batch_flow_mod, result->n_flow_mods);
    COVERAGE_ADD(flow_batch_consolidated, result->n_consolidated);
    COVERAGE_ADD(flow_batch_failed, result->n_failed);
}

/* Counts a Flow-Mod that was refused without joining a batch. */
void
flow_batch_stats_add_refusal(struct flow_batch_stats *stats)
{
    stats->n_flow_mods++;
    stats->n_failed++;

    COVERAGE_INC(flow_batch_flow_mod);
    COVERAGE_INC(flow_batch_failed);
}

void
flow_batch_stats_format(const struct flow_batch_stats *stats,
                        size_t n_pending, size_t pending_bytes, struct ds *s)
{
    uint64_t n_batches = 0;

    for (int i = 0; i < N_COMMIT_CAUSES; i++) {
        n_batches += stats->n_commits[i];
    }

    ds_put_format(s, "batches: %"PRIu64"\n", n_batches);
    ds_put_format(s, "received: %"PRIu64"\n", stats->n_flow_mods + n_pending);
    ds_put_format(s, "pending: %"PRIuSIZE"\n", n_pending);
    ds_put_format(s, "pending-bytes: %"PRIuSIZE"\n", pending_bytes);
    ds_put_format(s, "consolidated: %"PRIu64"\n", stats->n_consolidated);
    ds_put_format(s, "failed: %"PRIu64"\n", stats->n_failed);
    ds_put_format(s, "skipped: %"PRIu64"\n", stats->n_skipped);
    for (int i = 0; i < N_COMMIT_CAUSES; i++) {
        ds_put_format(s, "commits-by-%s: %"PRIu64"\n",
                      commit_cause_to_string(i), stats->n_commits[i]);
    }
    ds_put_format(s, "commit-usec-last: %lld\n", stats->last_usec);
    ds_put_format(s, "commit-usec-mean: %lld\n",
                  stats->total_usec / (long long int) MAX(n_batches, 1));
    ds_put_format(s, "commit-usec-max: %lld\n", stats->max_usec);
    ds_put_format(s, "commit-usec-total: %lld\n", stats->total_usec);
}

/* Counts a bundle whose commit has ended. */
void
flow_batch_stats_add_bundle(struct flow_batch_stats *stats,
                            const struct bundle_result *result)
{
    stats->n_bundles++;
    stats->n_bundle_flow_mods += result->n_flow_mods;
    stats->n_bundles_failed += result->failed;
    stats->bundle_slice_max_usec = MAX(stats->bundle_slice_max_usec,
                                       result->longest_slice_usec);
}

/* Appends the lines of "flow-batch/show" that are about bundles to 's'. */
void
flow_batch_stats_format_bundles(const struct flow_batch_stats *stats,
                                struct ds *s)
{
    ds_put_format(s, "bundles: %"PRIu64"\n", stats->n_bundles);
    ds_put_format(s, "bundle-flow-mods: %"PRIu64"\n",
                  stats->n_bundle_flow_mods);
    ds_put_format(s, "bundles-failed: %"PRIu64"\n", stats->n_bundles_failed);
    ds_put_format(s, "bundle-slice-usec-max: %lld\n",
                  stats->bundle_slice_max_usec);
}
