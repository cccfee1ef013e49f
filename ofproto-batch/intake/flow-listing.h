/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_LISTING_H
#define OFPROTO_BATCH_FLOW_LISTING_H 1

/* "ovs-appctl bridge/dump-flows", from a cursor and in slices.
 *
 * A bridge keeps the listings that are under way in a list, which starts out
 * empty.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto/ofproto-provider.h"

struct unixctl_conn;

bool flow_listings_add(struct ovs_list *, struct ofproto *,
                       struct unixctl_conn *, bool offload_stats)
    OVS_EXCLUDED(ofproto_mutex);
void flow_listings_run(struct ovs_list *) OVS_EXCLUDED(ofproto_mutex);
void flow_listings_wait(const struct ovs_list *);
void flow_listings_finish(struct ovs_list *) OVS_EXCLUDED(ofproto_mutex);

#endif /* ofproto-batch/intake/flow-listing.h */
