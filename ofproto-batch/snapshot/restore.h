/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_RESTORE_H
#define OFPROTO_BATCH_SNAPSHOT_RESTORE_H 1

/* Replaces a bridge's flows, groups and meters by those in a snapshot.
 *
 * Everything that can fail comes first and is out of packets' sight: decoding,
 * checking the tables' limits, and setting up new meters in the datapath
 * beside the old.  The rest is one version of the tables.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto/ofproto-provider.h"

struct snapshot_file;
struct tlv_map;

char *snapshot_restore(struct ofproto *, const struct snapshot_file *,
                       bool obey_flow_limits, struct tlv_map *final_tlvs)
    OVS_EXCLUDED(ofproto_mutex) OVS_WARN_UNUSED_RESULT;

#endif /* ofproto-batch/snapshot/restore.h */
