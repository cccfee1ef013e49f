/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/carver.h"

#include "ofproto-batch/lib/match/overlap-index.h"
#include "util.h"

/* For each rule that a bucket may have, this many may overlap it at first,
 * since some turn out to be hidden. */
#define OVERLAPS_PER_RULE 2

struct carver {
    const struct policy *policy;

    /* The tree of buckets will not do, because it leaves out the rules that
     * others hide, and has a rule in each bucket that it reaches into. */
    struct overlap_index *index;

    uint32_t rules[OVERLAPS_PER_RULE * CARVER_MAX_RULES + 1];
    uint32_t *matching;         /* Has room for all the rules. */
};

/* 'policy' must outlast the carver. */
struct carver *
carver_create(const struct policy *policy)
{
    struct carver *carver = xmalloc(sizeof *carver);

    carver->policy = policy;
    carver->matching = xmalloc(policy->n_rules * sizeof *carver->matching);
    carver->index = policy_create_index(policy);
    overlap_index_balance(carver->index);
    return carver;
}

void
carver_destroy(struct carver *carver)
{
    if (carver) {
        overlap_index_destroy(carver->index);
        free(carver->matching);
        free(carver);
    }
}

/* Returns what the policy does with 'packet'. */
struct verdict
carver_decide(struct carver *carver, const struct ternary *packet)
{
    struct overlap_query query = { .target = packet, .end = NO_RULE };
    size_t n = 0;
    uint32_t rule;

    while ((rule = overlap_index_first(carver->index, &query))
           != OVERLAP_NONE) {
        carver->matching[n++] = rule;
        if (policy_is_plain(carver->policy, rule)) {
            break;
        }
        query.begin = rule + 1;
    }
    return policy_decide(carver->policy, carver->matching, n, packet);
}

/* Returns the index of the first slice of 'd' in which 'core' differs from
 * 'rule', or -1.  Stores in '*cost' how many up to it 'region' leaves open. */
static int
find_difference(const struct dimension *d, const struct ternary *rule,
                const struct ternary *core, const struct ternary *region,
                int *cost)
{
    *cost = 0;
    for (size_t i = 0; i < d->n_slices; i++) {
        struct slice s = d->slices[i];

        *cost += (s.bits & ~region[s.word].mask) != 0;
        if ((rule[s.word].value ^ core[s.word].value) & rule[s.word].mask
            & core[s.word].mask & s.bits) {
            return i;
        }
    }
    return -1;
}

/* Makes 'region' agree with 'core' in as much of 'slice' as 'core' fixes. */
static void
follow_core(struct ternary *region, struct slice slice,
            const struct ternary *core)
{
    slice.bits &= core[slice.word].mask;
    region_fix(region, slice, core[slice.word].value);
}

/* Narrows 'region' around 'core' by the fewest bits that leave out the rule
 * with the given 'index', which must not overlap 'core'. */
static void
exclude(const struct policy *policy, uint32_t index,
        const struct ternary *core, struct ternary *region)
{
    const struct field_space *space = &policy->space;
    const struct ternary *rule = policy_region(policy, index);
    const struct dimension *best = NULL;
    int best_cost = INT_MAX, best_last = -1;

    for (uint64_t rest = policy->rules[index].dimensions; rest;
         rest &= rest - 1) {
        const struct dimension *d = &space->dimensions[raw_ctz(rest)];
        int cost, last = find_difference(d, rule, core, region, &cost);

        if (last >= 0 && cost < best_cost) {
            best = d;
            best_cost = cost;
            best_last = last;
        }
    }
    if (!best) {
        for (size_t i = 0; i < space->words.n_words; i++) {
            follow_core(region, (struct slice) { i, rule[i].mask }, core);
        }
        return;
    }

    struct slice s;
    while (field_space_find_prerequisite(space, best, rule, region, &s)
           && s.bits & core[s.word].mask) {
        follow_core(region, s, core);
        if (!regions_overlap(rule, region, space->words.n_words)) {
            return;
        }
    }
    for (int i = 0; i <= best_last; i++) {
        follow_core(region, best->slices[i], core);
    }
}

