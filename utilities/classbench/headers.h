/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_HEADERS_H
#define UTILITIES_CLASSBENCH_HEADERS_H 1

/* Makes up packet headers within a rule. */

#include <stddef.h>

struct flow;
struct match;
struct rng;
struct rule_set;

void headers_generate(const struct rule_set *, size_t rule,
                      const struct match *block, struct rng *, struct flow *);
void headers_surround(const struct flow *, int free_bits, struct match *block);

#endif /* utilities/classbench/headers.h */
