/* SPDX-License-Identifier: Apache-2.0 */

/* Placing an entry among those that it overlaps, by chains in either
 * direction. */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/slots.h"
#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

/* Where an entry has to go: between 'above' and 'below', or in the place of
 * one of those if it is pushed away. */
struct target {
    int above, below;

    /* A chain that goes down must start after 'keep_above', and one that goes
     * up must start before 'keep_below'. */
    int keep_above, keep_below;
};

struct chain {
    int *slots;
    size_t n;                   /* SIZE_MAX if there is no chain. */
};

/* Of the entries that would do as well in 'chain', picks those nearest to the
 * ones that block them.  That keeps the order closer to that of priorities,
 * and tends to move blockers out of the way of later entries too. */
static void
prefer_blockers(const struct chain_problem *p, struct chain *chain)
{
    int slot = p->last;

    for (size_t i = chain->n - 1; i > 0; i--) {
        while ((p->limits[slot] - chain->slots[i - 1]) * p->step < 0) {
            slot -= p->step;
        }
        chain->slots[i] = slot;
        slot = p->limits[slot];
    }
}

static struct chain
find_chain(struct tcam *t, find_chain_func *find, int step, int first,
           int last)
{
    int end = step > 0 ? t->size : -1;
    struct chain_problem problem = {
        .step = step,
        .first = first,
        .last = last,
        .free_slot = find_nearest_bit(t->free_slots, first, end, step),
        .limits = step > 0 ? t->nearest_child : t->nearest_parent,
    };
    struct chain chain = { NULL, SIZE_MAX };

    if (problem.free_slot != end) {
        uint64_t start = tcam_time_nsec();

        chain.slots = xmalloc((abs(problem.free_slot - first) + 1)
                              * sizeof *chain.slots);
        chain.n = find(&problem, chain.slots);
        t->stats.search_nsec += tcam_time_nsec() - start;
        prefer_blockers(&problem, &chain);
    }
    return chain;
}

/* Vacates the start of 'chain', and returns it. */
static int
run_chain(struct tcam *t, const struct chain *chain)
{
    if (chain->n == 1) {
        return chain->slots[0];
    }

    /* The last entry may go on to a better free slot than the nearest. */
    int from = chain->slots[1];
    struct tcam_entry *last = t->entries[from];
    slots_move(t, last, chain->slots[0] > from
               ? spread_choose(t, last, from, t->nearest_child[from])
               : spread_choose(t, last, t->nearest_parent[from], from));

    for (size_t i = 2; i < chain->n; i++) {
        slots_move(t, t->entries[chain->slots[i]], chain->slots[i - 1]);
    }
    return chain->slots[chain->n - 1];
}

static void
move_to_target(struct tcam *t, struct tcam_entry *entry, struct target target,
               find_chain_func *find)
{
    int slot = spread_choose(t, entry, target.above, target.below);

    if (slot < 0) {
        struct chain down = find_chain(t, find, +1, target.keep_above + 1,
                                       target.below);

        /* It is rare to beat a single move. */
        struct chain up = { .n = SIZE_MAX };
        if (down.n > 2) {
            up = find_chain(t, find, -1, target.keep_below - 1, target.above);
        }

        struct chain *best = up.n < down.n ? &up : &down;
        ovs_assert(best->slots);

        /* It takes two moves to turn around. */
        if (entry->slot < 0 && best->n > 3) {
            size_t n = find_chain_two_way(t, entry, target.above, target.below,
                                          best->n - 2, best->slots);

            best->n = n ? n : best->n;
        }
        slot = run_chain(t, best);
        free(down.slots);
        free(up.slots);
    }
    slots_move(t, entry, slot);
}

/* Untangling.
 *
 * A new entry's lowest parent may lie below its highest child, because nothing
 * related the two before.  Between them, the new entry's ancestors then have
 * to get above its descendants. */

struct kin {
    struct tcam_entry **entries;    /* Nearest to the new entry first. */
    size_t n;
};

/* Finds the descendants of 'entry' (if 'step' is 1) or its ancestors (-1) in
 * the slots from 'top' to 'bottom'. */
