/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/graph.h"

#include "ofproto-batch/lib/tcam/tcam-private.h"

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

void
overlap_start(struct overlap_cursor *c, const struct tcam *t,
              const struct tcam_entry *entry, int first, int last)
{
    expand(entry, &c->match);
    c->tcam = t;
    c->first = first;
    c->last = last;
    c->block = first / BLOCK_SLOTS - 1;
    c->lanes = 0;
}

/* Returns -1 at the end. */
int
overlap_next(struct overlap_cursor *c)
{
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
find_child(const struct tcam *t, const struct tcam_entry *entry, int first)
{
    struct overlap_cursor c;

    overlap_start(&c, t, entry, first, t->size - 1);
    int slot = overlap_next(&c);
    return slot >= 0 ? slot : t->size;
}

static int
find_parent(const struct tcam *t, const struct tcam_entry *entry, int last)
{
    struct match match;

    expand(entry, &match);
    for (int block = last / BLOCK_SLOTS; last >= 0 && block >= 0; block--) {
        uint64_t lanes = compare_block(t, block, &match, 0, last);

        if (lanes) {
            return block * BLOCK_SLOTS + log_2_floor(lanes);
        }
    }
    return -1;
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
            children[other] = find_child(t, t->entries[other], old_slot + 1);
        } else if (old_slot >= 0 && parents[other] == old_slot) {
            parents[other] = find_parent(t, t->entries[other], old_slot - 1);
        }
    }

    if (slot >= 0) {
        parents[slot] = parent;
        children[slot] = child;
    }
}
