/* SPDX-License-Identifier: Apache-2.0 */

/* Seeded property tests for lookup trees.  Each command takes a seed and a
 * number of tables to try. */

#include <config.h>
#undef NDEBUG

#include "command-line.h"
#include "flow.h"
#include "ofproto-batch/lib/tree/build.h"
#include "ofproto-batch/lib/tree/match-set.h"
#include "ofproto-batch/lib/tree/search.h"
#include "ovs-thread.h"
#include "random.h"
#include "tests/seeds.h"
#include "tests/tree/oracle.h"
#include "util.h"

static struct lookup_tree *
tree_of(const struct table *t)
{
    return t->clss[WITH_TREE].tree;
}

static struct lookup_tree_stats
stats_of(const struct table *t)
{
    struct lookup_tree_stats stats;

    lookup_tree_get_stats(tree_of(t), &stats);
    return stats;
}

static ovs_version_t
random_version(const struct table *t)
{
    return t->oldest + random_range(t->version - t->oldest + 1);
}

/* Takes a random table through its life, and calls 'check' at each stage:
 * with a current tree, with changes since, and while one is being built. */
static size_t
exercise(size_t (*check)(const struct table *))
{
    static const size_t sizes[] = { 3, 40, 300, 1500 };
    size_t size = sizes[random_range(ARRAY_SIZE(sizes))];
    size_t sum = 0;
    struct table t;

    table_init(&t, !random_range(3));
    t.conjunctions = !random_range(3);
    table_change(&t, size, 0);

    for (int stage = 0; stage < 12; stage++) {
        if (!stage || !random_range(3)) {
            lookup_tree_sync(tree_of(&t));
        } else if (!random_range(8)) {
            lookup_tree_hurry(tree_of(&t));
            lookup_tree_set_mode(tree_of(&t), LOOKUP_TREE_NEVER);
            lookup_tree_set_mode(tree_of(&t), LOOKUP_TREE_ALWAYS);
        } else if (random_range(2)) {
            lookup_tree_hurry(tree_of(&t));
        }
        if (stage && random_range(4)) {
            table_change(&t, 1 + random_range(random_range(2) ? 5 : size), 45);
        }
        if (!random_range(3)) {
            table_purge(&t, random_version(&t));
        }
        sum += check(&t);
        ovsrcu_quiesce();
    }

    table_destroy(&t);
    return sum;
}

/* Lookups. */

static size_t
check_lookups(const struct table *t)
{
    struct lookup_tree_stats before = stats_of(t);

    for (int i = 0; i < 40; i++) {
        struct flow flow;

        generator_packet(&t->generator, table_random_match(t), &flow);
        check_lookup(t, random_version(t), &flow);
    }
    return before.has_tree && before.n_fallbacks == stats_of(t).n_fallbacks;
}

static size_t
exercise_lookups(void)
{
    return exercise(check_lookups);
}

static void
test_lookup(struct ovs_cmdl_context *ctx)
{
    struct table t;

    /* The first tree picks the default. */
    table_init(&t, true);
    table_destroy(&t);
    if (!tree_search_set_isa(ctx->argv[3])) {
        exit(77);
    }
    ovs_assert(for_each_seed(ctx, exercise_lookups));
}

/* Selections. */

static size_t
check_targets(const struct table *t)
{
    size_t n_answered = 0;

    for (int i = 0; i < 40; i++) {
        struct match target = *table_random_match(t);

        if (!random_range(3)) {
            generator_match(&t->generator, &target);
        }
        for (size_t j = 0; j < FLOW_U64S && i % 2; j++) {
            if (!random_range(4)) {
                *flow_u64_lvalue(&target.wc.masks, j)
                    &= random_range(2) ? 0 : random_uint64();
            }
        }
        match_zero_wildcarded_fields(&target);
        n_answered += check_selections(t, random_version(t), &target,
                                       random_range(t->n_priorities) - 2);
    }
    return n_answered;
}

static size_t
exercise_selections(void)
{
    return exercise(check_targets);
}

static void
test_select(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, exercise_selections));
}

/* Megaflows. */

#define N_PACKETS 1000

static size_t
count_megaflows(const struct table *t, int which, struct flow *packets)
{
    struct match *megaflows = xcalloc(N_PACKETS, sizeof *megaflows);
    size_t n = 0;

    for (size_t i = 0; i < N_PACKETS; i++) {
        size_t j = 0;

        while (j < n && !flow_equal_except(&packets[i], &megaflows[j].flow,
                                           &megaflows[j].wc)) {
            j++;
        }
        if (j == n) {
            megaflows[n].flow = packets[i];
            table_lookup(t, which, t->version, &packets[i],
                         &megaflows[n++].wc);
        }
    }
    free(megaflows);
    return n;
}

