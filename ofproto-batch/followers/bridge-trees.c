/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/bridge-trees.h"

#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/metrics.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto-batch/lib/show-reply.h"
#include "ofproto-batch/lib/tree/lookup-tree.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "seq.h"
#include "unixctl.h"

/* A tree may take half of what its table would take in stock, where a rule has
 * at least this much outside the classifier. */
#define STOCK_RULE_BYTES 320

struct bridge_trees {
    struct ofproto *ofproto;
    int n_tables;               /* Not counting the hidden ones. */
    struct setting setting;
    enum lookup_tree_mode mode OVS_GUARDED_BY(ofproto_mutex);
    struct ovs_list waiters;    /* Contains "struct waiter"s. */
};

/* A "lookup-tree/wait" command.  Deleted flows leave the classifier only after
 * an RCU grace period, so it waits for that first, and then for the builds. */
struct waiter {
    struct ovs_list node;
    struct unixctl_conn *client;

    enum { WAITER_NEW, WAITER_GRACE, WAITER_BUILDS } state;
    struct seq *grace;          /* Changes from 'grace_start' at its end. */
    uint64_t grace_start;
    uint64_t tickets[];         /* By table. */
};

static const char *const mode_names[] = {
    [LOOKUP_TREE_AUTO] = "auto",
    [LOOKUP_TREE_ALWAYS] = "always",
    [LOOKUP_TREE_NEVER] = "never",
};

/* Contains "struct bridge_trees", by name. */
static struct shash all_bridges = SHASH_INITIALIZER(&all_bridges);

/* Returns null if the table has never had a flow. */
static struct lookup_tree *
get_tree(const struct bridge_trees *bt, int table_id)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    struct lookup_tree *tree = bt->ofproto->tables[table_id].cls.tree;
    ovs_mutex_unlock(&ofproto_mutex);

    return tree;
}

static struct lookup_tree_stats
get_stats(const struct bridge_trees *bt, int table_id)
{
    struct lookup_tree *tree = get_tree(bt, table_id);
    struct lookup_tree_stats stats = { .has_tree = false };

    if (tree) {
        lookup_tree_get_stats(tree, &stats);
    }
    return stats;
}

/* Waiting. */

static void
end_grace(struct waiter *w)
{
    seq_change(w->grace);
}

/* Returns true if 'w' is done.  Otherwise, arranges to be called again. */
static bool
waiter_run(const struct bridge_trees *bt, struct waiter *w)
{
    if (w->state == WAITER_NEW) {
        ovsrcu_postpone(end_grace, w);
        w->state = WAITER_GRACE;
    }

    if (w->state == WAITER_GRACE) {
        if (seq_read(w->grace) == w->grace_start) {
            seq_wait(w->grace, w->grace_start);
            return false;
        }
        for (int i = 0; i < bt->n_tables; i++) {
            struct lookup_tree *tree = get_tree(bt, i);

            w->tickets[i] = tree ? lookup_tree_hurry(tree) : 0;
        }
        w->state = WAITER_BUILDS;
    }

    for (int i = 0; i < bt->n_tables; i++) {
        if (w->tickets[i]
            && !lookup_tree_is_current(get_tree(bt, i), w->tickets[i])) {
            return false;
        }
    }
    return true;
}

static void
waiter_free(struct waiter *w)
{
    seq_destroy(w->grace);
    free(w);
}

static void
waiter_destroy(struct waiter *w)
{
    ovs_list_remove(&w->node);
    ovsrcu_postpone(waiter_free, w);    /* After end_grace(). */
}

/* Call after handing the deleted flows to RCU, on each turn of the main
 * loop. */
void
bridge_trees_run(struct bridge_trees *bt)
{
    struct waiter *w;

    LIST_FOR_EACH_SAFE (w, node, &bt->waiters) {
        if (waiter_run(bt, w)) {
            unixctl_command_reply(w->client, NULL);
            waiter_destroy(w);
        }
    }
}

/* ovs-appctl commands. */

static void
format_table(int table_id, const struct lookup_tree_stats *stats, struct ds *s)
{
    if (stats->has_tree) {
        ds_put_format(s, "table %d: rules=%"PRIuSIZE" masks=%"PRIuSIZE
                      " depth=%u bytes=%"PRIuSIZE" build-usec=%lld"
                      " builds=%"PRIu64" pending=%"PRIu64,
                      table_id, stats->n_rules, stats->n_masks, stats->depth,
                      stats->n_bytes, stats->build_usec, stats->n_builds,
                      stats->n_pending);
        ds_put_format(s, " fallback-masks=%"PRIuSIZE" fallbacks=%"PRIu64
                      " lookups=%s\n", stats->n_dirty, stats->n_fallbacks,
                      stats->serves_lookups ? "yes" : "no");
    } else if (stats->why_not) {
        ds_put_format(s, "no tree for table %d: %s\n",
                      table_id, stats->why_not);
    }
}