/* Finds a large 'region' around 'core' that overlaps no other rule than 'core'
 * does, up to 'lowest', the first plain rule that covers 'core'.  A rule that
 * covers 'core' also covers 'region'. */
static void
surround(struct carver *carver, const struct ternary *core, uint32_t lowest,
         struct ternary *region)
{
    const struct policy *policy = carver->policy;
    size_t n_words = policy->space.words.n_words;
    struct overlap_query query = { .target = region, .end = lowest };
    uint32_t index;

    if (lowest == NO_RULE) {
        memset(region, 0, n_words * sizeof *region);
    } else {
        memcpy(region, policy_region(policy, lowest),
               n_words * sizeof *region);
    }
    while ((index = overlap_index_first(carver->index, &query))
           != OVERLAP_NONE) {
        const struct ternary *rule = policy_region(policy, index);

        if (!regions_overlap(rule, core, n_words)) {
            exclude(policy, index, core, region);
        } else if (region_covers(rule, core, core, n_words)) {
            for (size_t i = 0; i < n_words; i++) {
                follow_core(region, (struct slice) { i, rule[i].mask }, core);
            }
        }
        query.begin = index + 1;
    }
}

/* Makes 'bucket' a large direct one around 'packet', which has 'verdict'. */
void
carver_micro_rule(struct carver *carver, const struct ternary *packet,
                  struct verdict verdict, struct bucket *bucket)
{
    surround(carver, packet, verdict.first_plain, bucket->region);
    bucket->rules = NULL;
    bucket->n_rules = 0;
    bucket->is_direct = true;
    bucket->verdict = verdict;
}

/* Returns the first plain rule that covers 'region', or NO_RULE. */
static uint32_t
find_lowest(struct carver *carver, const struct ternary *region)
{
    struct overlap_query query = {
        .target = region,
        .relation = OVERLAP_COVERS,
        .end = NO_RULE,
    };
    uint32_t rule;

    while ((rule = overlap_index_first(carver->index, &query))
           != OVERLAP_NONE) {
        if (policy_is_plain(carver->policy, rule)) {
            return rule;
        }
        query.begin = rule + 1;
    }
    return NO_RULE;
}

static int
compare_rules(const void *a_, const void *b_)
{
    uint32_t a = *(const uint32_t *) a_;
    uint32_t b = *(const uint32_t *) b_;

    return a < b ? -1 : a > b;
}

/* Fills in the rules for the region of 'bucket'.  Returns false if they may be
 * more than 'max_rules', which is at most CARVER_MAX_RULES. */
bool
carver_find_rules(struct carver *carver, struct bucket *bucket,
                  size_t max_rules)
{
    uint32_t lowest = find_lowest(carver, bucket->region);
    struct overlap_query query = {
        .target = bucket->region,
        .end = lowest == NO_RULE ? NO_RULE : lowest + 1,
    };
    size_t max_overlaps = OVERLAPS_PER_RULE * max_rules;
    size_t n = overlap_index_list(carver->index, &query, carver->rules,
                                  max_overlaps + 1);

    if (n > max_overlaps) {
        return false;
    }
    qsort(carver->rules, n, sizeof *carver->rules, compare_rules);
    bucket->rules = carver->rules;
    bucket->n_rules = policy_drop_hidden(carver->policy, bucket->region,
                                         carver->rules, n);
    bucket->is_direct = false;
    return bucket->n_rules <= max_rules;
}

/* Like carver_find_rules(), but first enlarges the region as far as it meets
 * no other rule.  The bucket may come out direct. */
bool
carver_enlarge(struct carver *carver, struct bucket *bucket, size_t max_rules)
{
    struct ternary core[N_WORDS];

    memcpy(core, bucket->region,
           carver->policy->space.words.n_words * sizeof *core);
    surround(carver, core, find_lowest(carver, core), bucket->region);
    if (!carver_find_rules(carver, bucket, max_rules)) {
        return false;
    }
    bucket_simplify(carver->policy, bucket);
    return true;
}
