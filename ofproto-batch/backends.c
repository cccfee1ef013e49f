/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/backends.h"

#include "ofproto-batch/tcam/bridge-tcams.h"
#include "ofproto-batch/tree/bridge-trees.h"
#include "ofproto/ofproto-provider.h"

struct backends {
    struct bridge_trees *trees;
    struct bridge_tcams *tcams;
};

void
backends_init(void)
{
    bridge_trees_init();
    bridge_tcams_init();
}

/* The tables of 'ofproto' must be empty, but for the hidden ones. */
void
backends_create(struct ofproto *ofproto)
{
    struct backends *b = xmalloc(sizeof *b);

    b->trees = bridge_trees_create(ofproto);
    b->tcams = bridge_tcams_create(ofproto);
    ofproto->backends = b;
}

void
backends_destroy(struct ofproto *ofproto)
{
    struct backends *b = ofproto->backends;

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
    bridge_trees_configure(ofproto->backends->trees, other_config);
    bridge_tcams_configure(ofproto->backends->tcams, other_config);
}

/* Call on each turn of the main loop, after handing deleted flows to RCU. */
void
backends_run(struct ofproto *ofproto)
{
    bridge_trees_run(ofproto->backends->trees);
}

/* Call just before packets see 'version', and after any change to a version
 * that they see already.  The caller must hold 'ofproto_mutex', unless it is
 * still creating 'ofproto'. */
void
backends_publish(struct ofproto *ofproto, ovs_version_t version)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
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
