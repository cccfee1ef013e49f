/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/slots.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

/* Makes the slot of 'entry' answer with its 'data'. */
void
slots_store_data(struct tcam *t, const struct tcam_entry *entry)
{
    size_t block = entry->slot / BLOCK_SLOTS;

    t->blocks[block]->data[entry->slot % BLOCK_SLOTS] = entry->data;
    bitmap_set1(t->changed_blocks, block);
}

static void
log_write(struct tcam *t, int type, const struct tcam_entry *entry, int slot,
          int from)
{
    bitmap_set(t->stale_slots, slot,
               type == TCAM_REMOVE || type == TCAM_VACATE);
    write_log_append(&t->log, (struct tcam_write) { type, slot, from, entry });
}

/* Like slots_set(), but leaves the graph as it is. */
void
slots_place(struct tcam *t, struct tcam_entry *entry, int slot)
{
    int from = entry->slot;

    if (from >= 0) {
        slot_index_remove(&t->by_overlap, from);
        t->entries[from] = NULL;
        t->blocks[from / BLOCK_SLOTS]->used
            &= ~(UINT64_C(1) << from % BLOCK_SLOTS);
        bitmap_set1(t->changed_blocks, from / BLOCK_SLOTS);
        bitmap_set1(t->free_slots, from);
    }
    entry->slot = slot;
    if (slot >= 0) {
        ovs_assert(!t->entries[slot]);
        t->entries[slot] = entry;
        slot_index_insert(&t->by_overlap, slot);
        slot_block_store(&t->blocks[slot / BLOCK_SLOTS], slot % BLOCK_SLOTS,
                         &entry->match, &t->order);
        slots_store_data(t, entry);
        bitmap_set0(t->free_slots, slot);
        bitmap_set0(t->stale_slots, slot);
    }
}

/* Puts 'entry' in 'slot', without a write. */
void
slots_set(struct tcam *t, struct tcam_entry *entry, int slot)
{
    int from = entry->slot;

    slots_place(t, entry, slot);
    if (t->nearest_parent) {
        graph_update(t, entry, from);
    }
}

/* The same, with the writes.  Until an entry is written, there are none. */
void
slots_move(struct tcam *t, struct tcam_entry *entry, int slot)
{
    int from = entry->slot;

    slots_set(t, entry, slot);
    if (slot < 0) {
        log_write(t, TCAM_REMOVE, entry, from, -1);
    } else if (!entry->unwritten) {
        log_write(t, TCAM_MOVE, entry, slot, from);
        log_write(t, TCAM_VACATE, entry, from, -1);
    }
}
