/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: bench-classifier FLOWS lookup|megaflows|churn RATE|rebuild STEP
 *
 * Measures classifier_lookup(), and prints "NAME VALUE" lines.  This compiles
 * against stock Open vSwitch too.  With ours, $LOOKUP_TREE may be "always" or
 * "never", and $LOOKUP_TREE_ISA may name an instruction set. */

#include <config.h>

#include "classifier.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/vlog.h"
#include "ovs-thread.h"
#include "random.h"
#include "trace.h"
#include "util.h"

#ifdef OFPROTO_BATCH_LOOKUP_TREE_H
#include "ofproto-batch/lib/tree/search.h"
#include "ofproto/ofproto-provider.h"
#endif

#define N_TABLES 255
#define MIN_NSEC 5e8
#define CHURN_NSEC 2e9
#define N_MEGAFLOW_PACKETS 20000

struct bench_rule {
    struct cls_rule cr;
    size_t index;               /* In 'trace.fms'. */
};

static struct classifier tables[N_TABLES];
static struct bench_rule **rules;
static struct trace trace;

#ifdef OFPROTO_BATCH_LOOKUP_TREE_H
static void
enable_tree(struct classifier *cls)
{
    const char *mode = getenv("LOOKUP_TREE");

    lookup_tree_create(cls, sizeof(struct rule));
    if (mode) {
        lookup_tree_set_mode(cls->tree,
                             !strcmp(mode, "always") ? LOOKUP_TREE_ALWAYS
                             : !strcmp(mode, "never") ? LOOKUP_TREE_NEVER
                             : LOOKUP_TREE_AUTO);
    }
    if (!tree_search_set_isa(getenv("LOOKUP_TREE_ISA"))) {
        ovs_fatal(0, "that instruction set is not available");
    }
}

static void
wait_for_tree(struct classifier *cls)
{
    lookup_tree_sync(cls->tree);
}

static void
print_trees(void)
{
    struct lookup_tree_stats sum = { .n_bytes = 0 };
    int n_trees = 0;

    for (size_t i = 0; i < N_TABLES; i++) {
        struct lookup_tree_stats stats;

        lookup_tree_get_stats(tables[i].tree, &stats);
        if (stats.has_tree) {
            n_trees++;
            sum.n_bytes += stats.n_bytes;
            sum.build_usec += stats.build_usec;
        }
    }
    printf("trees %d\nbytes %"PRIuSIZE"\nbuild-ms %g\n",
           n_trees, sum.n_bytes, sum.build_usec / 1e3);
}
#else
#define enable_tree(CLS)
#define wait_for_tree(CLS) ((void) (CLS))
#define print_trees()
#endif

static void
free_rule(struct bench_rule *rule)
{
    cls_rule_destroy(&rule->cr);
    free(rule);
}

static void
insert_rule(size_t i)
{
    const struct ofputil_flow_mod *fm = &trace.fms[i];
    struct cls_conjunction *conjs = xmalloc(fm->ofpacts_len * sizeof *conjs);
    const struct ofpact *a;
    size_t n_conjs = 0;

    OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
        if (a->type == OFPACT_CONJUNCTION) {
            const struct ofpact_conjunction *c = ofpact_get_CONJUNCTION(a);

            conjs[n_conjs++] = (struct cls_conjunction) {
                c->id, c->clause, c->n_clauses
            };
        }
    }

    rules[i] = xmalloc(sizeof *rules[i]);
    rules[i]->index = i;
    cls_rule_init_from_minimatch(&rules[i]->cr, &fm->match, fm->priority);
    classifier_replace(&tables[fm->table_id], &rules[i]->cr, OVS_VERSION_MIN,
                       conjs, n_conjs);
    free(conjs);
}

static void
remove_rule(size_t i)
{
    classifier_remove(&tables[trace.fms[i].table_id], &rules[i]->cr);
    ovsrcu_postpone(free_rule, rules[i]);
    rules[i] = NULL;
}

static void
load_rules(void)
{
    size_t n_masks = 0;

    for (size_t i = 0; i < trace.n_fms; i++) {
        insert_rule(i);
        if (!(i % 1000)) {
            ovsrcu_quiesce();
        }
    }
    for (size_t i = 0; i < N_TABLES; i++) {
        wait_for_tree(&tables[i]);
        n_masks += pvector_count(&tables[i].subtables);
    }
    printf("rules %"PRIuSIZE"\nmasks %"PRIuSIZE"\n", trace.n_fms, n_masks);
}

/* Looks up packets, with wildcards, for at least 'duration' nanoseconds.  The
 * first 'n_checked' give a checksum of the rules found. */
static void
time_lookups(double duration, size_t n_checked)
{
    double start = now_nsec(), elapsed;
    uint32_t checksum = 0;
    struct flow flow;
    size_t n = 0;

    memset(&flow, 0, sizeof flow);
    do {
        for (size_t end = n + 1000; n < end; n++) {
            uint8_t table_id = trace_get(&trace, n % TRACE_N_PACKETS, &flow);
            struct flow_wildcards wc;

            flow_wildcards_init_catchall(&wc);
            const struct cls_rule *cr = compat_classifier_lookup(
                &tables[table_id], OVS_VERSION_MAX, &flow, &wc);
            if (n < n_checked && cr) {
                checksum = hash_int(CONTAINER_OF(cr, struct bench_rule,
                                                 cr)->index, checksum);
            }
        }
        ovsrcu_quiesce();
        elapsed = now_nsec() - start;
    } while (elapsed < duration || n < n_checked);

    if (n_checked) {
        printf("checksum %"PRIu32"\n", checksum);
    } else {
        printf("ns %g\n", elapsed / n);
    }
}

