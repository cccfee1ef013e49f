/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/slot-block.h"

#include "openvswitch/match.h"

static compare_column_func compare_column_portable;
static compare_column_func *compare_column = compare_column_portable;

/* Selects "avx2" or "portable", or the better if 'name' is null.  Returns
 * false if this processor lacks it.  No comparison may be running. */
bool
slot_block_set_isa(const char *name)
{
    compare_column_func *avx2 = compare_column_avx2();

    if (avx2 && (!name || !strcmp(name, "avx2"))) {
        compare_column = avx2;
    } else if (!name || !strcmp(name, "portable")) {
        compare_column = compare_column_portable;
    } else {
        return false;
    }
    return true;
}

static struct slot_column *
get_column(struct slot_block **blockp, size_t word,
           const struct word_order *order)
{
    struct slot_block *block = *blockp;
    size_t n = block->n_columns;
    size_t i = 0;

    while (i < n && (order->positions[block->columns[i].word]
                     < order->positions[word])) {
        i++;
    }
    if (i == n || block->columns[i].word != word) {
        *blockp = block = xrealloc(block, slot_block_size(n + 1));
        memmove(&block->columns[i + 1], &block->columns[i],
                (n - i) * sizeof block->columns[0]);
        block->columns[i] = (struct slot_column) {
            .word = word,
            .by_prefix = order->by_prefix[word],
        };
        block->n_columns++;
    }
    return &block->columns[i];
}

/* Puts 'match' in slot 'lane' of '*blockp', which may move. */
void
slot_block_store(struct slot_block **blockp, size_t lane,
                 const struct minimatch *match, const struct word_order *order)
{
    const ovs_be32 *values = miniflow_words(match->flow);
    const ovs_be32 *masks = miniflow_words(&match->mask->masks);
    size_t u64;

    if (!(*blockp)->used) {
        (*blockp)->n_columns = 0;
    }
    (*blockp)->used |= UINT64_C(1) << lane;
    for (size_t i = 0; i < (*blockp)->n_columns; i++) {
        (*blockp)->columns[i].masks[lane] = 0;
    }

    FLOWMAP_FOR_EACH_INDEX (u64, match->mask->masks.map) {
        for (size_t word = 2 * u64; word < 2 * u64 + 2; word++) {
            if (*masks) {
                struct slot_column *column = get_column(blockp, word, order);

                column->values[lane] = *values;
                column->masks[lane] = *masks;
            }
            values++;
            masks++;
        }
    }
}

static uint64_t
compare_column_portable(const struct slot_column *column, ovs_be32 value,
                        ovs_be32 mask, uint64_t lanes)
{
    for (uint64_t left = lanes; left; left = zero_rightmost_1bit(left)) {
        size_t i = raw_ctz(left);
        bool differs = ((value ^ column->values[i]) & column->masks[i]
                        & mask) != 0;

        lanes ^= (uint64_t) differs << i;
    }
    return lanes;
}

/* Returns those of 'lanes' that are in use and agree with 'value' on the
 * 1-bits of 'mask', or on every bit if that is null. */
uint64_t
slot_block_compare(const struct slot_block *block, uint64_t lanes,
                   const struct flow *value, const struct flow *mask)
{
    lanes &= block->used;
    for (size_t i = 0; i < block->n_columns && lanes; i++) {
        const struct slot_column *column = &block->columns[i];
        ovs_be32 bits = mask ? flow_words(mask)[column->word] : OVS_BE32_MAX;

        if (bits) {
            lanes = compare_column(column, flow_words(value)[column->word],
                                   bits, lanes);
        }
    }
    return lanes;
}

/* Adds to 'known' the bits of slot 'lane' up to the first in which 'flow'
 * differs from it.  The earlier ones hold that bit's prerequisites. */
void
slot_block_rule_out(const struct slot_block *block, size_t lane,
                    const struct flow *flow, struct flow *known)
{
    for (size_t i = 0; i < block->n_columns; i++) {
        const struct slot_column *column = &block->columns[i];
        ovs_be32 bits = column->masks[lane];
        ovs_be32 wrong = (flow_words(flow)[column->word]
                          ^ column->values[lane]) & bits;

        if (wrong && column->by_prefix) {
            bits &= htonl(bits_through_highest(ntohl(wrong)));
        }
        flow_words(known)[column->word] |= bits;
        if (wrong) {
            return;
        }
    }
}
