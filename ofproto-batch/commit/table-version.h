/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TABLE_VERSION_H
#define OFPROTO_BATCH_TABLE_VERSION_H 1

/* Versions of a bridge's flow tables.
 *
 * Outside a bundle, ofproto publishes a version for each change, and frees a
 * deleted rule as soon as no packet can see it.  A writer can make many
 * changes share one version, and a reader can pin a version for as long as it
 * needs. */

#include "ofproto/ofproto-provider.h"

void ofproto_begin_version(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void ofproto_end_version(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

ovs_version_t ofproto_pin_version(struct ofproto *)
    OVS_REQUIRES(ofproto_mutex);
void ofproto_unpin_version(struct ofproto *) OVS_EXCLUDED(ofproto_mutex);

#endif /* ofproto-batch/commit/table-version.h */
