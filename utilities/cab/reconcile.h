/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_RECONCILE_H
#define UTILITIES_CAB_RECONCILE_H 1

/* Takes over the entries that a switch already has, after a restart, a
 * reconnection or a change of policy.
 *
 * A bucket stays if it forwards by the current policy.  The others go before
 * any rule does, so a packet meets the old policy or the new, never a mixture.
 * A bucket that stays need not be one that the current tree would make: where
 * two buckets overlap, both have all the rules that can win there. */

#include "utilities/cab/switch-cache.h"

struct switch_cache *cab_reconcile(struct cab *, struct switch_conn *,
                                   struct flow_set *found);
bool cab_knows(const struct switch_cache *, const struct flow_entry *);

#endif /* utilities/cab/reconcile.h */
