/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_RESTORE_H
#define OFPROTO_BATCH_SNAPSHOT_RESTORE_H 1

/* Replaces a bridge's flows, groups and meters by those in a decoded snapshot,
 * in one transaction.
 *
 * Everything that can fail comes first and is out of packets' sight: checking
 * the tables' limits, and setting up new meters in the datapath beside the
 * old.  The rest is one version of the tables.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto/ofproto-provider.h"

struct decoded_flow;
struct decoded_snapshot;
struct transaction;

char *snapshot_restore_start(struct ofproto *, struct decoded_snapshot *,
                             bool obey_flow_limits, bool *done)
    OVS_REQUIRES(ofproto_mutex) OVS_WARN_UNUSED_RESULT;

void restore_insert_flow(struct transaction *, struct decoded_flow *)
    OVS_REQUIRES(ofproto_mutex);
void restore_sort_subtables(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/snapshot/restore.h */
