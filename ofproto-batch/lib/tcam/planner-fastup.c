/* SPDX-License-Identifier: Apache-2.0 */

/* The sequential stack of "FastUp: Compute a Better TCAM Update Scheme in Less
 * Time for SDN Switches", by Wan et al.  It takes O(m log h) for m slots and
 * chains of up to h.
 *
 * Working back from the free slot, stack[k] is the nearest slot so far that
 * takes k moves to vacate.  A farther one that takes as many is of no use. */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

/* Returns the lowest k such that stack[k] is no farther than 'limit'. */
static size_t
cheapest_within(const int stack[], size_t n, int limit, int step)
{
    size_t low = 0, high = n - 1;

    while (low < high) {
        size_t middle = (low + high) / 2;

        if ((limit - stack[middle]) * step >= 0) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

size_t
find_chain_fastup(const struct chain_problem *p, int stack[])
{
    size_t n = 1;

    stack[0] = p->free_slot;
    for (int slot = p->free_slot; slot != p->first;) {
        slot -= p->step;
        n = cheapest_within(stack, n, p->limits[slot], p->step) + 1;
        stack[n++] = slot;
    }
    return cheapest_within(stack, n, p->last, p->step) + 1;
}
