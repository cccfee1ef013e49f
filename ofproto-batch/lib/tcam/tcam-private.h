/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TCAM_PRIVATE_H
#define OFPROTO_BATCH_TCAM_PRIVATE_H 1

#include "ofproto-batch/lib/tcam/slot-block.h"
#include "ofproto-batch/lib/tcam/slot-index.h"
#include "ofproto-batch/lib/tcam/tcam.h"
#include "ofproto-batch/lib/tcam/write-log.h"

struct tcam {
    int size;
    enum tcam_algorithm algorithm;
    struct word_order order;

    struct hmap index;          /* Contains "struct tcam_entry"s. */
    struct ovs_list staged;     /* Those that the next commit may change. */
    size_t count;               /* Entries that are not 'removed'. */
    uint64_t next_serial;

    /* The slots. */
    struct tcam_entry **entries;
    struct slot_block **blocks;
    struct slot_index by_overlap;
    unsigned long *changed_blocks;  /* For image.c to clear. */
    unsigned long *free_slots;
    unsigned long *stale_slots;     /* Free, but not erased yet. */

    /* The overlap graph, by slot (see graph.h).  Null if not needed. */
    int *nearest_parent;
    int *nearest_child;

    /* For spread.c. */
    uint32_t *priority_counts;
    size_t n_counted;
    double append_at;

    struct write_log log;
    struct tcam_stats stats;
};

static inline size_t
tcam_n_blocks(const struct tcam *t)
{
    return DIV_ROUND_UP(t->size, BLOCK_SLOTS);
}

#endif /* ofproto-batch/lib/tcam/tcam-private.h */
