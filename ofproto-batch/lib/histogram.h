/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HISTOGRAM_H
#define OFPROTO_BATCH_HISTOGRAM_H 1

/* Counts durations by their length.  All zeros is an empty histogram. */

#include <stddef.h>
#include <stdint.h>

#define HISTOGRAM_N_BOUNDS 12

struct histogram {
    uint64_t counts[HISTOGRAM_N_BOUNDS + 1];    /* The last has no bound. */
    long long int total_usec;
};

/* Returns the longest duration that bucket 'index' counts. */
static inline long long int
histogram_bound_usec(size_t index)
{
    static const int bounds[HISTOGRAM_N_BOUNDS] = {
        100, 1000, 2500, 5000, 10000, 25000, 50000, 100000, 250000,
        1000000, 2500000, 10000000,
    };

    return bounds[index];
}

static inline void
histogram_add(struct histogram *h, long long int usec)
{
    size_t i = 0;

    while (i < HISTOGRAM_N_BOUNDS && usec > histogram_bound_usec(i)) {
        i++;
    }
    h->counts[i]++;
    h->total_usec += usec;
}

#endif /* ofproto-batch/lib/histogram.h */
