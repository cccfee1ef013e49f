/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/bundle-commit.h"

#include "ofproto-batch/base/prefetch.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/intake/flow-batch-stats.h"
#include "ofproto/bundles.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-bundle.h"
#include "util.h"

struct bundle_commit {
    struct transaction txn;
    struct ofp_header *request;
    uint32_t id;
    struct flow_batch_stats *stats;
    struct sender_counts *sender;

    struct ovs_list entries;    /* The "struct ofp_bundle_entry"s to stage. */
    size_t n_prefetched;        /* At the front of 'entries'. */
    struct bundle_result result;
};

static void
send_commit_reply(struct ofconn *ofconn, const struct ofp_header *request,
                  uint32_t id, enum ofperr error)
{
    struct ofputil_bundle_ctrl_msg reply = {
        .bundle_id = id,
        .type = OFPBCT_COMMIT_REPLY,
    };

    if (error) {
        ofconn_send_error(ofconn, request, error);
    } else {
        ofconn_send_reply(ofconn,
                          ofputil_encode_bundle_ctrl_reply(request, &reply));
    }
}

static void
prefetch_entries(struct bundle_commit *bc)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rules[PREFETCH_MAX_RULES];
    const struct ofp_bundle_entry *entry;
    size_t n = 0;

    LIST_FOR_EACH (entry, node, &bc->entries) {
        if (entry->type == OFPTYPE_FLOW_MOD
            && entry->ofm.command == OFPFC_ADD) {
            rules[n++] = entry->ofm.temp_rule;
        }
        if (++bc->n_prefetched == PREFETCH_MAX_RULES) {
            break;
        }
    }
    prefetch_for_insertion(rules, n);
}

/* Frees the entry that failed, and those after it. */
static enum stage_result
discard_entries(struct bundle_commit *bc)
{
    struct ofp_bundle_entry *entry;

    LIST_FOR_EACH_SAFE (entry, node, &bc->entries) {
        if (bc->txn.slice.over) {
            return STAGE_PAUSED;
        }
        ovs_list_remove(&entry->node);
        ofp_bundle_entry_free(entry);
        slice_spend(&bc->txn.slice, 1);
    }
    return STAGE_FAILED;
}

static enum stage_result
bundle_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct bundle_commit *bc = CONTAINER_OF(txn, struct bundle_commit, txn);
    struct ofp_bundle_entry *entry;

    if (bc->result.failed) {
        return discard_entries(bc);
    }

    LIST_FOR_EACH_SAFE (entry, node, &bc->entries) {
        enum ofperr error;

        if (txn->slice.over) {
            return STAGE_PAUSED;
        }
        if (!bc->n_prefetched) {
            prefetch_entries(bc);
        }
        if (!transaction_stage_entry(txn, entry, &error)) {
            return STAGE_PAUSED;
        }
        bc->n_prefetched--;

        if (error) {
            ofconn_send_error(txn->ofconn, entry->msg, error);
            bc->result.failed = true;
            return discard_entries(bc);
        }
    }
    return STAGE_DONE;
}

static void
bundle_done(struct transaction *txn)
{
    struct bundle_commit *bc = CONTAINER_OF(txn, struct bundle_commit, txn);

    send_commit_reply(txn->ofconn, bc->request, bc->id,
                      bc->result.failed ? OFPERR_OFPBFC_MSG_FAILED : 0);
    bc->result.longest_slice_usec = txn->longest_usec;
    bc->result.usec = txn->usec;
    flow_batch_stats_add_bundle(bc->stats, bc->sender, &bc->result);
    free(bc->request);
    free(bc);
}

static const struct transaction_class bundle_class = {
    .atomic = true,
    .stage = bundle_stage,
    .done = bundle_done,
};

static void
commit_in_slices(struct ofconn *ofconn, const struct ofp_header *request,
                 struct ofp_bundle *bundle, struct flow_batch_stats *stats,
                 struct sender_counts *sender)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct bundle_commit *bc = xzalloc(sizeof *bc);

    bc->request = xmemdup(request, ntohs(request->length));
    bc->id = bundle->id;
    bc->stats = stats;
    bc->sender = sender;
    bc->result.n_flow_mods = bundle->n_flow_mods;
    ovs_list_init(&bc->entries);
    ovs_list_push_back_all(&bc->entries, &bundle->msg_list);
    ofp_bundle_remove__(ofconn, bundle);

    ovs_mutex_lock(&ofproto_mutex);
    transaction_start(&bc->txn, &bundle_class, ofconn_get_ofproto(ofconn),
                      ofconn);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* A Port-Mod divides a bundle into several versions, and a packet-out sends
 * a packet through the staged one, so ofproto commits those in one go. */
static void
commit_at_once(struct ofconn *ofconn, const struct ofp_header *request,
               struct ofp_bundle *bundle, struct flow_batch_stats *stats,
               struct sender_counts *sender)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct bundle_result result = { .n_flow_mods = bundle->n_flow_mods };
    uint32_t id = bundle->id;
    struct slice slice;

    slice_start_endless(&slice);
    enum ofperr error = ofproto_bundle_commit(ofconn, id, bundle->flags);
    send_commit_reply(ofconn, request, id, error);

    ovs_mutex_lock(&ofproto_mutex);
    result.longest_slice_usec = slice_end(&slice,
                                          &ofconn_get_ofproto(ofconn)->commit);
    ovs_mutex_unlock(&ofproto_mutex);

    result.failed = error != 0;
    result.usec = result.longest_slice_usec;
    flow_batch_stats_add_bundle(stats, sender, &result);
}

static bool
decode_commit(const struct ofp_header *oh,
              struct ofputil_bundle_ctrl_msg *ctrl)
{
    return (!ofputil_decode_bundle_ctrl(oh, ctrl)
            && ctrl->type == OFPBCT_COMMIT_REQUEST);
}

/* Returns true if bundle control message 'oh' asks for a commit. */
bool
bundle_commit_is_request(const struct ofp_header *oh)
{
    struct ofputil_bundle_ctrl_msg ctrl;

    return decode_commit(oh, &ctrl);
}

/* If bundle control message 'oh' is a valid request to commit, starts on that
 * and returns true.  Then no transaction may be open.  The reply is sent, and
 * 'stats' and 'sender' are updated, when the transaction of 'ofconn' is over.
 *
 * Returns false if 'oh' is for ofproto to handle or refuse. */
bool
bundle_commit_start(struct ofconn *ofconn, const struct ofp_header *oh,
                    struct flow_batch_stats *stats,
                    struct sender_counts *sender)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofputil_bundle_ctrl_msg ctrl;

    if (!decode_commit(oh, &ctrl)
        || ofconn_get_role(ofconn) == OFPCR12_ROLE_SECONDARY) {
        return false;
    }

    struct ofp_bundle *bundle = ofconn_get_bundle(ofconn, ctrl.bundle_id);
    if (!bundle || bundle->flags != ctrl.flags) {
        return false;
    }

    if (bundle->n_flow_mods + bundle->n_group_mods == bundle->n_msgs) {
        commit_in_slices(ofconn, oh, bundle, stats, sender);
    } else {
        commit_at_once(ofconn, oh, bundle, stats, sender);
    }
    return true;
}
