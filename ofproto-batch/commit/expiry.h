/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_EXPIRY_H
#define OFPROTO_BATCH_EXPIRY_H 1

/* Expiry: looking for the flows whose timeouts have passed, and deleting them,
 * as a transaction. */

#include "ofproto/ofproto-provider.h"

/* Calls ofproto_rule_expire() for 'rule' if it had timed out by 'now'. */
typedef void expiry_check_func(struct rule *rule, long long int now);

void expiry_request(struct ofproto *, expiry_check_func *, long long int now)
    OVS_REQUIRES(ofproto_mutex);
void expiry_run(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void expiry_destroy(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/expiry.h */
