/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/pass-stats.h"

#include "coverage.h"
#include "ofproto-batch/lib/metrics.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"

COVERAGE_DEFINE(revalidation_pass);
COVERAGE_DEFINE(revalidation_translated);
COVERAGE_DEFINE(revalidation_skipped);
COVERAGE_DEFINE(revalidation_verified);
COVERAGE_DEFINE(revalidation_difference);

#define FULL_PASS_CAUSE(ENUM, NAME) COVERAGE_DEFINE(revalidation_full_##NAME);
FULL_PASS_CAUSES
#undef FULL_PASS_CAUSE

static const char *const cause_names[N_FULL_PASS_CAUSES] = {
#define FULL_PASS_CAUSE(ENUM, NAME) [FULL_##ENUM] = #NAME,
    FULL_PASS_CAUSES
#undef FULL_PASS_CAUSE
};

/* Counts a pass, which is a full one if it has any 'causes'. */
void
pass_stats_add(struct pass_stats *stats, unsigned int causes,
               size_t n_translated, size_t n_skipped)
{
    stats->n_passes++;
    stats->n_full_passes += causes != 0;
    stats->n_translated += n_translated;
    stats->n_skipped += n_skipped;

    COVERAGE_INC(revalidation_pass);
    COVERAGE_ADD(revalidation_translated, n_translated);
    COVERAGE_ADD(revalidation_skipped, n_skipped);

#define FULL_PASS_CAUSE(ENUM, NAME)                 \
    if (causes & 1u << FULL_##ENUM) {               \
        stats->n_by_cause[FULL_##ENUM]++;           \
        COVERAGE_INC(revalidation_full_##NAME);     \
    }
    FULL_PASS_CAUSES
#undef FULL_PASS_CAUSE
}

/* Counts 'n' megaflows that were skipped, and then translated all the same. */
void
pass_stats_add_verified(struct pass_stats *stats, size_t n)
{
    stats->n_verified += n;
    COVERAGE_ADD(revalidation_verified, n);
}

/* Counts 'n' of those that should not have been skipped. */
void
pass_stats_add_differences(struct pass_stats *stats, size_t n)
{
    stats->n_differences += n;
    COVERAGE_ADD(revalidation_difference, n);
}

/* Appends the lines of "flow-revalidation/show" for 'stats' to 's'. */
void
pass_stats_format(const struct pass_stats *stats, struct ds *s)
{
    ds_put_format(s, "megaflows: %"PRIuSIZE"\n", stats->n_megaflows);
    ds_put_format(s, "paths: %"PRIuSIZE"\n", stats->n_shapes);
    ds_put_format(s, "record-bytes: %"PRIuSIZE"\n", stats->n_bytes);
    ds_put_format(s, "passes: %"PRIu64"\n", stats->n_passes);
    ds_put_format(s, "translated: %"PRIu64"\n", stats->n_translated);
    ds_put_format(s, "skipped: %"PRIu64"\n", stats->n_skipped);
    ds_put_format(s, "select-usec-total: %lld\n", stats->select_usec);
    ds_put_format(s, "full-passes: %"PRIu64"\n", stats->n_full_passes);
    for (size_t i = 0; i < N_FULL_PASS_CAUSES; i++) {
        ds_put_cstr(s, "full-passes-by-");
        for (const char *p = cause_names[i]; *p; p++) {
            ds_put_char(s, *p == '_' ? '-' : *p);
        }
        ds_put_format(s, ": %"PRIu64"\n", stats->n_by_cause[i]);
    }
    ds_put_format(s, "verified: %"PRIu64"\n", stats->n_verified);
    ds_put_format(s, "differences: %"PRIu64"\n", stats->n_differences);
}

/* Adds 'stats' to 'm'. */
void
pass_stats_put_metrics(const struct pass_stats *stats, struct metrics *m)
{
    metrics_put(m, "megaflows", NULL, stats->n_megaflows,
                "Flows in the datapath, as of the last pass or dump.");
    metrics_put(m, "revalidation_passes_total", NULL, stats->n_passes,
                "Passes that followed a change.");
    metrics_put(m, "revalidation_translated_total", NULL, stats->n_translated,
                "Megaflows that a pass translated again.");
    metrics_put(m, "revalidation_skipped_total", NULL, stats->n_skipped,
                "Megaflows that a pass did not have to translate.");
    metrics_put(m, "revalidation_differences_total", NULL,
                stats->n_differences,
                "Skipped megaflows that were verified and found wrong.");
    for (size_t i = 0; i < N_FULL_PASS_CAUSES; i++) {
        char *labels = xasprintf("cause=\"%s\"", cause_names[i]);

        metrics_put(m, "revalidation_full_passes_total", labels,
                    stats->n_by_cause[i],
                    "Passes over every megaflow, once for each cause.");
        free(labels);
    }
}
