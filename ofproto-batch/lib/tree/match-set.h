/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_MATCH_SET_H
#define OFPROTO_BATCH_MATCH_SET_H 1

/* The input for building a tree: a private copy of some rules' matches, each
 * as a list of the words that it constrains, in order. */

#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tree/tree.h"

struct cls_subtable;
struct minimatch;

/* Bits are numbered as in ntohl() of the word. */
struct match_term {
    uint32_t value, mask;
    uint8_t position;           /* POSITION_END ends a match's terms. */
};

struct match_item {
    struct tree_entry entry;
    size_t terms;               /* Index of the first. */
};

struct match_set {
    struct word_order order;

    struct match_item *items;
    size_t n, allocated;

    struct match_term *terms;
    size_t n_terms, allocated_terms;

    size_t rule_bytes;          /* What the classifier spends on the rules. */
    int min_conj_priority;      /* Of the conjunctive ones, or INT_MAX. */
};

void match_set_init(struct match_set *, const struct word_order *);
void match_set_destroy(struct match_set *);

void match_set_add(struct match_set *, const struct minimatch *, tree_key);
void match_set_append(struct match_set *, const struct match_set *);
void match_set_drop_repeats(struct match_set *);
void match_set_add_subtable(struct match_set *, const struct cls_subtable *,
                            uint16_t precedence, uint16_t id);

#endif /* ofproto-batch/lib/tree/match-set.h */
