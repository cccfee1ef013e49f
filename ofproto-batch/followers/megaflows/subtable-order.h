/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SUBTABLE_ORDER_H
#define OFPROTO_BATCH_SUBTABLE_ORDER_H 1

/* Notices when a classifier's subtables change places.
 *
 * Their order decides between flows of equal priority.  So a flow that comes
 * or goes can change the result for packets that it does not match. */

#include <stdbool.h>
#include <stddef.h>

struct classifier;

/* All zeros is the order of an empty classifier. */
struct subtable_order {
    const void **subtables;     /* They may be gone. */
    size_t n;
};

bool subtable_order_update(struct subtable_order *, const struct classifier *,
                           int *priority);
void subtable_order_destroy(struct subtable_order *);

#endif /* ofproto-batch/followers/megaflows/subtable-order.h */
