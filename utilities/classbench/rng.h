/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_RNG_H
#define UTILITIES_CLASSBENCH_RNG_H 1

/* Random numbers that are the same on every machine: Steele, Lea and Flood's
 * SplitMix64, with integer arithmetic only.
 *
 * lib/random.h has 32 bits of state, with which a packet's source address
 * would determine its destination.
 *
 * Draw at most once in an expression, since C leaves the order open. */

#include <stdbool.h>
#include <stdint.h>

struct rng {
    uint64_t state;
};

static inline uint64_t
rng_next(struct rng *rng)
{
    uint64_t x = rng->state += UINT64_C(0x9e3779b97f4a7c15);

    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

/* Returns a number from 0 to 'n' - 1. */
static inline uint32_t
rng_below(struct rng *rng, uint32_t n)
{
    return (rng_next(rng) >> 32) * n >> 32;
}

/* Returns an exponentially distributed number, by von Neumann's method, which
 * needs no logarithm that could round differently. */
static inline uint64_t
rng_exponential(struct rng *rng, uint32_t mean)
{
    for (uint64_t whole = 0; ; whole += mean) {
        uint64_t first = rng_next(rng);
        uint64_t last = first, next;
        bool odd = true;

        /* A falling run from x has an odd length with probability e^-x. */
        while ((next = rng_next(rng)) < last) {
            last = next;
            odd = !odd;
        }
        if (odd) {
            return whole + ((first >> 32) * mean >> 32);
        }
    }
}

#endif /* utilities/classbench/rng.h */
