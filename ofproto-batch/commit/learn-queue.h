/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_LEARN_QUEUE_H
#define OFPROTO_BATCH_LEARN_QUEUE_H 1

/* Flows that packets learn while a transaction is open.
 *
 * They cannot go into the published version, because they may clash with the
 * staged changes, nor into the next one, which may be reverted.  So they wait
 * here, and are added as soon as the transaction is over. */

#include "ofproto/ofproto-provider.h"

bool learn_queue_put(const struct ofproto_flow_mod *, unsigned int limit)
    OVS_REQUIRES(ofproto_mutex);
void learn_queue_run(struct ofproto *) OVS_EXCLUDED(ofproto_mutex);
void learn_queue_destroy(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/learn-queue.h */
