/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/backends.h"

#include "ofproto-batch/memory/reclaim.h"
#include "ofproto-batch/snapshot/bridge-snapshot.h"
#include "ofproto-batch/tcam/bridge-tcams.h"
#include "ofproto-batch/tree/bridge-trees.h"
#include "ofproto/ofproto-provider.h"

struct backends {
    struct bridge_trees *trees;
    struct bridge_tcams *tcams;
    struct bridge_snapshot *snapshot;
};

void
backends_init(void)
{
    bridge_trees_init();
    bridge_tcams_init();
    bridge_snapshots_init();
}

/* The tables of 'ofproto' must be empty, but for the hidden ones. */
void
backends_create(struct ofproto *ofproto)
{
    struct backends *b = xmalloc(sizeof *b);

    b->trees = bridge_trees_create(ofproto);
    b->tcams = bridge_tcams_create(ofproto);
    b->snapshot = bridge_snapshot_create(ofproto);
    ofproto->backends = b;
}

void
backends_destroy(struct ofproto *ofproto)
{
    struct backends *b = ofproto->backends;

    bridge_snapshot_destroy(b->snapshot);

    /* Other threads may still be learning flows. */
    ovs_mutex_lock(&ofproto_mutex);
    ofproto->backends = NULL;
    ovs_mutex_unlock(&ofproto_mutex);

    bridge_tcams_destroy(b->tcams);
    bridge_trees_destroy(b->trees);
    free(b);
}

void
backends_configure(struct ofproto *ofproto, const struct smap *other_config)
{
    /* A TCAM that is too small for the restored flows must not cost them. */
    bridge_snapshot_configure(ofproto->backends->snapshot, other_config);
    bridge_trees_configure(ofproto->backends->trees, other_config);
    bridge_tcams_configure(ofproto->backends->tcams, other_config);
}

/* Call on each turn of the main loop, after handing deleted flows to RCU. */
void
backends_run(struct ofproto *ofproto)
{
    bridge_trees_run(ofproto->backends->trees);
    bridge_snapshot_run(ofproto->backends->snapshot);
    reclaim_run();
}

void
backends_wait(struct ofproto *ofproto)
{
    bridge_snapshot_wait(ofproto->backends->snapshot);
}

/* Returns true if the flow tables must not be flushed just now. */
bool
backends_keep_flows(const struct ofproto *ofproto)
{
    return (ofproto->backends
            && bridge_snapshot_keeps_flows(ofproto->backends->snapshot));
}

/* Call just before packets see 'version', and after any change to a version
 * that they see already.  The caller must hold 'ofproto_mutex', unless it is
 * still creating 'ofproto'. */
void
backends_publish(struct ofproto *ofproto, ovs_version_t version)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    atomic_count_inc(&ofproto->n_changes);
    if (ofproto->backends) {
        bridge_tcams_commit(ofproto->backends->tcams, version);
    }
}

/* Returns the time_msec() before which no barrier may be answered. */
long long int
backends_barrier_time(struct ofproto *ofproto)
{
    return bridge_tcams_barrier_time(ofproto->backends->tcams);
}
