/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/graph.h"

#include "ofproto-batch/lib/tcam/tcam-private.h"

/* It is quicker to compare fewer slots than this than to ask the index. */
#define MIN_INDEXED_SLOTS 2048

/* Returns the slots of 'block' that overlap 'match' and lie from 'first' to
 * 'last', which must reach into it. */
static uint64_t
compare_block(const struct tcam *t, int block, const struct match *match,
              int first, int last)
{
    int base = block * BLOCK_SLOTS;
    uint64_t lanes = UINT64_MAX;

    if (first > base) {
        lanes <<= first - base;
    }
    if (last < base + BLOCK_SLOTS - 1) {
        lanes &= UINT64_MAX >> (base + BLOCK_SLOTS - 1 - last);
    }
    return slot_block_compare(t->blocks[block], lanes, &match->flow,
                              &match->wc.masks);
}

static void
expand(const struct tcam_entry *entry, struct match *match)
{
    miniflow_expand(entry->match.flow, &match->flow);
    minimask_expand(entry->match.mask, &match->wc);
}

/* Like overlap_start(), but without the index. */
void
overlap_start_scan(struct overlap_cursor *c, const struct tcam *t,
                   const struct tcam_entry *entry, int first, int last)
{
    expand(entry, &c->match);
    c->tcam = t;
    c->first = first;
    c->last = last;
    c->block = first / BLOCK_SLOTS - 1;
    c->lanes = 0;
}

static int
compare_descending(const void *a_, const void *b_)
{
    const uint32_t *a = a_, *b = b_;

    return *a > *b ? -1 : *a < *b;
}

/* Makes 'c' visit the slots from 'first' to 'last' that overlap 'entry'.  The
 * slots must not change until it is through. */
void
overlap_start(struct overlap_cursor *c, const struct tcam *t,
              const struct tcam_entry *entry, int first, int last)
{
    if (last - first >= MIN_INDEXED_SLOTS) {
        struct ternary region[N_WORDS];
        struct overlap_query query = { region, OVERLAP_ANY, first, last + 1 };

        region_from_minimatch(&t->by_overlap.space, &entry->match, region);
        c->n_listed = overlap_index_list(t->by_overlap.index, &query,
                                         c->listed, OVERLAP_MAX_LISTED);
        if (c->n_listed < OVERLAP_MAX_LISTED) {
            qsort(c->listed, c->n_listed, sizeof *c->listed,
                  compare_descending);
            c->tcam = NULL;
            return;
        }
    }
    overlap_start_scan(c, t, entry, first, last);
}

/* Returns -1 at the end. */
int
overlap_next(struct overlap_cursor *c)
{
    if (!c->tcam) {
        return c->n_listed ? (int) c->listed[--c->n_listed] : -1;
    }

    while (!c->lanes) {
        if (c->first > c->last || ++c->block > c->last / BLOCK_SLOTS) {
            return -1;
        }
        c->lanes = compare_block(c->tcam, c->block, &c->match,
                                 c->first, c->last);
    }

    int lane = raw_ctz(c->lanes);
    c->lanes = zero_rightmost_1bit(c->lanes);
    return c->block * BLOCK_SLOTS + lane;
}

static int
find_in_index(const struct tcam *t, const struct tcam_entry *entry, int first,
              int last, int step)
{
    struct ternary region[N_WORDS];
    struct overlap_query query = { region, OVERLAP_ANY, first, last + 1 };

    region_from_minimatch(&t->by_overlap.space, &entry->match, region);

    if (step < 0) {
        query.end++;
        overlap_index_narrow(t->by_overlap.index, &query, last + 1);
        return (int) query.begin > first ? (int) query.begin - 1 : -1;
    }

    uint32_t slot = overlap_index_first(t->by_overlap.index, &query);
    return slot == OVERLAP_NONE ? -1 : (int) slot;
}

static int
find_by_scan(const struct tcam *t, const struct tcam_entry *entry, int first,
             int last, int step)
{
    int top = first / BLOCK_SLOTS, bottom = last / BLOCK_SLOTS;
    struct match match;

    expand(entry, &match);
    for (int block = step > 0 ? top : bottom; block >= top && block <= bottom;
         block += step) {
        uint64_t lanes = compare_block(t, block, &match, first, last);

        if (lanes) {
            return block * BLOCK_SLOTS + (step > 0 ? raw_ctz(lanes)
                                          : log_2_floor(lanes));
        }
    }
    return -1;
}

/* Returns the first slot that overlaps 'entry' on the way from 'from' to just
 * before 'end', or 'end' if there is none.  'step' is 1 or -1. */
int
graph_find_nearest(const struct tcam *t, const struct tcam_entry *entry,
                   int from, int end, int step)
{
    int first = step > 0 ? from : end + 1, last = step > 0 ? end - 1 : from;
    int slot = (first > last ? -1
                : last - first >= MIN_INDEXED_SLOTS
                ? find_in_index(t, entry, first, last, step)
                : find_by_scan(t, entry, first, last, step));

    return slot >= 0 ? slot : end;
}

/* Call once the slots have 'entry' at 'entry->slot' and no longer at
 * 'old_slot'.  Either may be -1. */
void
graph_update(struct tcam *t, const struct tcam_entry *entry, int old_slot)
{
    int *parents = t->nearest_parent, *children = t->nearest_child;
    int parent = -1, child = t->size;
    int slot = entry->slot;
    struct overlap_cursor c;
    int other;

    OVERLAP_FOR_EACH (other, &c, t, entry, 0, t->size - 1) {
        if (other == slot) {
            continue;
        } else if (slot >= 0 && other < slot) {
            parent = other;
            children[other] = MIN(children[other], slot);
        } else if (slot >= 0) {
            child = MIN(child, other);
            parents[other] = MAX(parents[other], slot);
        }

        if (old_slot >= 0 && children[other] == old_slot) {
            children[other] = graph_find_nearest(t, t->entries[other],
                                                 old_slot + 1, t->size, +1);
        } else if (old_slot >= 0 && parents[other] == old_slot) {
            parents[other] = graph_find_nearest(t, t->entries[other],
                                                old_slot - 1, -1, -1);
        }
    }

    if (slot >= 0) {
        parents[slot] = parent;
        children[slot] = child;
    }
}

/* Makes the graph anew for all the entries that have a slot. */
void
graph_build(struct tcam *t)
{
    overlap_index_balance(t->by_overlap.index);
    for (int slot = 0; slot < t->size; slot++) {
        const struct tcam_entry *entry = t->entries[slot];

        if (entry) {
            t->nearest_parent[slot] = graph_find_nearest(t, entry, slot - 1,
                                                         -1, -1);
            t->nearest_child[slot] = graph_find_nearest(t, entry, slot + 1,
                                                        t->size, +1);
        }
    }
}
