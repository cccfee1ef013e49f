/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TRIAL_H
#define OFPROTO_BATCH_TRIAL_H 1

/* A trial stages Flow-Mods only to learn what they would do, and reverts them.
 *
 * A bundle that is reverted leaves traces.  Its rules have been in the
 * classifiers, which reorders the subtables and thus breaks ties in priority
 * differently, and the rules that it removed rejoin the eviction heaps in new
 * places.  So a trial keeps its new rules in classifiers of its own.  All that
 * it does to an installed rule is to hide it in the next version of the
 * tables, which is never published.
 *
 * A trial lives within one transaction, which keeps the tables still. */

#include "ofproto/ofproto-provider.h"

struct transaction;

struct trial *trial_create(struct transaction *) OVS_REQUIRES(ofproto_mutex);
bool trial_apply(struct trial *, struct ofproto_flow_mod *, enum ofperr *)
    OVS_REQUIRES(ofproto_mutex);
bool trial_revert(struct trial *, struct rule_collection *old_rules,
                  struct rule_collection *new_rules)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/trial.h */
