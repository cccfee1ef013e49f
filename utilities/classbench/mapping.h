/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_MAPPING_H
#define UTILITIES_CLASSBENCH_MAPPING_H 1

/* Gives the flows of a real capture new headers, within a set of rules.
 *
 * The capture's flows form a tree of groups: those whose two addresses share
 * their first byte, their first two bytes, and so on down to a pair of hosts,
 * a service between them, and one flow.  The first flow of a group settles
 * where the group lies among the rules.  Later ones go to the rules that
 * overlap that place, so flows that were close stay close.
 *
 * Where those rules have no room for another flow, it goes to a place of the
 * next larger group: it matters more that flows stay distinct. */

#include <stdbool.h>
#include <stddef.h>

struct flow;
struct rule_set;

#define MAPPING_MAX_FLOWS 10000000

struct mapping_stats {
    size_t n_flows;
    size_t n_displaced;         /* Flows that had to leave their group. */
    size_t n_merged;            /* Flows that got another's headers. */
};

struct mapping *mapping_create(const struct rule_set *, int seed);
void mapping_destroy(struct mapping *);

bool mapping_apply(struct mapping *, struct flow *);
const struct mapping_stats *mapping_get_stats(const struct mapping *);

#endif /* utilities/classbench/mapping.h */
