/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_CONSOLIDATE_H
#define OFPROTO_BATCH_CONSOLIDATE_H 1

/* Consolidation: applying a sequence of Flow-Mods without inserting the flows
 * that the sequence itself deletes or replaces.
 *
 * The consolidator holds new flows back, in a queue, instead of inserting
 * them.  A later Flow-Mod that replaces or deletes a held flow edits the
 * queue.  The invariant is that
 *
 *     the tables, plus the held flows inserted in order, are what applying
 *     each Flow-Mod by itself would have produced.
 *
 * So a flow is held only if its insertion cannot fail and nothing can notice
 * the delay.  That rules out overlap checks, tables that evict, report vacancy
 * or are nearly full, and bridges with a flow monitor or with flows that
 * delete what they learned.  In any doubt the consolidator inserts what it
 * holds and hands the Flow-Mod to ofproto, so it decides no error by itself.
 *
 *
 * Thread-safety
 * =============
 *
 * For use within the slices of one transaction. */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"

struct transaction;

/* What is left to do for the current Flow-Mod. */
enum consolidator_step {
    STEP_NONE,
    STEP_INSERT_HELD,           /* Empty the queue, then STEP_APPLY. */
    STEP_APPLY,                 /* Apply it to the tables. */
};

struct consolidator {
    struct transaction *txn;
    struct ofproto *ofproto;
    bool enabled;               /* If false, nothing is held. */

    struct held_flow *pool;     /* Room for one per Flow-Mod, in order. */
    size_t n_used;              /* Elements of 'pool' taken. */
    size_t n_inserted;          /* The first so many are done with. */
    struct ovs_list queue;      /* The rest, unless they were cancelled. */
    struct hmap index;          /* The same, by match and priority. */
    size_t credit;              /* Steps that searching 'queue' may take. */

    /* The current Flow-Mod. */
    enum consolidator_step step;
    struct ofproto_flow_mod ofm;
    struct rule_collection deleted;     /* Held flows that it cancelled. */

    size_t n_saved;             /* Flows that never had to be inserted. */
};

bool consolidator_is_possible(const struct ofproto *, uint8_t table_id)
    OVS_EXCLUDED(ofproto_mutex);

void consolidator_init(struct consolidator *, struct transaction *,
                       size_t n_flow_mods)
    OVS_REQUIRES(ofproto_mutex);
bool consolidator_apply(struct consolidator *, const struct ofputil_flow_mod *,
                        const struct ofp_header *request, enum ofperr *)
    OVS_REQUIRES(ofproto_mutex);
bool consolidator_finish(struct consolidator *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/consolidate.h */
