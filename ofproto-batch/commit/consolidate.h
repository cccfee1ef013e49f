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
 * The caller holds 'ofproto_mutex' from consolidator_init() through
 * consolidator_finish(). */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"

struct ofconn;

struct consolidator {
    struct ofproto *ofproto;
    struct ofconn *ofconn;      /* Where the Flow-Mods came from. */
    bool enabled;               /* If false, nothing is held. */

    struct ovs_list queue;      /* Contains "struct held_flow"s, in order. */
    struct hmap index;          /* The same, by match and priority. */
    struct held_flow *pool;     /* Room for one per Flow-Mod. */
    size_t n_used;              /* Elements of 'pool' taken. */

    /* By table, the one mask whose held flows may move its subtable in the
     * classifier's order, which is what breaks ties in priority. */
    struct held_move {
        bool exists;
        uint32_t mask_hash;
        int min_priority;       /* That the subtable might end up with. */
    } *moves;

    size_t n_saved;             /* Flows that never had to be inserted. */
};

bool consolidator_is_possible(const struct ofproto *, uint8_t table_id)
    OVS_EXCLUDED(ofproto_mutex);

void consolidator_init(struct consolidator *, struct ofconn *,
                       size_t n_flow_mods)
    OVS_REQUIRES(ofproto_mutex);
enum ofperr consolidator_apply(struct consolidator *,
                               const struct ofputil_flow_mod *,
                               const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex);
size_t consolidator_finish(struct consolidator *)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/consolidate.h */
