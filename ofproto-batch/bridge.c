/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/bridge.h"

#include "ofproto-batch/base/product-version.h"
#include "ofproto-batch/commit/expiry.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/commit/learn-queue.h"
#include "ofproto-batch/commit/retire.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/followers/bridge-tcams.h"
#include "ofproto-batch/followers/bridge-trees.h"
#include "ofproto-batch/followers/megaflows/bridge-megaflows.h"
#include "ofproto-batch/intake/flow-batch.h"
#include "ofproto-batch/intake/flow-listing.h"
#include "ofproto-batch/lib/memory/reclaim.h"
#include "ofproto-batch/snapshot/bridge-snapshot.h"
#include "ofproto-batch/snapshot/port-names.h"
#include "ofproto/ofproto-provider.h"

/* The bridge's "struct flow_batch" is not here, because it has to last as long
 * as the connections do. */
struct ofproto_batch {
    struct bridge_trees *trees;
    struct bridge_tcams *tcams;
    struct bridge_megaflows *megaflows;
    struct port_names *ports;
    struct bridge_snapshot *snapshot;
    struct ovs_list listings;   /* For flow-listing.h. */
};

static void
put_metrics(struct ofproto *ofproto, struct metrics *m)
{
    const struct ofproto_batch *b = ofproto->batch;

    bridge_trees_put_metrics(b->trees, m);
    bridge_tcams_put_metrics(b->tcams, m);
    bridge_snapshot_put_metrics(b->snapshot, m);

    /* Last, because these are about the datapath. */
    bridge_megaflows_put_metrics(b->megaflows, m);
}

/* Registers the ovs-appctl commands.  Call once. */
void
ofproto_batch_init(void)
{
    product_version_register_command();
    flow_batch_init(put_metrics);
    bridge_trees_init();
    bridge_tcams_init();
    bridge_megaflows_init();
    bridge_snapshots_init();
}

static void
commit_pending_flow_mods(struct ofproto *ofproto)
{
    flow_batch_flush(ofproto->flow_batch);
}

static bool
prepare_followers(struct ofproto *ofproto, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    return (!ofproto->batch
            || bridge_tcams_prepare(ofproto->batch->tcams,
                                    &ofproto->commit.log, slice));
}

/* Sets up 'ofproto', whose tables must be empty, but for the hidden ones. */
void
ofproto_batch_create(struct ofproto *ofproto)
{
    struct ofproto_batch *b = xmalloc(sizeof *b);

    b->trees = bridge_trees_create(ofproto);
    b->tcams = bridge_tcams_create(ofproto);
    b->megaflows = bridge_megaflows_create(ofproto);
    b->ports = port_names_create(ofproto);
    b->snapshot = bridge_snapshot_create(ofproto, b->ports,
                                         commit_pending_flow_mods);
    flow_batch_set_tcams(ofproto->flow_batch, b->tcams);
    ovs_list_init(&b->listings);
    ofproto->batch = b;
    ofproto->commit.prepare = prepare_followers;
    ofproto->commit.use_table = ofproto_batch_use_table;
}

/* Call while 'ofproto' still has its flows, which this may save. */
void
ofproto_batch_destroy(struct ofproto *ofproto)
{
    struct ofproto_batch *b = ofproto->batch;
    struct bridge_snapshot *snapshot = b->snapshot;

    flow_batch_flush(ofproto->flow_batch);

    ovs_mutex_lock(&ofproto_mutex);
    expiry_destroy(ofproto);
    indexer_drop(ofproto);
    b->snapshot = NULL;
    ovs_mutex_unlock(&ofproto_mutex);

    flow_listings_finish(&b->listings);
    bridge_snapshot_destroy(snapshot);
    port_names_destroy(b->ports);

    /* Other threads may still be learning flows. */
    ovs_mutex_lock(&ofproto_mutex);
    learn_queue_destroy(ofproto);
    retire_close(ofproto);
    change_log_destroy(&ofproto->commit.log);
    ofproto->batch = NULL;
    ovs_mutex_unlock(&ofproto_mutex);

    flow_batch_set_tcams(ofproto->flow_batch, NULL);
    bridge_megaflows_destroy(b->megaflows);
    bridge_tcams_destroy(b->tcams);
    bridge_trees_destroy(b->trees);
    free(b);
}

/* Applies the 'other_config' column of the bridge that 'ofproto' is. */
void
ofproto_batch_configure(struct ofproto *ofproto,
                        const struct smap *other_config)
{
    flow_batch_configure(ofproto->flow_batch, other_config);
    bridge_megaflows_configure(ofproto->batch->megaflows, other_config);

    /* A TCAM that is too small for the restored flows must not cost them. */
    bridge_snapshot_configure(ofproto->batch->snapshot, other_config);
    bridge_trees_configure(ofproto->batch->trees, other_config);
    if (bridge_tcams_configure(ofproto->batch->tcams, other_config)) {
        /* A TCAM breaks ties in its own way. */
        bridge_megaflows_revalidate_all(ofproto->batch->megaflows);
    }
}

