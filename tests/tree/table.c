/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "tests/tree/table.h"

#include "flow.h"
#include "ofproto-batch/base/compat.h"
#include "random.h"
#include "util.h"

/* What ofproto spends on a rule outside the classifier, roughly. */
#define RULE_SIZE 320

void
table_init(struct table *t, bool five_tuple)
{
    static const int n_priorities[] = { 1, 4, 50, 50000 };

    memset(t, 0, sizeof *t);
    t->version = t->oldest = 1;
    generator_init(&t->generator, five_tuple);
    t->n_priorities = n_priorities[random_range(ARRAY_SIZE(n_priorities))];

    for (int i = 0; i < N_CLASSIFIERS; i++) {
        classifier_init(&t->clss[i], flow_segment_u64s);
        classifier_set_prefix_fields(&t->clss[i], t->generator.prefixes,
                                     t->generator.n_prefixes);
    }
    lookup_tree_create(&t->clss[WITH_TREE], RULE_SIZE);
    lookup_tree_set_mode(t->clss[WITH_TREE].tree, LOOKUP_TREE_ALWAYS);
}

static void
test_rule_destroy(struct test_rule *rule)
{
    for (int i = 0; i < N_CLASSIFIERS; i++) {
        cls_rule_destroy(&rule->crs[i]);
    }
    free(rule);
}

static void
remove_rule(struct table *t, size_t index)
{
    struct test_rule *rule = t->rules[index];

    for (int i = 0; i < N_CLASSIFIERS; i++) {
        classifier_remove(&t->clss[i], &rule->crs[i]);
    }
    t->rules[index] = t->rules[--t->n];
    ovsrcu_postpone(test_rule_destroy, rule);
}

void
table_destroy(struct table *t)
{
    while (t->n) {
        remove_rule(t, t->n - 1);
    }
    lookup_tree_destroy(t->clss[WITH_TREE].tree);
    for (int i = 0; i < N_CLASSIFIERS; i++) {
        classifier_destroy(&t->clss[i]);
    }
    free(t->rules);
}

const struct test_rule *
test_rule_cast(const struct cls_rule *cr, int which)
{
    return cr ? CONTAINER_OF(cr - which, struct test_rule, crs) : NULL;
}

static void
delete_rule(struct table *t, struct test_rule *rule)
{
    if (rule->removed == OVS_VERSION_NOT_REMOVED) {
        rule->removed = t->version;
        for (int i = 0; i < N_CLASSIFIERS; i++) {
            cls_rule_make_invisible_in_version(&rule->crs[i], t->version);
        }
    }
}

static void
choose_rule(const struct table *t, struct test_rule *rule)
{
    generator_match(&t->generator, &rule->match);
    rule->priority = random_range(t->n_priorities) - 2;

    if (t->n && !random_range(8)) {
        const struct test_rule *model = t->rules[random_range(t->n)];

        rule->match = model->match;
        rule->priority = random_range(2) ? model->priority : rule->priority;
    } else if (t->conjunctions && !random_range(10)) {
        match_set_conj_id(&rule->match, 1 + random_range(N_CONJ_IDS));
    } else if (t->conjunctions && !random_range(3)) {
        rule->conj.id = 1 + random_range(N_CONJ_IDS);
        rule->conj.n_clauses = 2;
        rule->conj.clause = random_range(2);
        rule->priority = t->n_priorities - 2 - random_range(3);
    }
}

static void
add_rule(struct table *t)
{
    struct test_rule *rule = xzalloc(sizeof *rule);

    choose_rule(t, rule);
    rule->added = t->version;
    rule->removed = OVS_VERSION_NOT_REMOVED;

    struct test_rule *old = CONST_CAST(struct test_rule *, test_rule_cast(
        classifier_find_match_exactly(&t->clss[WITHOUT_TREE], &rule->match,
                                      rule->priority, t->version),
        WITHOUT_TREE));

    /* Only a rule that no lookup has seen may be replaced in place. */
    bool in_place = old && old->added == t->version;
    if (old && !in_place) {
        delete_rule(t, old);
    }
    for (int i = 0; i < N_CLASSIFIERS; i++) {
        cls_rule_init(&rule->crs[i], &rule->match, rule->priority);
        classifier_replace(&t->clss[i], &rule->crs[i], t->version,
                           &rule->conj, rule->conj.n_clauses > 0);
    }
    for (size_t i = 0; in_place && i < t->n; i++) {
        if (t->rules[i] == old) {
            remove_rule(t, i);
        }
    }

    if (t->n >= t->allocated) {
        t->rules = x2nrealloc(t->rules, &t->allocated, sizeof *t->rules);
    }
    t->rules[t->n++] = rule;
}

/* Makes a new version, sometimes the way that a bundle does. */
void
table_change(struct table *t, size_t n_changes, int percent_deletes)
{
    bool defer = !random_range(3);

    t->version++;
    for (int i = 0; defer && i < N_CLASSIFIERS; i++) {
        classifier_defer(&t->clss[i]);
    }
    while (n_changes--) {
        if (t->n && random_range(100) < percent_deletes) {
            delete_rule(t, t->rules[random_range(t->n)]);
        } else {
            add_rule(t);
        }
    }
    for (int i = 0; defer && i < N_CLASSIFIERS; i++) {
        classifier_publish(&t->clss[i]);
    }
}

/* Removes the rules that no version from 'oldest' on has. */
void
table_purge(struct table *t, ovs_version_t oldest)
{
    bool defer = random_range(2);

    t->oldest = oldest;
    for (int i = 0; defer && i < N_CLASSIFIERS; i++) {
        classifier_defer(&t->clss[i]);
    }
    for (size_t i = t->n; i-- > 0;) {
        if (t->rules[i]->removed <= oldest) {
            remove_rule(t, i);
        }
    }
    for (int i = 0; defer && i < N_CLASSIFIERS; i++) {
        classifier_publish(&t->clss[i]);
    }
}

const struct match *
table_random_match(const struct table *t)
{
    static const struct match catchall = MATCH_CATCHALL_INITIALIZER;

    return t->n ? &t->rules[random_range(t->n)]->match : &catchall;
}

const struct test_rule *
table_lookup(const struct table *t, int which, ovs_version_t version,
             struct flow *flow, struct flow_wildcards *wc)
{
    return test_rule_cast(compat_classifier_lookup(&t->clss[which], version,
                                                   flow, wc), which);
}
