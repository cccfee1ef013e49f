/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/table-version.h"

/* Makes the changes to the flow tables from here to ofproto_end_version()
 * visible to packets all at once.  The caller must neither release
 * 'ofproto_mutex' nor quiesce in between. */
void
ofproto_begin_version(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    ofproto->version_open = true;
    ofproto->version_used = false;
}

/* Publishes the changes since ofproto_begin_version(), if there were any. */
void
ofproto_end_version(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    ofproto->version_open = false;
    if (ofproto->version_used) {
        ofproto_bump_tables_version(ofproto);
    }
}

/* Keeps the rules of the current version in their classifiers, even if they
 * are deleted, until ofproto_unpin_version().  Returns the version.  Only one
 * can be pinned at a time. */
ovs_version_t
ofproto_pin_version(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    ovs_assert(!ofproto->pinned);
    ofproto->pinned = xmalloc(sizeof *ofproto->pinned);
    rule_collection_init(ofproto->pinned);
    ofproto->pinned_version = ofproto->tables_version;

    /* A packet-out that learns a flow would change the current version. */
    ofproto_bump_tables_version(ofproto);
    return ofproto->pinned_version;
}

/* Lets go of the rules that ofproto_pin_version() kept. */
void
ofproto_unpin_version(struct ofproto *ofproto)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    ofproto_remove_rules_postponed(ofproto->pinned);
    rule_collection_destroy(ofproto->pinned);
    free(ofproto->pinned);
    ofproto->pinned = NULL;
    ovs_mutex_unlock(&ofproto_mutex);
}
