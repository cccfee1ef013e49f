/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/match/word-order.h"

#include "ofproto-batch/base/tries.h"

struct stage {
    struct word_order *order;
    size_t n_placed;
    size_t start, end;          /* Its words. */
};

/* Gives 'word' the next position, if it is in 'stage' and has none yet. */
static void
place(struct stage *stage, size_t word, bool by_prefix)
{
    struct word_order *order = stage->order;

    if (word >= stage->start && word < stage->end
        && order->positions[word] == POSITION_END) {
        order->by_prefix[word] = by_prefix;
        order->positions[word] = stage->n_placed;
        order->words[stage->n_placed++] = word;
    }
}

/* Initializes 'order' for the stages and prefix fields that 'cls' has now. */
void
word_order_init(struct word_order *order, const struct classifier *cls)
{
    size_t n_tries = classifier_n_tries(cls);
    struct stage stage = { .order = order };

    memset(order->positions, POSITION_END, sizeof order->positions);
    for (int i = 0; i <= cls->n_flow_segments; i++) {
        stage.start = stage.end;
        stage.end = (i < cls->n_flow_segments ? 2 * cls->flow_segments[i]
                     : N_WORDS);

        for (size_t j = 0; j < n_tries; j++) {
            const struct mf_field *field = classifier_trie_field(cls, j);

            for (size_t k = 0; field && k < field->n_bits / 32; k++) {
                place(&stage, field->flow_be32ofs + k, true);
            }
        }

        /* The ICMP type is a prerequisite for fields that precede it. */
        if (stage.start) {
            place(&stage, PORTS_WORD, true);
        }

        for (size_t word = stage.start; word < stage.end; word++) {
            place(&stage, word, word == PORTS_WORD);
        }
    }
}
