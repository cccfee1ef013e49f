/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/dependents.h"

#include "bitmap.h"
#include "ofproto-batch/lib/match/overlap-index.h"
#include "util.h"

struct rule_list {
    bool is_known;
    uint32_t *rules;            /* NULL if there are too many. */
    size_t n;
};

struct dependents {
    const struct policy *policy;
    struct overlap_index *index;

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
    d->index = policy_create_index(policy);
    overlap_index_balance(d->index);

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
        overlap_index_destroy(d->index);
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
        struct overlap_query query = {
            .target = policy_region(d->policy, rule),
            .end = rule,
        };
        size_t n = overlap_index_list(d->index, &query, rules,
                                      d->max_rules + 1);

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
