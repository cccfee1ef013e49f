/* SPDX-License-Identifier: Apache-2.0 */

/* Plain priority order, as drivers keep it.  Between the new entry and a free
 * slot, one entry of each priority goes from one end of its group to the
 * other.  It takes more only where entries of equal priority overlap. */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/slots.h"
#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

static const struct tcam_entry *
entry_at(const struct tcam *t, int slot)
{
    return slot >= 0 && slot < t->size ? t->entries[slot] : NULL;
}

/* Stores in 'chain' the slots from 'slot' to a free one, in the direction of
 * 'step'.  Returns their number, or SIZE_MAX if no slot that way is free. */
static size_t
find_chain(const struct tcam *t, int slot, int step, int chain[])
{
    const struct tcam_entry *entry;
    int end = slot;             /* Just past the group that has 'slot'. */
    size_t n = 0;

    while ((entry = entry_at(t, slot))) {
        while (entry_at(t, end)
               && entry_at(t, end)->priority == entry->priority) {
            end += step;
        }
        chain[n++] = slot;
        slot = graph_find_nearest(t, entry, slot + step, end, step);
    }
    chain[n++] = slot;
    return slot >= 0 && slot < t->size ? n : SIZE_MAX;
}

/* Vacates slot 'above' or 'below', and returns it. */
static int
make_room(struct tcam *t, int above, int below)
{
    int *up = xmalloc((t->size + 1) * sizeof *up);
    int *down = xmalloc((t->size + 1) * sizeof *down);
    size_t n_up = find_chain(t, above, -1, up);
    size_t n_down = find_chain(t, below, +1, down);
    const int *chain = n_up < n_down ? up : down;
    size_t n = MIN(n_up, n_down);

    ovs_assert(n != SIZE_MAX);
    while (--n) {
        slots_move(t, t->entries[chain[n - 1]], chain[n]);
    }

    int slot = chain[0];
    free(up);
    free(down);
    return slot;
}

void
place_by_priority(struct tcam *t, struct tcam_entry *entry)
{
    int above = -1, below = 0;

    for (; below < t->size; below++) {
        const struct tcam_entry *other = t->entries[below];

        if (other && other->priority < entry->priority) {
            break;
        } else if (other && other->priority > entry->priority) {
            above = below;
        }
    }

    /* Of its own priority, those that it overlaps are older. */
    above = graph_find_nearest(t, entry, below - 1, above, -1);

    int slot = spread_choose(t, entry, above, below);
    slots_move(t, entry, slot >= 0 ? slot : make_room(t, above, below));
}
