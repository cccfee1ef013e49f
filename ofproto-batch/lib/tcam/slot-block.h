/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SLOT_BLOCK_H
#define OFPROTO_BATCH_SLOT_BLOCK_H 1

/* 64 consecutive slots of a TCAM, laid out to be compared all at once.  A
 * block has a column for each word of struct flow that its slots have used,
 * in the order of word-order.h.  It holds no pointer into itself, so a plain
 * copy of it works. */

#include "ofproto-batch/lib/match/word-order.h"

struct minimatch;

#define BLOCK_SLOTS 64

struct slot_column {
    ovs_be32 values[BLOCK_SLOTS];
    ovs_be32 masks[BLOCK_SLOTS];
    uint8_t word;
    bool by_prefix;
};

struct slot_block {
    uint64_t used;              /* A bit for each slot. */
    size_t n_columns;
    const void *data[BLOCK_SLOTS];
    struct slot_column columns[];
};

static inline size_t
slot_block_size(size_t n_columns)
{
    return sizeof(struct slot_block) + n_columns * sizeof(struct slot_column);
}

void slot_block_store(struct slot_block **, size_t lane,
                      const struct minimatch *, const struct word_order *);

/* Returns those of 'lanes' in 'column' that agree with 'value' on the 1-bits
 * of 'mask'. */
typedef uint64_t compare_column_func(const struct slot_column *column,
                                     ovs_be32 value, ovs_be32 mask,
                                     uint64_t lanes);
compare_column_func *compare_column_avx2(void);

bool slot_block_set_isa(const char *name);
uint64_t slot_block_compare(const struct slot_block *, uint64_t lanes,
                            const struct flow *value, const struct flow *mask);
void slot_block_rule_out(const struct slot_block *, size_t lane,
                         const struct flow *, struct flow *known);

#endif /* ofproto-batch/lib/tcam/slot-block.h */
