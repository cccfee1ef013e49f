/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/survey.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/cab/status.h"
#include "utilities/common/program.h"

struct survey {
    const struct policy *policy;
    int max_buckets;
    bool list;

    int n_buckets;
    uint64_t total_size;
    size_t largest;
};

static bool
visit(const struct bucket *bucket, void *survey_)
{
    struct survey *survey = survey_;

    if (survey->n_buckets == survey->max_buckets) {
        return false;
    }
    survey->n_buckets++;
    survey->total_size += bucket->n_rules;
    survey->largest = MAX(survey->largest, bucket->n_rules);

    if (survey->list) {
        struct ds s = DS_EMPTY_INITIALIZER;
        struct match match;

        region_to_match(&survey->policy->space.words, bucket->region, &match);
        bucket_format(survey->policy, &match, bucket->rules, bucket->n_rules,
                      &s);
        fputs(ds_cstr(&s), stdout);
        ds_destroy(&s);
        stdout_check();
    }
    return true;
}

/* Prints a summary of all the buckets, after a line for each if 'list'.
 * Returns false if there are more than 'max_buckets'. */
bool
cab_survey(const struct policy *policy, const struct bucket_settings *settings,
           int max_buckets, bool list)
{
    struct bucket_tree *tree = bucket_tree_create(policy, settings);
    struct survey s = {
        .policy = policy,
        .max_buckets = max_buckets,
        .list = list,
    };
    bool is_whole = bucket_tree_walk(tree, visit, &s);

    printf("%"PRIuSIZE" rules, %s%d buckets, %.1f rules in a bucket on "
           "average and %"PRIuSIZE" at most\n", policy->n_rules,
           is_whole ? "" : "more than ", s.n_buckets,
           (double) s.total_size / s.n_buckets, s.largest);
    bucket_tree_destroy(tree);
    return is_whole;
}
