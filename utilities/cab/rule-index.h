/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_RULE_INDEX_H
#define UTILITIES_CAB_RULE_INDEX_H 1

/* Finds the rules of a policy that overlap a region, without trying them all.
 *
 * A tree of buckets will not do, because it leaves out the rules that others
 * hide, and has a copy of a rule in each bucket that it reaches into. */

#include "utilities/cab/policy.h"

struct rule_index *rule_index_create(const struct policy *);
void rule_index_destroy(struct rule_index *);

uint32_t rule_index_first(const struct rule_index *,
                          const struct ternary *region, uint32_t end);
size_t rule_index_list(const struct rule_index *, const struct ternary *region,
                       uint32_t end, uint32_t rules[], size_t max);

#endif /* utilities/cab/rule-index.h */