static size_t
compare_megaflows(void)
{
    struct flow *packets = xmalloc(N_PACKETS * sizeof *packets);
    struct table t;

    table_init(&t, random_range(2));
    t.conjunctions = !random_range(3);
    table_change(&t, 10 + random_range(500), 0);
    lookup_tree_sync(tree_of(&t));

    for (size_t i = 0; i < N_PACKETS; i++) {
        generator_packet(&t.generator, table_random_match(&t), &packets[i]);
    }
    size_t with = count_megaflows(&t, WITH_TREE, packets);
    size_t without = count_megaflows(&t, WITHOUT_TREE, packets);
    printf("%"PRIuSIZE" megaflows, against %"PRIuSIZE"\n", with, without);
    ovs_assert(with * 10 <= without * 11);

    table_destroy(&t);
    free(packets);
    return with < without;
}

static void
test_megaflows(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, compare_megaflows));
}

/* Lookups in other threads. */

struct race {
    struct table table;
    struct flow packets[N_PACKETS];
    atomic_uint64_t version;    /* 0 tells the readers to stop. */
};

/* Two lookups may see the subtables in different orders, so among equal
 * priorities they may find different rules. */
static void *
race_reader(void *race_)
{
    struct race *race = race_;

    for (size_t i = 0;; i++) {
        struct flow flow = race->packets[i % N_PACKETS];
        struct flow_wildcards wc;
        uint64_t version;

        if (!(i % 16)) {
            ovsrcu_quiesce();
        }
        atomic_read(&race->version, &version);
        if (!version) {
            return NULL;
        }

        flow_wildcards_init_catchall(&wc);
        const struct test_rule *a, *b;
        a = table_lookup(&race->table, WITH_TREE, version, &flow, &wc);
        b = table_lookup(&race->table, WITHOUT_TREE, version, &flow, NULL);
        ovs_assert(a && b ? a->priority == b->priority : a == b);
    }
}

static size_t
run_race(void)
{
    struct race *race = xmalloc(sizeof *race);
    struct table *t = &race->table;
    pthread_t readers[2];

    table_init(t, random_range(2));
    table_change(t, 1000, 0);
    for (size_t i = 0; i < N_PACKETS; i++) {
        generator_packet(&t->generator, table_random_match(t),
                         &race->packets[i]);
    }
    atomic_init(&race->version, t->version);
    for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
        readers[i] = ovs_thread_create("reader", race_reader, race);
    }

    for (int round = 1; round <= 200; round++) {
        table_change(t, 1 + random_range(round % 10 ? 5 : 200), 50);
        atomic_store(&race->version, t->version);
        lookup_tree_hurry(tree_of(t));
        if (!(round % 10)) {
            ovsrcu_synchronize();
            table_purge(t, t->version);
        }
        ovsrcu_quiesce();
    }
    lookup_tree_sync(tree_of(t));

    atomic_store(&race->version, 0);
    for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
        xpthread_join(readers[i], NULL);
    }
    size_t n_builds = stats_of(t).n_builds;
    table_destroy(t);
    free(race);
    return n_builds;
}

static void
test_race(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, run_race));
}

/* Limits. */

static size_t
check_memory_limit(void)
{
    struct word_order order;
    struct match_set set;
    const char *error;
    struct table t;

    table_init(&t, false);
    table_change(&t, 500, 0);
    word_order_init(&order, &t.clss[WITH_TREE]);
    match_set_init(&set, &order);
    for (size_t i = 0; i < t.n; i++) {
        match_set_add(&set, &t.rules[i]->crs[WITH_TREE].match, i);
    }

    struct tree *tree = tree_build(&set, SIZE_MAX, &error);
    ovs_assert(tree && !error);
    ovs_assert(!tree_build(&set, tree->n_bytes / 2, &error));
    ovs_assert(strstr(error, "memory"));

    tree_destroy(tree);
    match_set_destroy(&set);
    table_destroy(&t);
    return 1;
}

static void
test_limits(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, check_memory_limit));
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "lookup", "SEED N ISA", 3, 3, test_lookup, OVS_RO },
        { "select", "SEED N", 2, 2, test_select, OVS_RO },
        { "megaflows", "SEED N", 2, 2, test_megaflows, OVS_RO },
        { "race", "SEED N", 2, 2, test_race, OVS_RO },
        { "limits", "SEED N", 2, 2, test_limits, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };
    struct ovs_cmdl_context ctx = { .argc = argc - 1, .argv = argv + 1 };

    set_program_name(argv[0]);
    ovsrcu_quiesce_end();
    ovs_cmdl_run_command(&ctx, commands);
    return 0;
}
