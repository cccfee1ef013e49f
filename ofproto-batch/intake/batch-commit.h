/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BATCH_COMMIT_H
#define OFPROTO_BATCH_BATCH_COMMIT_H 1

/* Committing an SST: applying its Flow-Mods in order, as one transaction that
 * is not atomic.  Each one that fails gets its error reply. */

#include "ofproto-batch/commit/consolidate.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/intake/flow-batch-stats.h"

struct batch_commit;
struct sst;

/* Called, with 'ofproto_mutex', when the batch has been published. */
typedef void batch_done_func(struct batch_commit *,
                             const struct commit_result *);

/* One connection's.  It starts out zeroed, and serves for all its batches. */
struct batch_commit {
    /* See stop-on-error.h.  The owner sets these between commits. */
    bool stop_on_error;
    bool stopped;

    struct transaction txn;
    struct consolidator consolidator;
    struct sst *sst;
    struct sst_entry *next;
    bool started;
    struct commit_result result;
    batch_done_func *done;
};

void batch_commit_start(struct batch_commit *, struct ofconn *, struct sst *,
                        enum commit_cause, batch_done_func *)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/intake/batch-commit.h */
