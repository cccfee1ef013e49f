/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TRIAL_EVICTION_H
#define OFPROTO_BATCH_TRIAL_EVICTION_H 1

/* Which rule a full table would evict in a trial (see trial.h).
 *
 * This ranks rules as ofproto does, in heaps of its own.  ofproto breaks ties
 * at random, so it may choose another rule of the same rank.
 *
 * A null pointer stands for a table that evicts nothing. */

#include "ofproto/ofproto-provider.h"

struct trial_eviction *trial_eviction_create(void);
void trial_eviction_destroy(struct trial_eviction *);

void trial_eviction_add(struct trial_eviction *, struct rule *)
    OVS_REQUIRES(ofproto_mutex);
void trial_eviction_remove(struct trial_eviction *, const struct rule *);
struct rule *trial_eviction_choose(const struct trial_eviction *);

#endif /* ofproto-batch/commit/trial-eviction.h */
