/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_DEPENDENTS_H
#define UTILITIES_CAB_DEPENDENTS_H 1

/* The higher rules that must be in a switch for a whole rule to be safe. */

#include "utilities/cab/policy.h"

struct dependents *dependents_create(const struct policy *, size_t max_rules);
void dependents_destroy(struct dependents *);

size_t dependents_get(struct dependents *, uint32_t rule,
                      const uint32_t **rules);

#endif /* utilities/cab/dependents.h */
