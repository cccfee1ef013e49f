/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_BATCH_H
#define OFPROTO_BATCH_FLOW_BATCH_H 1

/* Flow-Mod batching.
 *
 * Each OpenFlow connection collects its Flow-Mods in a sequential storage
 * table (see sst.h).  This module decides when to commit it: to apply its
 * entries in order (see consolidate.h), as one new version of the tables.
 *
 * A batch is not atomic.  Each Flow-Mod succeeds or fails by itself,
 * exactly as if it had been delivered at the time of the commit.  Its sender
 * cannot observe the delay, because whatever else it sends, echoes aside,
 * commits the batch first.
 *
 * Requests on other connections commit it only if the bridge has too much
 * pending, or if they would invalidate Flow-Mods that were already checked:
 * by taking the primary role from their sender, or by changing the tunnel TLV
 * table.
 *
 * A connection reads nothing while it waits for the tables (see
 * transaction.h), commits, or sends a dump, so its replies stay in order.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include <stdbool.h>

#include "ofproto/ofproto-provider.h"
#include "openvswitch/ofp-msgs.h"

struct bridge_tcams;
struct metrics;
struct ofconn;
struct smap;

/* Adds the metrics of a bridge's other parts. */
typedef void put_metrics_func(struct ofproto *, struct metrics *);
void flow_batch_init(put_metrics_func *);

/* A bridge. */
struct flow_batch *flow_batch_create(struct ofproto *);
void flow_batch_destroy(struct flow_batch *);
void flow_batch_configure(struct flow_batch *, const struct smap *);
void flow_batch_set_tcams(struct flow_batch *, struct bridge_tcams *);
void flow_batch_flush(struct flow_batch *) OVS_EXCLUDED(ofproto_mutex);

/* One of its connections. */
struct flow_batch_conn *flow_batch_conn_create(struct flow_batch *,
                                               struct ofconn *);
void flow_batch_conn_destroy(struct flow_batch_conn *)
    OVS_REQUIRES(ofproto_mutex);
bool flow_batch_conn_lingers(struct flow_batch_conn *)
    OVS_REQUIRES(ofproto_mutex);

void flow_batch_conn_resume(struct flow_batch_conn *,
                            void (*handle_openflow)(struct ofconn *,
                                                    const struct ovs_list *))
    OVS_EXCLUDED(ofproto_mutex);
bool flow_batch_conn_is_paused(const struct flow_batch_conn *);
bool flow_batch_conn_may_read(struct flow_batch_conn *, int n_read);
bool flow_batch_conn_receive(struct flow_batch_conn *, enum ofptype,
                             const struct ovs_list *msgs)
    OVS_EXCLUDED(ofproto_mutex);
void flow_batch_conn_note_error(struct flow_batch_conn *,
                                const struct ofp_header *request);
void flow_batch_conn_sync(struct flow_batch_conn *)
    OVS_EXCLUDED(ofproto_mutex);
void flow_batch_conn_run(struct flow_batch_conn *)
    OVS_EXCLUDED(ofproto_mutex);
void flow_batch_conn_wait(const struct flow_batch_conn *);

#endif /* ofproto-batch/intake/flow-batch.h */
