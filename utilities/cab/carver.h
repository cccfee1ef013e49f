/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_CARVER_H
#define UTILITIES_CAB_CARVER_H 1

/* Makes a bucket to measure, around a packet or a region.
 *
 * It starts from the lowest rule that matters, and cuts away the higher ones
 * that lie outside, each by as few bits as it can.  Unlike those of a tree,
 * these buckets may overlap one another.
 *
 * A bucket's 'rules' last until the next call for the same carver. */

#include "utilities/cab/bucket.h"

/* The most rules that a carver puts in a bucket. */
#define CARVER_MAX_RULES 256

struct carver *carver_create(const struct policy *);
void carver_destroy(struct carver *);

struct verdict carver_decide(struct carver *, const struct ternary *packet);
void carver_micro_rule(struct carver *, const struct ternary *packet,
                       struct verdict, struct bucket *);
bool carver_find_rules(struct carver *, struct bucket *, size_t max_rules);
bool carver_enlarge(struct carver *, struct bucket *, size_t max_rules);

#endif /* utilities/cab/carver.h */
