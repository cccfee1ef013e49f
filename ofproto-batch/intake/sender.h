/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SENDER_H
#define OFPROTO_BATCH_SENDER_H 1

/* A connection, as "flow-batch/show --connections" lists it. */

#include "ofproto-batch/intake/flow-batch-stats.h"
#include "openvswitch/list.h"

struct flow_batch;
struct ofconn;
struct sst;

struct sender {
    struct ovs_list node;       /* In the bridge's 'senders'. */
    uint64_t number;            /* The bridge's first connection has 1. */
    long long int connected;    /* In time_msec(). */
    struct ofconn *ofconn;
    const struct sst *sst;
    struct sender_counts counts;
};

void sender_init(struct sender *, struct flow_batch *, struct ofconn *,
                 const struct sst *);
void sender_destroy(struct sender *, struct flow_batch *);
void senders_format(const struct flow_batch *, struct ds *);

#endif /* ofproto-batch/intake/sender.h */
