/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_INDEXER_H
#define OFPROTO_BATCH_INDEXER_H 1

/* The indexer builds a bridge's flow index (see flow-index.h) when a request
 * needs it, and drops it when none has for a while.  The building is done in
 * the slices of those requests, and costs about as much as one scan. */

#include "ofproto/ofproto-provider.h"

struct slice;

bool indexer_prepare(struct ofproto *, const struct rule_criteria *,
                     struct slice *)
    OVS_REQUIRES(ofproto_mutex);
void indexer_try_prepare(struct ofproto *, const struct rule_criteria *)
    OVS_REQUIRES(ofproto_mutex);
void indexer_run(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void indexer_drop(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/indexer.h */
