/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_DEPENDENTS_H
#define UTILITIES_CAB_DEPENDENTS_H 1

/* What the paper's baselines put in a switch so that a rule is safe there. */

#include "utilities/cab/policy.h"

struct dependents *dependents_create(const struct policy *, size_t max_rules);
void dependents_destroy(struct dependents *);

size_t dependents_get(struct dependents *, uint32_t rule,
                      const uint32_t **rules);

void dependents_micro_rule(const struct dependents *, uint32_t winner,
                           const struct ternary *packet,
                           struct ternary *region);

#endif /* utilities/cab/dependents.h */
