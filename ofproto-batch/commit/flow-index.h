/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_INDEX_H
#define OFPROTO_BATCH_FLOW_INDEX_H 1

/* A flow index finds a bridge's rules by a filter: a cookie under a mask, an
 * output port, or a group.  A bridge has one only while requests use it, which
 * indexer.h sees to.
 *
 * The index has a slot for each rule outside the hidden tables.  Inserting a
 * rule takes the next slot, and removing it clears that slot, so both cost the
 * same whatever has been asked.  Slots are not reused.  Once they run out, or
 * nearly all are clear, the index is "worn out" and has to be replaced.
 *
 * For each kind of filter in use there is a "view", a hash table from the
 * filter's values to slots.  A view catches up with the new slots when it is
 * next needed, and forgets a cleared one when a search passes it.
 *
 *
 * Thread-safety
 * =============
 *
 * Any thread may use an index, with 'ofproto_mutex'. */

#include "ofproto/ofproto-provider.h"

struct slice;

struct flow_index *flow_index_create(size_t n_rules);
void flow_index_destroy(struct flow_index *);

/* Upkeep. */
void flow_index_insert(struct flow_index *, struct rule *)
    OVS_REQUIRES(ofproto_mutex);
void flow_index_remove(struct flow_index *, const struct rule *)
    OVS_REQUIRES(ofproto_mutex);
void flow_index_set_complete(struct flow_index *);
bool flow_index_is_worn_out(const struct flow_index *);

bool flow_index_update_views(struct flow_index *, const struct rule_criteria *,
                             struct slice *)
    OVS_REQUIRES(ofproto_mutex);
bool flow_index_drop_idle_views(struct flow_index *);

/* Searching. */
bool flow_index_would_help(const struct ofproto *,
                           const struct rule_criteria *)
    OVS_REQUIRES(ofproto_mutex);
bool flow_index_answers(struct ofproto *, const struct rule_criteria *)
    OVS_REQUIRES(ofproto_mutex);
bool flow_index_select(struct ofproto *, const struct rule_criteria *,
                       struct rule_collection *)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/flow-index.h */
