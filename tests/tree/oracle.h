/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TESTS_TREE_ORACLE_H
#define TESTS_TREE_ORACLE_H 1

/* Checks by linear search.  Each aborts if the lookup tree is wrong. */

#include "tests/tree/table.h"

void check_lookup(const struct table *, ovs_version_t, const struct flow *);
bool check_selections(const struct table *, ovs_version_t,
                      const struct match *, int priority);

#endif /* tests/tree/oracle.h */
