/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_ADAPTER_H
#define UTILITIES_CAB_ADAPTER_H 1

/* Sizes one switch's buckets to its traffic, for --bucket-size=auto.
 *
 * A miss gets a micro-rule, unless some of the last few misses were close by.
 * Then it gets the bucket that spans them all.  When the switch is full, a
 * bucket shrinks to the rules that packets use.
 *
 * Whatever a bucket costs beyond a micro-rule comes out of a budget of control
 * bandwidth.  Each miss adds a share of its own cost, and each miss that a
 * bucket is seen to have saved adds all of it.  So if growing is in vain, it
 * wastes no more than that share.
 *
 * The adapter reads the cache and changes nothing.  It learns only what a
 * controller can: misses, and counters.  Times are in microseconds. */

#include "utilities/cab/cache.h"
#include "utilities/cab/carver.h"

struct adapter *adapter_create(const struct policy *, struct carver *,
                               const struct cache *, int capacity);
void adapter_destroy(struct adapter *);

size_t adapter_max_rules(int capacity);

void adapter_choose(struct adapter *, const struct flow *, struct verdict,
                    long long int now, struct bucket *);
void adapter_note_use(struct adapter *, uint32_t rule, uint64_t n_packets,
                      long long int now);
void adapter_note_eviction(struct adapter *, long long int now);

enum adapter_advice {
    ADAPTER_KEEP,
    ADAPTER_SHRINK,             /* Replace it by a smaller bucket. */
    ADAPTER_REMOVE,             /* Let misses tell which part is in use. */
};
enum adapter_advice adapter_review(struct adapter *, const struct cache_item *,
                                   long long int now, struct bucket *smaller);

#endif /* utilities/cab/adapter.h */
