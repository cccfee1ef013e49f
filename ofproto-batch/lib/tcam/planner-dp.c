/* SPDX-License-Identifier: Apache-2.0 */

/* The baseline that FastUp improves on: vacating a slot takes one move more
 * than the cheapest slot that its entry can reach.  It takes O(m**2). */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

#include "util.h"

/* Slots are counted from 'first' here. */

static int
cheapest(const int costs[], int from, int to)
{
    int best = from, best_cost = costs[from];

    for (int i = from + 1; i <= to; i++) {
        if (costs[i] < best_cost) {
            best = i;
            best_cost = costs[i];
        }
    }
    return best;
}

size_t
find_chain_dp(const struct chain_problem *p, int chain[])
{
    int end = (p->free_slot - p->first) * p->step;
    int *costs = xmalloc((end + 1) * sizeof *costs);
    int *targets = xmalloc((end + 1) * sizeof *targets);

    costs[end] = 0;
    targets[end] = end;
    for (int i = end - 1; i >= 0; i--) {
        int reach = (p->limits[p->first + i * p->step] - p->first) * p->step;

        /* Nothing beats the free slot. */
        targets[i] = reach >= end ? end : cheapest(costs, i + 1, reach);
        costs[i] = costs[targets[i]] + 1;
    }

    int i = cheapest(costs, 0, MIN((p->last - p->first) * p->step, end));
    size_t n = costs[i] + 1;
    for (size_t k = n; k-- > 0; i = targets[i]) {
        chain[k] = p->first + i * p->step;
    }

    free(costs);
    free(targets);
    return n;
}
