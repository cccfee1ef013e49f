/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DATAPATH_FENCE_H
#define OFPROTO_BATCH_DATAPATH_FENCE_H 1

/* Tells when the datapath has caught up with a change to the flow tables.
 *
 * One pass of the revalidators is not enough, because an upcall that read the
 * old tables may install its datapath flow behind them.  So a fence first lets
 * an RCU grace period end those upcalls, and only then asks for a pass.
 *
 * A fence owns no resources, and may be abandoned at any time.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include <stdbool.h>
#include <stdint.h>

struct ofproto;

struct datapath_fence {
    enum {
        FENCE_PASSED,           /* All zeros is a fence that holds nothing. */
        FENCE_UPCALLS,
        FENCE_REVALIDATION,
    } stage;
    uint64_t ticket;            /* What ends the stage. */
};

void datapath_fence_start(struct datapath_fence *, const struct ofproto *);
bool datapath_fence_run(struct datapath_fence *, struct ofproto *);
void datapath_fence_wait(const struct datapath_fence *);

#endif /* ofproto-batch/intake/datapath-fence.h */
