/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RETIRE_H
#define OFPROTO_BATCH_RETIRE_H 1

/* Retiring rules: unlinking them from their classifiers, once no packet can
 * see them any more.  Stock unlinks all the rules of a request in one hold of
 * 'ofproto_mutex', which stops the main loop.  This does it in slices. */

#include "ofproto/ofproto-provider.h"

void retire_rules(struct rule_collection *) OVS_REQUIRES(ofproto_mutex);
void retire_unseen_rule(struct rule *) OVS_REQUIRES(ofproto_mutex);
void retire_link_rule(struct rule *) OVS_REQUIRES(ofproto_mutex);

void retire_run(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void retire_wait(const struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void retire_close(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/retire.h */