static void
lookup_tree_unixctl_show(struct unixctl_conn *client, int argc OVS_UNUSED,
                         const char *argv[], void *aux OVS_UNUSED)
{
    const struct bridge_trees *bt
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bt) {
        return;
    }

    struct ds s = DS_EMPTY_INITIALIZER;
    for (int i = 0; i < bt->n_tables; i++) {
        struct lookup_tree_stats stats = get_stats(bt, i);

        format_table(i, &stats, &s);
    }
    show_reply(client, &s);
}

/* Adds the sums over the trees of 'bt' to 'm'. */
void
bridge_trees_put_metrics(const struct bridge_trees *bt, struct metrics *m)
{
    struct lookup_tree_stats sum = { .n_rules = 0 };
    size_t n_trees = 0;

    for (int i = 0; i < bt->n_tables; i++) {
        struct lookup_tree_stats stats = get_stats(bt, i);

        sum.n_builds += stats.n_builds;
        sum.n_fallbacks += stats.n_fallbacks;
        if (stats.has_tree) {
            n_trees++;
            sum.n_rules += stats.n_rules;
            sum.n_bytes += stats.n_bytes;
            sum.n_pending += stats.n_pending;
        }
    }
    metrics_put(m, "trees", NULL, n_trees, "Tables that have a lookup tree.");
    metrics_put(m, "tree_flows", NULL, sum.n_rules,
                "Flows in tables that have a tree.");
    metrics_put(m, "tree_bytes", NULL, sum.n_bytes, "Memory of the trees.");
    metrics_put(m, "tree_pending_changes", NULL, sum.n_pending,
                "Changes since the trees were built.");
    metrics_put(m, "tree_builds_total", NULL, sum.n_builds, "Trees built.");
    metrics_put(m, "tree_fallbacks_total", NULL, sum.n_fallbacks,
                "Lookups that could not use their table's tree.");
}

static void
lookup_tree_unixctl_wait(struct unixctl_conn *client, int argc OVS_UNUSED,
                         const char *argv[], void *aux OVS_UNUSED)
{
    struct bridge_trees *bt
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bt) {
        return;
    }

    struct waiter *w = xzalloc(sizeof *w + bt->n_tables * sizeof *w->tickets);
    w->client = client;
    w->state = WAITER_NEW;
    w->grace = seq_create();
    w->grace_start = seq_read(w->grace);
    ovs_list_push_back(&bt->waiters, &w->node);
    poll_immediate_wake();
}

void
bridge_trees_init(void)
{
    unixctl_command_register("lookup-tree/show", "bridge", 1, 1,
                             lookup_tree_unixctl_show, NULL);
    unixctl_command_register("lookup-tree/wait", "bridge", 1, 1,
                             lookup_tree_unixctl_wait, NULL);
}

/* Bridges. */

/* The tables of 'ofproto' must be empty, but for the hidden ones. */
struct bridge_trees *
bridge_trees_create(struct ofproto *ofproto)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct bridge_trees *bt = xmalloc(sizeof *bt);

    bt->ofproto = ofproto;
    bt->n_tables = ofproto_get_n_visible_tables(ofproto);
    bt->mode = LOOKUP_TREE_AUTO;
    setting_init_choice(&bt->setting, "lookup-tree", bt->mode,
                        mode_names, ARRAY_SIZE(mode_names));
    ovs_list_init(&bt->waiters);
    shash_add(&all_bridges, ofproto->name, bt);
    return bt;
}

/* Call before inserting the first flow in table 'table_id'.  Most tables never
 * get one, so they are spared the memory. */
void
bridge_trees_add_table(struct bridge_trees *bt, int table_id)
    OVS_REQUIRES(ofproto_mutex)
{
    struct classifier *cls = &bt->ofproto->tables[table_id].cls;

    if (table_id < bt->n_tables) {
        lookup_tree_create(cls, STOCK_RULE_BYTES);
        lookup_tree_set_mode(cls->tree, bt->mode);
    }
}

static void
set_mode(struct bridge_trees *bt, enum lookup_tree_mode mode)
{
    ovs_mutex_lock(&ofproto_mutex);
    bt->mode = mode;
    ovs_mutex_unlock(&ofproto_mutex);

    for (int i = 0; i < bt->n_tables; i++) {
        struct lookup_tree *tree = get_tree(bt, i);

        if (tree) {
            lookup_tree_set_mode(tree, mode);
        }
    }
}

void
bridge_trees_destroy(struct bridge_trees *bt)
{
    struct waiter *w;

    LIST_FOR_EACH_SAFE (w, node, &bt->waiters) {
        unixctl_command_reply_error(w->client, "the bridge was deleted");
        waiter_destroy(w);
    }
    set_mode(bt, LOOKUP_TREE_NEVER);
    shash_find_and_delete(&all_bridges, bt->ofproto->name);
    setting_destroy(&bt->setting);
    free(bt);
}

void
bridge_trees_configure(struct bridge_trees *bt,
                       const struct smap *other_config)
{
    if (setting_update(&bt->setting, bt->ofproto->name, other_config)) {
        set_mode(bt, bt->setting.value);
    }
}
