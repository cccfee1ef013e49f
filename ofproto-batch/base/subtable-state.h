/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SUBTABLE_STATE_H
#define OFPROTO_BATCH_SUBTABLE_STATE_H 1

#include <stdint.h>

/* What a lookup tree keeps in each of its classifier's subtables, under its
 * mutex.  Starts out as zeros.  Times count the classifier's changes. */
struct subtable_state {
    uint32_t id;                /* From 1.  Reused once a subtable is empty. */

    /* Its precedence (see tree.h) in the current tree, and in the one that is
     * being built.  0 if it had none. */
    uint16_t precedence;
    uint16_t next_precedence;

    uint64_t last_change;       /* Of any kind. */
    uint64_t last_dirtied;      /* By a match that no recent tree took. */
};

#endif /* ofproto-batch/base/subtable-state.h */
