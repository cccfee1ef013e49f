/* SPDX-License-Identifier: Apache-2.0 */

/* Plain priority order: every entry between the new one and the nearest free
 * slot moves by one. */

#include <config.h>
#include "ofproto-batch/lib/tcam/planner.h"

#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

void
place_by_priority(struct tcam *t, struct tcam_entry *entry)
{
    int above = -1, below = 0;

    for (; below < t->size; below++) {
        if (t->entries[below]) {
            if (tcam_entry_precedes(entry, t->entries[below])) {
                break;
            }
            above = below;
        }
    }

    int slot = spread_choose(t, entry, above, below);
    if (slot < 0) {
        int up = find_nearest_bit(t->free_slots, above, -1, -1);
        int down = find_nearest_bit(t->free_slots, below, t->size, +1);
        bool go_up = up >= 0 && (down == t->size || above - up < down - below);
        int step = go_up ? -1 : +1;

        for (slot = go_up ? up : down; slot != (go_up ? above : below);
             slot -= step) {
            tcam_move(t, t->entries[slot - step], slot);
        }
    }
    tcam_move(t, entry, slot);
}
