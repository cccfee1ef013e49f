/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/dependents.h"

#include "bitmap.h"
#include "util.h"
#include "utilities/cab/rule-index.h"

struct rule_list {
    bool is_known;
    uint32_t *rules;            /* NULL if there are too many. */
    size_t n;
};

struct dependents {
    const struct policy *policy;
    struct rule_index *index;
    size_t max_rules;
    unsigned long *seen;        /* All zeros, outside find_all(). */

    /* For each rule, worked out when first needed. */
    struct rule_list *direct;
    struct rule_list *all;
};

/* Gives up on a rule that needs more than 'max_rules'. */
struct dependents *
dependents_create(const struct policy *policy, size_t max_rules)
{
    struct dependents *d = xmalloc(sizeof *d);

    d->policy = policy;
    d->index = rule_index_create(policy);
    d->max_rules = MIN(max_rules, policy->n_rules);
    d->seen = bitmap_allocate(policy->n_rules);
    d->direct = xcalloc(policy->n_rules, sizeof *d->direct);
    d->all = xcalloc(policy->n_rules, sizeof *d->all);
    return d;
}

void
dependents_destroy(struct dependents *d)
{
    if (d) {
        for (size_t i = 0; i < d->policy->n_rules; i++) {
            free(d->direct[i].rules);
            free(d->all[i].rules);
        }
        rule_index_destroy(d->index);
        bitmap_free(d->seen);
        free(d->direct);
        free(d->all);
        free(d);
    }
}

/* Takes ownership of 'rules'. */
static void
settle(const struct dependents *d, struct rule_list *list, uint32_t *rules,
       size_t n)
{
    list->is_known = true;
    if (n <= d->max_rules) {
        list->rules = xrealloc(rules, n * sizeof *rules);
        list->n = n;
    } else {
        free(rules);
    }
}

/* Returns the earlier rules that overlap 'rule'. */
static const struct rule_list *
get_direct(struct dependents *d, uint32_t rule)
{
    if (!d->direct[rule].is_known) {
        uint32_t *rules = xmalloc((d->max_rules + 1) * sizeof *rules);
        size_t n = rule_index_list(d->index, policy_region(d->policy, rule),
                                   rule, rules, d->max_rules + 1);

        settle(d, &d->direct[rule], rules, n);
    }
    return &d->direct[rule];
}

static void
find_all(struct dependents *d, uint32_t rule)
{
    uint32_t *rules = xmalloc((d->max_rules + 1) * sizeof *rules);
    bool is_too_many = false;
    size_t n = 0;

    rules[n++] = rule;
    for (size_t i = 0; i < n && n <= d->max_rules; i++) {
        const struct rule_list *direct = get_direct(d, rules[i]);

        if (!direct->rules) {
            is_too_many = true;
            break;
        }
        for (size_t j = 0; j < direct->n && n <= d->max_rules; j++) {
            if (!bitmap_is_set(d->seen, direct->rules[j])) {
                bitmap_set1(d->seen, direct->rules[j]);
                rules[n++] = direct->rules[j];
            }
        }
    }
    for (size_t i = 0; i < n; i++) {
        bitmap_set0(d->seen, rules[i]);
    }
    settle(d, &d->all[rule], rules, is_too_many ? SIZE_MAX : n);
}

/* Points '*rules' to 'rule' and all that it depends on, directly or not.
 * Returns their number, or 0 if they are too many. */
size_t
dependents_get(struct dependents *d, uint32_t rule, const uint32_t **rules)
{
    if (!d->all[rule].is_known) {
        find_all(d, rule);
    }
    *rules = d->all[rule].rules;
    return d->all[rule].n;
}

/* Micro-rules. */

/* Returns the index of the first slice of 'd' in which 'packet' differs from
 * 'rule', or -1.  Stores in '*cost' how many up to it 'region' leaves open. */
static int
find_difference(const struct dimension *d, const struct ternary *rule,
                const struct ternary *packet, const struct ternary *region,
                int *cost)
{
    *cost = 0;
    for (size_t i = 0; i < d->n_slices; i++) {
        struct slice s = d->slices[i];

        *cost += (s.bits & ~region[s.word].mask) != 0;
        if ((rule[s.word].value ^ packet[s.word].value) & rule[s.word].mask
            & s.bits) {
            return i;
        }
    }
    return -1;
}

/* Narrows 'region' around 'packet' by the fewest bits that leave out the rule
 * with the given 'index'. */
static void
exclude(const struct policy *policy, uint32_t index,
        const struct ternary *packet, struct ternary *region)
{
    const struct field_space *space = &policy->space;
    const struct ternary *rule = policy_region(policy, index);
    const struct dimension *best = NULL;
    int best_cost = INT_MAX, best_last = -1;

    for (uint64_t rest = policy->rules[index].dimensions; rest;
         rest &= rest - 1) {
        const struct dimension *d = &space->dimensions[raw_ctz(rest)];
        int cost, last = find_difference(d, rule, packet, region, &cost);

        if (last >= 0 && cost < best_cost) {
            best = d;
            best_cost = cost;
            best_last = last;
        }
    }
    if (!best) {
        for (size_t i = 0; i < space->n_words; i++) {
            region_fix(region, (struct slice) { i, rule[i].mask },
                       packet[i].value);
        }
        return;
    }

    struct slice s;
    while (field_space_find_prerequisite(space, best, rule, region, &s)) {
        region_fix(region, s, packet[s.word].value);
        if (!regions_overlap(rule, region, space->n_words)) {
            return;
        }
    }
    for (int i = 0; i <= best_last; i++) {
        s = best->slices[i];
        region_fix(region, s, packet[s.word].value);
    }
}

/* Finds a large 'region' around 'packet' where 'winner', or NO_RULE, wins. */
void
dependents_micro_rule(const struct dependents *d, uint32_t winner,
                      const struct ternary *packet, struct ternary *region)
{
    const struct policy *policy = d->policy;
    size_t n_words = policy->space.n_words;
    uint32_t rule;

    if (winner == NO_RULE) {
        memset(region, 0, n_words * sizeof *region);
    } else {
        memcpy(region, policy_region(policy, winner),
               n_words * sizeof *region);
    }
    while ((rule = rule_index_first(d->index, region, winner)) != winner) {
        exclude(policy, rule, packet, region);
    }
}