/* Finishes the transaction that is open on 'ofproto', if any. */
void
ofproto_batch_settle(struct ofproto *ofproto)
{
    ovs_mutex_lock(&ofproto_mutex);
    transaction_settle(ofproto);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Call before 'table' gets 'settings', which happens to every table whenever
 * the database changes. */
void
ofproto_batch_configure_table(struct ofproto *ofproto,
                              const struct oftable *table,
                              const struct ofproto_table_settings *settings)
{
    if (!ofproto->commit.open) {
        return;
    }

    ovs_mutex_lock(&ofproto_mutex);
    bool evicts = table->eviction & EVICTION_CLIENT;
    size_t n_groups = table->eviction ? settings->n_groups : 0;
    if (settings->max_flows != table->flow_limit
        || settings->enable_eviction != evicts
        || (table->eviction && table->n_flows > table->max_flows)
        || n_groups != table->n_eviction_fields
        || (n_groups && memcmp(settings->groups, table->eviction_fields,
                               n_groups * sizeof *settings->groups) != 0)) {
        /* Staged changes were checked against the old settings. */
        transaction_settle(ofproto);
    }
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Call before inserting a flow in 'table'.  The caller must hold
 * 'ofproto_mutex'. */
void
ofproto_batch_use_table(struct ofproto *ofproto, const struct oftable *table)
{
    if (!table->cls.tree && ofproto->batch) {
        bridge_trees_add_table(ofproto->batch->trees, table - ofproto->tables);
    }
}

/* Call on each turn of the main loop, after handing deleted flows to RCU. */
void
ofproto_batch_run(struct ofproto *ofproto)
{
    ovs_mutex_lock(&ofproto_mutex);
    retire_run(ofproto);
    transaction_run(ofproto);
    expiry_run(ofproto);
    indexer_run(ofproto);
    ovs_mutex_unlock(&ofproto_mutex);

    learn_queue_run(ofproto);
    bridge_trees_run(ofproto->batch->trees);
    if (bridge_tcams_run(ofproto->batch->tcams)) {
        bridge_megaflows_revalidate_all(ofproto->batch->megaflows);
    }
    bridge_megaflows_run(ofproto->batch->megaflows);
    flow_listings_run(&ofproto->batch->listings);
    bridge_snapshot_run(ofproto->batch->snapshot);
    reclaim_run();
}

/* Makes poll_block() wake up when ofproto_batch_run() has work. */
void
ofproto_batch_wait(struct ofproto *ofproto)
{
    ovs_mutex_lock(&ofproto_mutex);
    retire_wait(ofproto);
    transaction_wait(ofproto);
    ovs_mutex_unlock(&ofproto_mutex);

    bridge_megaflows_wait(ofproto->batch->megaflows);
    flow_listings_wait(&ofproto->batch->listings);
    bridge_snapshot_wait(ofproto->batch->snapshot);
}

/* Returns true if this is going to answer "bridge/dump-flows" for 'client'. */
bool
ofproto_batch_list_flows(struct ofproto *ofproto, struct unixctl_conn *client,
                         bool offload_stats)
{
    return flow_listings_add(&ofproto->batch->listings, ofproto, client,
                             offload_stats);
}

/* Returns true if the flow tables must not be flushed just now. */
bool
ofproto_batch_keeps_flows(const struct ofproto *ofproto)
{
    return (ofproto->batch
            && bridge_snapshot_keeps_flows(ofproto->batch->snapshot));
}

/* Returns what the bridge knows of its ports' numbers, for port-names.h. */
struct port_names *
ofproto_batch_ports(const struct ofproto *ofproto)
{
    return ofproto->batch->ports;
}

/* Shows the change log to its followers.  Call just before packets see
 * 'version', and after any change to a version that they see already.  The
 * caller must hold 'ofproto_mutex', unless it is still creating 'ofproto'. */
void
ofproto_batch_publish(struct ofproto *ofproto, ovs_version_t version)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct change_log *log = &ofproto->commit.log;
    struct ofproto_batch *b = ofproto->batch;

    if (!b) {
        change_log_destroy(log);
        return;
    }

    bridge_megaflows_follow(b->megaflows, log);
    bridge_tcams_follow(b->tcams, log, version);
    if (b->snapshot) {
        bridge_snapshot_follow(b->snapshot, log);
    }
    change_log_clear(log);
}

/* Call after a change to something that has no versions, such as a meter. */
void
ofproto_batch_publish_unversioned(struct ofproto *ofproto,
                                  enum change_type type, uint32_t id)
{
    ovs_mutex_lock(&ofproto_mutex);
    change_log_add(&ofproto->commit.log, type, id);
    if (ofproto->commit.open) {
        ofproto->commit.changed = true;
    } else {
        ofproto_batch_publish(ofproto, ofproto->tables_version);
    }
    ovs_mutex_unlock(&ofproto_mutex);
}
