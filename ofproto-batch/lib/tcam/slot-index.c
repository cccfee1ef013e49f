/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/slot-index.h"

#include "ofproto-batch/lib/tcam/tcam.h"
#include "util.h"

static void
insert(struct slot_index *si, size_t slot)
{
    region_from_minimatch(&si->space, &si->entries[slot]->match,
                          &si->regions[slot * si->space.n_words]);
    overlap_index_insert(si->index, slot);
}

static void
build(struct slot_index *si)
{
    ternary_space_init(&si->space, &si->used);
    si->regions = xcalloc(si->n_slots * si->space.n_words,
                          sizeof *si->regions);
    si->index = overlap_index_create(si->regions, si->space.n_words);
    for (size_t slot = 0; slot < si->n_slots; slot++) {
        if (si->entries[slot]) {
            insert(si, slot);
        }
    }
}

/* Makes 'si' follow 'entries', which must outlast it. */
void
slot_index_init(struct slot_index *si, struct tcam_entry *const entries[],
                size_t n_slots)
{
    si->entries = entries;
    si->n_slots = n_slots;
    flow_wildcards_init_catchall(&si->used);
    build(si);
}

void
slot_index_destroy(struct slot_index *si)
{
    overlap_index_destroy(si->index);
    free(si->regions);
}

static bool
has_new_word(const struct slot_index *si, const struct minimask *mask)
{
    const ovs_be32 *used = flow_words(&si->used.masks);
    const ovs_be32 *words = miniflow_words(&mask->masks);
    size_t i;

    FLOWMAP_FOR_EACH_INDEX (i, mask->masks.map) {
        if ((words[0] && !used[2 * i]) || (words[1] && !used[2 * i + 1])) {
            return true;
        }
        words += 2;
    }
    return false;
}

/* Call once 'slot' has got an entry. */
void
slot_index_insert(struct slot_index *si, int slot)
{
    const struct minimask *mask = si->entries[slot]->match.mask;

    if (has_new_word(si, mask)) {
        slot_index_destroy(si);
        flow_union_with_miniflow(&si->used.masks, &mask->masks);
        build(si);
    } else {
        insert(si, slot);
    }
}

/* Call when 'slot' loses its entry. */
void
slot_index_remove(struct slot_index *si, int slot)
{
    overlap_index_remove(si->index, slot);
}