/* Prints how many flows and masks a datapath would end up with. */
static void
count_megaflows(const char *name, enum traffic traffic)
{
    struct classifier cache;
    struct match match;

    trace_generate(&trace, traffic);
    classifier_init(&cache, flow_segment_u64s);
    for (size_t i = 0; i < N_MEGAFLOW_PACKETS; i++) {
        memset(&match, 0, sizeof match);
        uint8_t table_id = trace_get(&trace, i, &match.flow);

        ovsrcu_quiesce();
        match.flow.recirc_id = table_id;
        if (!compat_classifier_lookup(&cache, OVS_VERSION_MAX, &match.flow,
                                      NULL)) {
            struct cls_rule *megaflow = xmalloc(sizeof *megaflow);

            match.wc.masks.recirc_id = UINT32_MAX;
            compat_classifier_lookup(&tables[table_id], OVS_VERSION_MAX,
                                     &match.flow, &match.wc);
            match_zero_wildcarded_fields(&match);
            cls_rule_init(megaflow, &match, 0);
            classifier_insert(&cache, megaflow, OVS_VERSION_MIN, NULL, 0);
        }
    }
    printf("%s-flows %d\n%s-masks %"PRIuSIZE"\n", name,
           classifier_count(&cache), name, pvector_count(&cache.subtables));
}

/* Removes and adds back random rules, '*rate_' changes a second in all. */
static void *
churn(void *rate_)
{
    const double *rate = rate_;
    double start = now_nsec(), elapsed;
    size_t n = 0;

    random_set_seed(1);
    while ((elapsed = now_nsec() - start) < CHURN_NSEC) {
        for (int i = 0; i < 100 && n < elapsed / 1e9 * *rate; i++, n += 2) {
            size_t victim = random_range(trace.n_fms);

            remove_rule(victim);
            insert_rule(victim);
        }
        xnanosleep(100 * 1000);
    }
    printf("changes-per-second %g\n", n / elapsed * 1e9);
    return NULL;
}

/* Loads the rules, and times a rebuild after every 'step'. */
static void
time_rebuilds(size_t step)
{
    double inserting = 0, building = 0;
    size_t n_builds = 0;

    for (size_t i = 0; i < trace.n_fms; n_builds++) {
        struct classifier *cls = &tables[trace.fms[i].table_id];
        double start = now_nsec();

        for (size_t end = MIN(i + step, trace.n_fms); i < end; i++) {
            insert_rule(i);
        }
        double inserted = now_nsec();
        wait_for_tree(cls);
        inserting += inserted - start;
        building += now_nsec() - inserted;
        ovsrcu_quiesce();
    }
    printf("insert-us %g\nrebuild-us %g\nrebuilds %"PRIuSIZE"\n",
           inserting / 1e3 / trace.n_fms, building / 1e3 / n_builds, n_builds);
}

int
main(int argc, char *argv[])
{
    static const enum mf_field_id prefixes[] = { MFF_IPV4_DST, MFF_IPV4_SRC };
    const char *command = argc > 2 ? argv[2] : "";
    double arg = argc > 3 ? strtod(argv[3], NULL) : 0;

    set_program_name(argv[0]);
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_ERR);
    if (argc < 3) {
        ovs_fatal(0, "usage: %s FLOWS COMMAND [NUMBER]", argv[0]);
    }
    trace_init(&trace, argv[1]);
    trace_generate(&trace, TRAFFIC_RULES);
    rules = xcalloc(trace.n_fms, sizeof *rules);
    for (size_t i = 0; i < N_TABLES; i++) {
        classifier_init(&tables[i], flow_segment_u64s);
        classifier_set_prefix_fields(&tables[i], prefixes,
                                     ARRAY_SIZE(prefixes));
        enable_tree(&tables[i]);
    }

    if (!strcmp(command, "lookup")) {
        load_rules();
        time_lookups(0, TRACE_N_PACKETS / 5);
        time_lookups(MIN_NSEC, 0);
    } else if (!strcmp(command, "megaflows")) {
        load_rules();
        count_megaflows("rules", TRAFFIC_RULES);
        count_megaflows("scan", TRAFFIC_SCAN);
        count_megaflows("random", TRAFFIC_RANDOM);
    } else if (!strcmp(command, "churn")) {
        load_rules();
        pthread_t writer = ovs_thread_create("churn", churn, &arg);
        time_lookups(CHURN_NSEC, 0);
        xpthread_join(writer, NULL);
    } else if (!strcmp(command, "rebuild") && arg >= 1) {
        time_rebuilds(arg);
    } else {
        ovs_fatal(0, "unknown command %s", command);
    }
    print_trees();
    return 0;
}
