/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TESTS_TREE_TABLE_H
#define TESTS_TREE_TABLE_H 1

/* One flow table, kept three ways: in a classifier with lookup trees, in one
 * without, and in an array. */

#include "classifier.h"
#include "tests/tree/generator.h"

enum { WITH_TREE, WITHOUT_TREE, N_CLASSIFIERS };

#define N_CONJ_IDS 3

struct test_rule {
    struct cls_rule crs[N_CLASSIFIERS];

    struct match match;
    int priority;
    struct cls_conjunction conj;    /* Unless 'n_clauses' is 0. */
    ovs_version_t added, removed;
};

struct table {
    struct classifier clss[N_CLASSIFIERS];
    struct test_rule **rules;
    size_t n, allocated;

    ovs_version_t version;      /* The newest. */
    ovs_version_t oldest;       /* That still has all its rules. */

    struct generator generator;
    int n_priorities;
    bool conjunctions;
};

void table_init(struct table *, bool five_tuple);
void table_destroy(struct table *);

void table_change(struct table *, size_t n_changes, int percent_deletes);
void table_purge(struct table *, ovs_version_t oldest);

const struct match *table_random_match(const struct table *);
const struct test_rule *table_lookup(const struct table *, int which,
                                     ovs_version_t, struct flow *,
                                     struct flow_wildcards *);
const struct test_rule *test_rule_cast(const struct cls_rule *, int which);

static inline bool
test_rule_is_visible(const struct test_rule *rule, ovs_version_t version)
{
    return rule->added <= version && version < rule->removed;
}

#endif /* tests/tree/table.h */