static struct kin
find_kin(const struct tcam *t, const struct tcam_entry *entry, int step,
         int top, int bottom)
{
    struct kin kin = { xmalloc((bottom - top + 1) * sizeof *kin.entries), 0 };
    unsigned long *found = bitmap_allocate(t->size);
    struct overlap_cursor c;
    int other;

    OVERLAP_FOR_EACH (other, &c, t, entry, top, bottom) {
        if (tcam_entry_precedes(entry, t->entries[other]) == (step > 0)) {
            bitmap_set1(found, other);
        }
    }

    int end = step > 0 ? bottom + 1 : top - 1;
    for (int slot = step > 0 ? top : bottom;
         (slot = find_nearest_bit(found, slot, end, step)) != end;
         slot += step) {
        kin.entries[kin.n++] = t->entries[slot];
        OVERLAP_FOR_EACH (other, &c, t, t->entries[slot],
                          step > 0 ? slot + 1 : top,
                          step > 0 ? bottom : slot - 1) {
            bitmap_set1(found, other);
        }
    }
    bitmap_free(found);
    return kin;
}

/* Shortens both to the fewest entries that are on the wrong side of a line. */
static void
draw_line(struct kin *ancestors, struct kin *descendants)
{
    size_t n_low = ancestors->n;
    size_t best_low = n_low, best_high = 0;

    for (size_t n_high = 1; n_high <= descendants->n; n_high++) {
        while (n_low && (n_high == descendants->n
                         || (ancestors->entries[n_low - 1]->slot
                             < descendants->entries[n_high]->slot))) {
            n_low--;
        }
        if (n_low + n_high <= best_low + best_high) {
            best_low = n_low;
            best_high = n_high;
        }
    }
    ancestors->n = best_low;
    descendants->n = best_high;
}

static void
untangle(struct tcam *t, const struct tcam_entry *entry, int top, int bottom,
         find_chain_func *find)
{
    struct kin all_ancestors = find_kin(t, entry, -1, top, bottom);
    struct kin all_descendants = find_kin(t, entry, +1, top, bottom);
    struct kin ancestors = all_ancestors, descendants = all_descendants;

    /* The ancestors that are done are at 'above' or higher, and the
     * descendants at 'below' or lower.  No chain moves one the wrong way. */
    draw_line(&ancestors, &descendants);
    int above = (ancestors.n < all_ancestors.n
                 ? ancestors.entries[ancestors.n]->slot : top - 1);
    int below = (descendants.n < all_descendants.n
                 ? descendants.entries[descendants.n]->slot : bottom + 1);

    while (descendants.n) {
        struct tcam_entry *e = descendants.entries[--descendants.n];

        if (e->slot < above) {
            int child = t->nearest_child[e->slot];

            move_to_target(t, e, (struct target) {
                above, child, above, MIN(below, child)
            }, find);
        }
        below = MIN(below, e->slot);
        above = MIN(above, e->slot - 1);
    }
    while (ancestors.n) {
        struct tcam_entry *e = ancestors.entries[--ancestors.n];

        if (e->slot > below) {
            int parent = t->nearest_parent[e->slot];

            move_to_target(t, e, (struct target) {
                parent, below, MAX(above, parent), below
            }, find);
        }
        above = MAX(above, e->slot);
        below = MAX(below, e->slot + 1);
    }

    free(ancestors.entries);
    free(descendants.entries);
}

static struct target
find_target(const struct tcam *t, const struct tcam_entry *entry)
{
    int parent = -1, child = t->size;
    struct overlap_cursor c;
    int slot;

    OVERLAP_FOR_EACH (slot, &c, t, entry, 0, t->size - 1) {
        if (tcam_entry_precedes(t->entries[slot], entry)) {
            parent = slot;
        } else {
            child = MIN(child, slot);
        }
    }
    return (struct target) { parent, child, parent, child };
}

void
place_by_overlap(struct tcam *t, struct tcam_entry *entry,
                 find_chain_func *find)
{
    struct target target = find_target(t, entry);

    if (target.above > target.below) {
        untangle(t, entry, target.below, target.above, find);
        target = find_target(t, entry);
        ovs_assert(target.above < target.below);
    }
    move_to_target(t, entry, target, find);
}
