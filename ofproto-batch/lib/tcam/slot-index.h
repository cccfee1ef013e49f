/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SLOT_INDEX_H
#define OFPROTO_BATCH_SLOT_INDEX_H 1

/* An overlap index (see overlap-index.h) of a TCAM's entries, by slot. */

#include "ofproto-batch/lib/match/overlap-index.h"

struct tcam_entry;

struct slot_index {
    struct tcam_entry *const *entries;  /* The TCAM's, by slot. */
    size_t n_slots;

    /* These start over when an entry uses a new word of struct flow. */
    struct flow_wildcards used;
    struct ternary_space space;
    struct ternary *regions;
    struct overlap_index *index;
};

void slot_index_init(struct slot_index *, struct tcam_entry *const entries[],
                     size_t n_slots);
void slot_index_destroy(struct slot_index *);

void slot_index_insert(struct slot_index *, int slot);
void slot_index_remove(struct slot_index *, int slot);

#endif /* ofproto-batch/lib/tcam/slot-index.h */
