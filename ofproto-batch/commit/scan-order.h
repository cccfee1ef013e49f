/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SCAN_ORDER_H
#define OFPROTO_BATCH_SCAN_ORDER_H 1

/* Putting rules in the order in which a scan of the tables finds them: by
 * table, by the subtable's place in its classifier, and then oldest first. */

#include "ofproto/ofproto-provider.h"

void scan_order_collect(const struct ofproto *, struct rule *const found[],
                        size_t n, struct rule_collection *)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/scan-order.h */
