/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TESTS_SEEDS_H
#define TESTS_SEEDS_H 1

#include <stdio.h>

#include "command-line.h"
#include "hash.h"
#include "ovs-rcu.h"
#include "random.h"

/* Calls 'test' with each of the seeds that a command's arguments, "FIRST N",
 * ask for, and returns the sum of its results. */
static inline size_t
for_each_seed(const struct ovs_cmdl_context *ctx, size_t (*test)(void))
{
    uint32_t first = strtoul(ctx->argv[1], NULL, 10);
    uint32_t n = strtoul(ctx->argv[2], NULL, 10);
    size_t sum = 0;

    for (uint32_t i = 0; i < n; i++) {
        printf("seed %"PRIu32"\n", first + i);
        fflush(stdout);
        random_set_seed(hash_int(first + i, 0) | 1);
        sum += test();
        ovsrcu_quiesce();
    }
    return sum;
}

#endif /* tests/seeds.h */
