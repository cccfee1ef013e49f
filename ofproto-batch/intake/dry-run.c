/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/dry-run.h"

#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/commit/trial.h"
#include "ofproto-batch/intake/decode.h"
#include "ofproto-batch/intake/held-barriers.h"
#include "ofproto-batch/intake/stop-on-error.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

struct dry_run {
    struct ofconn *ofconn;

    /* Decoding waits for the trial, because the TLV table may change. */
    struct ovs_list flow_mods;  /* Contains "struct ofpbuf"s. */
    size_t n_bytes;

    struct transaction txn;
    struct ofpbuf *barrier_reply;
    struct trial *trial;
    struct ofproto_flow_mod ofm;    /* From the first of 'flow_mods'... */
    bool has_ofm;                   /* ...if a slice ended in the middle. */

    bool started;
    struct rule_collection results[2];  /* The old rules, and the new. */
    size_t n_results_taken;
};

/* Returns a dry run for 'ofconn', which must outlive it. */
struct dry_run *
dry_run_create(struct ofconn *ofconn)
{
    struct dry_run *dr = xzalloc(sizeof *dr);

    dr->ofconn = ofconn;
    ovs_list_init(&dr->flow_mods);
    rule_collection_init(&dr->results[0]);
    rule_collection_init(&dr->results[1]);
    return dr;
}

/* Destroys 'dr', which may be null.  Its transaction must not be open. */
void
dry_run_destroy(struct dry_run *dr)
{
    if (dr) {
        for (size_t i = 0; i < ARRAY_SIZE(dr->results); i++) {
            rule_collection_unref(&dr->results[i]);
            rule_collection_destroy(&dr->results[i]);
        }
        ofpbuf_list_delete(&dr->flow_mods);
        free(dr);
    }
}

/* Stores a copy of 'flow_mod', or refuses it. */
void
dry_run_add(struct dry_run *dr, const struct ofp_header *flow_mod)
{
    size_t size = ntohs(flow_mod->length);

    if (dr->started || dr->n_bytes + size > DRY_RUN_MAX_BYTES) {
        ofconn_send_error(dr->ofconn, flow_mod, OFPERR_OFPBRC_EPERM);
    } else {
        ovs_list_push_back(&dr->flow_mods,
                           &ofpbuf_clone_data(flow_mod, size)->list_node);
        dr->n_bytes += size;
    }
}

/* Returns false if the slice ended before 'oh' was through. */
static bool
try_flow_mod(struct dry_run *dr, const struct ofp_header *oh)
    OVS_REQUIRES(ofproto_mutex)
{
    enum ofperr error = 0;

    if (!dr->has_ofm) {
        struct ofputil_flow_mod fm;

        error = decode_flow_mod(dr->ofconn, oh, &fm);
        if (!error) {
            error = ofproto_flow_mod_prepare(dr->txn.ofproto, &dr->ofm, &fm);
        }
    }

    dr->has_ofm = !error && !trial_apply(dr->trial, &dr->ofm, &error);
    if (error) {
        ofconn_send_error(dr->ofconn, oh, error);
    }
    return !dr->has_ofm;
}

static enum stage_result
dry_run_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct dry_run *dr = CONTAINER_OF(txn, struct dry_run, txn);
    struct ofpbuf *msg;

    if (!dr->trial) {
        dr->trial = trial_create(txn);
    }

    LIST_FOR_EACH_SAFE (msg, list_node, &dr->flow_mods) {
        if (txn->slice.over || !try_flow_mod(dr, msg->data)) {
            return STAGE_PAUSED;
        }
        ovs_list_remove(&msg->list_node);
        ofpbuf_delete(msg);
        slice_spend(&txn->slice, 1);
    }

    /* The transaction then finds nothing to publish. */
    return (trial_revert(dr->trial, &dr->results[0], &dr->results[1])
            ? STAGE_DONE : STAGE_PAUSED);
}

static void
dry_run_done(struct transaction *txn)
{
    struct dry_run *dr = CONTAINER_OF(txn, struct dry_run, txn);

    ofconn_send_reply(dr->ofconn, dr->barrier_reply);
}

static const struct transaction_class dry_run_class = {
    .stage = dry_run_stage,
    .done = dry_run_done,
};

/* Returns true if 'dr' is nonnull, and dry_run_start() is yet to be called. */
bool
dry_run_awaits_barrier(const struct dry_run *dr)
{
    return dr && !dr->started;
}

/* Starts to try the Flow-Mods, in a transaction that ends with the reply to
 * 'barrier'.  No transaction may be open. */
void
dry_run_start(struct dry_run *dr, const struct ofp_header *barrier)
    OVS_EXCLUDED(ofproto_mutex)
{
    dr->started = true;
    dr->barrier_reply = barrier_reply_create(barrier);

    ovs_mutex_lock(&ofproto_mutex);
    transaction_start(&dr->txn, &dry_run_class, ofconn_get_ofproto(dr->ofconn),
                      dr->ofconn);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Returns the rules that answer a request for flow statistics, which the
 * caller may move out.  Returns NULL if 'dr' is null, or if the request is an
 * ordinary one. */
struct rule_collection *
dry_run_next_result(struct dry_run *dr)
{
    return (dr && dr->started && dr->n_results_taken < ARRAY_SIZE(dr->results)
            ? &dr->results[dr->n_results_taken++] : NULL);
}
