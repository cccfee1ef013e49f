/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_RULES_H
#define UTILITIES_CLASSBENCH_RULES_H 1

/* The rules that a trace aims at, from a filter set or a flow file. */

#include "openvswitch/match.h"
#include "utilities/classbench/filter.h"

struct rule {
    struct minimatch match;
    struct range ports[2];      /* Source and destination, beyond 'match'. */
};

struct rule_set {
    struct rule *rules;
    size_t n;
    bool has_eth_addrs;         /* Some rule matches on one. */
};

void rule_set_read(struct rule_set *, const char *name, int table_id,
                   const struct filter_options *);
void rule_set_destroy(struct rule_set *);

bool rule_overlaps(const struct rule *, const struct match *block);

#endif /* utilities/classbench/rules.h */
