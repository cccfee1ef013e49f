/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_WORD_ORDER_H
#define OFPROTO_BATCH_WORD_ORDER_H 1

/* The order in which trees and TCAMs look at the words of struct flow.
 *
 * It follows a classifier's stages: metadata, L2, L3, L4.  Each stage starts
 * with the fields that the classifier tracks by prefix.  A field's
 * prerequisites thus come before it, as a datapath needs in a megaflow.
 *
 * Only those fields, and the L4 ports, are reported by prefix.  Reporting all
 * of them so would give a datapath many more masks to search. */

#include "ofproto-batch/lib/match/words.h"

struct classifier;

#define POSITION_END UINT8_MAX
BUILD_ASSERT_DECL(N_WORDS < POSITION_END);

struct word_order {
    uint8_t words[N_WORDS];     /* By position. */
    uint8_t positions[N_WORDS]; /* By word. */
    bool by_prefix[N_WORDS];    /* By word. */
};

void word_order_init(struct word_order *, const struct classifier *);

#endif /* ofproto-batch/lib/match/word-order.h */
