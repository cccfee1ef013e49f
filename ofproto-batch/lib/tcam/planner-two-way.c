/* SPDX-License-Identifier: Apache-2.0 */

/* Chains that may turn around.
 *
 * Where rules overlap densely, each entry can move only a few slots, and a
 * chain toward the free slots is long.  A few moves the other way often reach
 * an entry that can jump over all of those rules at once.
 *
 * The slots that k moves can vacate form a range.  This widens that range by a
 * move at a time until it has a free slot, and so looks at each slot once.
 *
 * Each move of the result ends outside the range of all the moves before it.
 * So no two entries that overlap pass each other, whatever their order. */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

/* The slots that some number of moves can vacate. */
struct reach {
    int top, bottom;

    /* The entries that go farthest up and down from the range before. */
    int up_from, down_from;
};

struct search {
    const struct tcam *tcam;
    unsigned long *relatives;   /* Slots that overlap the new entry. */
    int below;                  /* Those from here on are its children. */
};

/* Widens 'r' by the moves from slots 'first' to 'last'.  The graph does not
 * have the new entry yet, whose relatives may only move away from it. */
static void
widen(const struct search *s, struct reach *r, int first, int last)
{
    const struct tcam *t = s->tcam;

    for (int slot = first; slot <= last; slot++) {
        bool is_relative = bitmap_is_set(s->relatives, slot);
        int up = MAX(t->nearest_parent[slot], 0);
        int down = MIN(t->nearest_child[slot], t->size - 1);

        if (up < r->top && !(is_relative && slot >= s->below)) {
            r->top = up;
            r->up_from = slot;
        }
        if (down > r->bottom && !(is_relative && slot < s->below)) {
            r->bottom = down;
            r->down_from = slot;
        }
    }
}

static int
find_free_slot(const struct tcam *t, const struct reach *r, int start)
{
    int slot = find_nearest_bit(t->free_slots, start, r->bottom + 1, +1);

    if (slot > r->bottom) {
        slot = find_nearest_bit(t->free_slots, start, r->top - 1, -1);
    }
    return slot >= r->top ? slot : -1;
}

/* Looks for a chain of at most 'max_moves' that vacates a slot for 'entry',
 * whose nearest parent is in slot 'above' and child in 'below', and which has
 * no free slot between them.  Stores it as a find_chain_func does, and returns
 * its length, or 0 if there is none. */
size_t
find_chain_two_way(const struct tcam *t, const struct tcam_entry *entry,
                   int above, int below, size_t max_moves, int chain[])
{
    struct search s = { t, bitmap_allocate(t->size), below };
    struct reach *reaches = xmalloc((max_moves + 1) * sizeof *reaches);
    struct overlap_cursor c;
    int slot;

    OVERLAP_FOR_EACH (slot, &c, t, entry, 0, t->size - 1) {
        bitmap_set1(s.relatives, slot);
    }

    size_t n = 0;
    reaches[0] = (struct reach) {
        .top = MAX(above, 0), .bottom = MIN(below, t->size - 1),
    };
    for (slot = -1; slot < 0 && n < max_moves; n++) {
        const struct reach *last = &reaches[n];
        struct reach *next = &reaches[n + 1];

        *next = *last;
        if (n) {
            widen(&s, next, last->top, reaches[n - 1].top - 1);
            widen(&s, next, reaches[n - 1].bottom + 1, last->bottom);
        } else {
            widen(&s, next, last->top, last->bottom);
        }
        slot = find_free_slot(t, next, reaches[0].top);
    }

    size_t length = slot < 0 ? 0 : n + 1;
    for (size_t i = 0; i < length; i++) {
        const struct reach *r = &reaches[n - i];

        chain[i] = slot;
        slot = slot < reaches[0].top ? r->up_from : r->down_from;
    }
    bitmap_free(s.relatives);
    free(reaches);
    return length;
}
