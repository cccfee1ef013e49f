/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_BATCH_PRIVATE_H
#define OFPROTO_BATCH_FLOW_BATCH_PRIVATE_H 1

/* What a bridge's connections share, in flow-batch-conn.c, with its settings
 * and commands, in flow-batch.c. */

#include "ofproto-batch/intake/flow-batch-stats.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/list.h"

/* What a barrier reply says has been updated. */
enum barrier_mode { BARRIER_TABLES, BARRIER_DATAPATH };

struct flow_batch {
    struct ofproto *ofproto;
    struct bridge_tcams *tcams; /* Barriers wait for their writes. */
    struct setting size;        /* The quantity threshold. */
    struct setting time;        /* The time threshold, in ms. */
    struct setting barrier;     /* An "enum barrier_mode". */

    struct ovs_list conns;      /* Contains "struct flow_batch_conn"s. */
    size_t pending_bytes;       /* Sum of their SSTs' 'n_bytes'. */
    uint64_t next_sst_number;
    long long int last_commit;  /* In time_msec(). */

    struct flow_batch_stats stats;
    struct ovs_list senders;    /* Contains "struct sender"s. */
    uint64_t n_senders_ever;
};

void flow_batch_commit_all(struct flow_batch *, enum commit_cause)
    OVS_EXCLUDED(ofproto_mutex);
size_t flow_batch_count_pending(const struct flow_batch *);

#endif /* ofproto-batch/intake/flow-batch-private.h */
