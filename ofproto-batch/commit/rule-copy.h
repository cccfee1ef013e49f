/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RULE_COPY_H
#define OFPROTO_BATCH_RULE_COPY_H 1

/* Copies of rules.  A copy is in no table, and the caller owns the only
 * reference to it. */

#include "ofproto/ofproto-provider.h"

struct rule *rule_copy(struct rule *) OVS_REQUIRES(ofproto_mutex);
struct rule *rule_copy_for_reading(struct rule *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/rule-copy.h */
