/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/spread.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

#define N_PRIORITIES (UINT16_MAX + 1)

/* Slots for each entry of a file that is being loaded. */
#define APPEND_STRIDE 1.125

/* A file has ended when its priority has fallen by this factor. */
#define END_OF_FILE_RATIO 16

/* 'priority_counts' is a Fenwick tree, from 1 for the highest priority. */

void
spread_init(struct tcam *t)
{
    t->priority_counts = xcalloc(N_PRIORITIES + 1, sizeof *t->priority_counts);
}

static size_t
priority_index(int priority)
{
    return N_PRIORITIES - MAX(MIN(priority, UINT16_MAX), 0);
}

void
spread_count(struct tcam *t, const struct tcam_entry *entry, int delta)
{
    t->n_counted += delta;
    for (size_t i = priority_index(entry->priority); i <= N_PRIORITIES;
         i += rightmost_1bit(i)) {
        t->priority_counts[i] += delta;
    }
}

static size_t
count_through(const struct tcam *t, size_t index)
{
    size_t n = 0;

    for (; index; index = zero_rightmost_1bit(index)) {
        n += t->priority_counts[index];
    }
    return n;
}

static int
even_slot(const struct tcam *t, double rank, size_t n_entries)
{
    return (rank + 0.5) * t->size / n_entries;
}

/* Returns true if the 'n' additions came in order, below all other entries,
 * and look like there are more to come. */
static bool
is_appending(const struct tcam *t, struct tcam_entry *additions[], size_t n)
{
    int highest = additions[0]->priority;

    for (size_t i = 1; i < n; i++) {
        if (additions[i]->serial < additions[i - 1]->serial) {
            return false;
        }
    }
    return (count_through(t, priority_index(highest)) == t->n_counted
            && additions[n - 1]->priority > highest / END_OF_FILE_RATIO);
}

/* Counts the 'n' 'additions', which must be sorted, and picks their ideal
 * slots. */
void
spread_plan(struct tcam *t, struct tcam_entry *additions[], size_t n)
{
    size_t n_entries = t->n_counted + n;

    if (!t->n_counted) {
        t->append_at = 0;
    }
    bool appending = n && is_appending(t, additions, n);

    for (size_t i = 0; i < n; i++) {
        struct tcam_entry *entry = additions[i];
        size_t rank = count_through(t, priority_index(entry->priority));

        spread_count(t, entry, +1);
        entry->ideal_slot = even_slot(t, rank, n_entries);
        if (appending) {
            entry->ideal_slot = MIN(entry->ideal_slot, t->append_at);
        }
        t->append_at = MAX(t->append_at + (appending ? APPEND_STRIDE : 0),
                           appending ? 0 : entry->ideal_slot + 1);
    }
}

/* Returns the first 1-bit of 'bitmap' on the way from 'from' to just before
 * 'end', or 'end' if there is none.  'step' is 1 or -1. */
int
find_nearest_bit(const unsigned long *bitmap, int from, int end, int step)
{
    if (step > 0) {
        return from < end ? bitmap_scan(bitmap, true, from, end) : end;
    }

    while (from > end) {
        int offset = from % BITMAP_ULONG_BITS;
        unsigned long bits = (*bitmap_unit__(bitmap, from)
                              & ULONG_MAX >> (BITMAP_ULONG_BITS - 1 - offset));

        if (bits) {
            return MAX(from - offset + log_2_floor(bits), end);
        }
        from -= offset + 1;
    }
    return end;
}

static int
closest_bit(const unsigned long *bitmap, int ideal, int above, int below)
{
    int up = find_nearest_bit(bitmap, ideal, above, -1);
    int down = find_nearest_bit(bitmap, ideal, below, +1);

    return (up == above ? (down == below ? -1 : down)
            : down == below || ideal - up < down - ideal ? up : down);
}

/* Returns the best free slot for 'entry' strictly between 'above' and 'below',
 * or -1 if there is none.  One that is yet to be erased saves a write. */
int
spread_choose(const struct tcam *t, const struct tcam_entry *entry,
              int above, int below)
{
    if (below - above < 2) {
        return -1;
    }

    int ideal = entry->ideal_slot;
    if (!entry->unwritten) {
        size_t index = priority_index(entry->priority);

        ideal = even_slot(t, (count_through(t, index - 1)
                              + count_through(t, index) - 1) / 2.0,
                          t->n_counted);
    }
    ideal = MAX(MIN(ideal, below - 1), above + 1);

    int slot = closest_bit(t->stale_slots, ideal, above, below);
    return slot >= 0 ? slot : closest_bit(t->free_slots, ideal, above, below);
}
