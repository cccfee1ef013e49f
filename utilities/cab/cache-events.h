/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_CACHE_EVENTS_H
#define UTILITIES_CAB_CACHE_EVENTS_H 1

/* Updates a switch's cache from what the switch reports and lists, and
 * forwards the packets that missed.  The caller must follow up with
 * switch_cache_flush(). */

#include "utilities/cab/switch-cache.h"

void cache_events_handle(struct switch_cache *, const struct switch_event *);
void cache_events_refresh(struct switch_cache *, const struct flow_set *);

#endif /* utilities/cab/cache-events.h */
