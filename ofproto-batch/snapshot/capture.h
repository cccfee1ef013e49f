/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_CAPTURE_H
#define OFPROTO_BATCH_SNAPSHOT_CAPTURE_H 1

/* One version of a bridge's tables, held still for another thread to encode.
 *
 * Taking a capture copies the meters, the TLV map and the ports' names, refers
 * to the groups, and opens a cursor on the flows (see cursor.h).  Its cost
 * does not depend on the number of flows.  Counters are read while encoding.
 *
 *
 * Thread-safety
 * =============
 *
 * The main thread creates a capture, while no transaction is open.  Any thread
 * may then encode it, which must finish before the bridge is destroyed. */

#include "ofproto-batch/snapshot/format.h"
#include "ofproto/ofproto-provider.h"

struct port_names;
struct snapshot_file;

struct snapshot_capture *snapshot_capture_create(struct ofproto *,
                                                 const struct port_names *,
                                                 enum snapshot_controllers)
    OVS_EXCLUDED(ofproto_mutex);
char *snapshot_capture_encode(struct snapshot_capture *,
                              struct snapshot_file *)
    OVS_EXCLUDED(ofproto_mutex) OVS_WARN_UNUSED_RESULT;

#endif /* ofproto-batch/snapshot/capture.h */
