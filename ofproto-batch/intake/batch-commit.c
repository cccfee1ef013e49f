/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/batch-commit.h"

#include "ofproto-batch/intake/sst.h"
#include "ofproto/connmgr.h"
#include "util.h"

/* Returns false if the slice ended before 'entry' was through. */
static bool
apply_entry(struct batch_commit *bc, const struct sst_entry *entry)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofp_header *request = sst_entry_request(entry);
    enum ofperr error = entry->error;

    if (bc->stopped) {
        bc->result.n_skipped++;
        return true;
    }

    if (!error
        && !consolidator_apply(&bc->consolidator, &entry->fm, request,
                               &error)) {
        return false;
    }
    if (error) {
        ofconn_send_error(bc->txn.ofconn, request, error);
        slice_spend(&bc->txn.slice, 1);
        bc->result.n_failed++;
        bc->stopped = bc->stop_on_error;
    }
    return true;
}

static enum stage_result
batch_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct batch_commit *bc = CONTAINER_OF(txn, struct batch_commit, txn);

    if (!bc->started) {
        bc->started = true;
        consolidator_init(&bc->consolidator, txn, bc->sst->n);
    }

    for (; bc->next; bc->next = sst_next(bc->sst, bc->next)) {
        if (txn->slice.over || !apply_entry(bc, bc->next)) {
            return STAGE_PAUSED;
        }
    }
    return consolidator_finish(&bc->consolidator) ? STAGE_DONE : STAGE_PAUSED;
}

static void
batch_done(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct batch_commit *bc = CONTAINER_OF(txn, struct batch_commit, txn);

    bc->result.n_consolidated = bc->consolidator.n_saved;
    bc->result.usec = txn->usec;
    bc->done(bc, &bc->result);
}

static const struct transaction_class batch_class = {
    .stage = batch_stage,
    .done = batch_done,
};

/* Starts to commit 'sst', which came from 'ofconn' and must stay as it is
 * until 'done' is called.  That may be before this returns.  No transaction
 * may be open. */
void
batch_commit_start(struct batch_commit *bc, struct ofconn *ofconn,
                   struct sst *sst, enum commit_cause cause,
                   batch_done_func *done)
    OVS_REQUIRES(ofproto_mutex)
{
    bc->sst = sst;
    bc->next = sst_next(sst, NULL);
    bc->started = false;
    bc->result = (struct commit_result) {
        .cause = cause,
        .n_flow_mods = sst->n,
    };
    bc->done = done;
    transaction_start(&bc->txn, &batch_class, ofconn_get_ofproto(ofconn),
                      ofconn);
}
