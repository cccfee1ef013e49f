/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/prefix-trim.h"

#include "ofproto-batch/lib/tree/view.h"

/* With more masks than this, it is all but certain that one of them needs the
 * bits, and slow to make sure. */
#define MAX_MASKS 256

/* One of the two fields in a trade. */
struct side {
    size_t trie;
    size_t word;                    /* Its first, in struct flow. */
    ovs_be32 bits[TRIE_MAX_WORDS];  /* What it is to report. */

    /* The packet's way through the trie. */
    bool searched;
    struct in6_addr lengths;        /* The top bit stands for a match on /1. */
    unsigned int n_bits;            /* Rule out the other lengths. */
};

static size_t
field_n_words(const struct mf_field *field)
{
    return field->n_bits / 32;
}

/* Returns true if 'a' has a bit that 'b' lacks. */
static inline bool
has_extra(const ovs_be32 *a, const ovs_be32 *b, size_t n_words)
{
    ovs_be32 extra = 0;

    for (size_t i = 0; i < n_words; i++) {
        extra |= a[i] & ~b[i];
    }
    return extra != 0;
}

/* Adds to 'bits' those in 'reported' that 'subtable' matches, in the 'n_words'
 * words from 'word' on. */
static inline void
add_needed(ovs_be32 *bits, const ovs_be32 *reported,
           const struct cls_subtable *subtable, size_t word, size_t n_words)
{
    for (size_t i = 0; i < n_words; i++) {
        bits[i] |= reported[i] & minimask_get_be32(subtable_mask(subtable),
                                                   word + i);
    }
}

static void
add_prefix(ovs_be32 *bits, unsigned int length)
{
    for (size_t i = 0; 32 * i < length; i++) {
        bits[i] |= be32_prefix_mask(MIN(length - 32 * i, 32));
    }
}

/* Returns the length of the prefix by which the trie of 'side' rules out
 * 'subtable', or 0 if it does not. */
static unsigned int
trie_rules_out(const struct classifier *cls, struct side *side,
               const struct cls_subtable *subtable, const struct flow *flow)
{
    unsigned int length = subtable_prefix_length(subtable, side->trie);

    if (!length) {
        return 0;
    } else if (!side->searched) {
        side->n_bits = classifier_search_trie(cls, side->trie, flow,
                                              &side->lengths);
        side->searched = true;
    }

    unsigned int bit = length - 1;
    return (side->lengths.s6_addr[bit / 8] & (0x80 >> bit % 8) ? 0
            : MIN(side->n_bits, length));
}

/* Trades new bits in the field of 'trie', which has 'n_words' words, for bits
 * in the field of 'next_trie'.  Inlining gives IPv4 a copy without loops. */
static inline ALWAYS_INLINE void
trade(const struct prefix_trim *trim, size_t trie, size_t n_words,
      size_t next_trie, int min_priority, const struct flow *flow,
      ovs_be32 *known)
{
    const struct mf_field *next_field = trim->fields[next_trie].field;
    const struct tree_view *view = trim->view;
    struct side first = {
        .trie = trie, .word = trim->fields[trie].field->flow_be32ofs,
    };
    struct side second = {
        .trie = next_trie, .word = next_field->flow_be32ofs,
    };
    ovs_be32 *reported = &known[first.word];

    memcpy(first.bits, trim->fields[trie].old_bits,
           n_words * sizeof *first.bits);

    /* Often the subtables without the second field settle it, for free. */
    size_t n = 0;
    for (; (n < view->n_ranks && has_extra(reported, first.bits, n_words)
            && view->by_rank[n].priority >= min_priority); n++) {
        const struct cls_subtable *subtable = view->by_rank[n].ptr;

        if (!subtable_prefix_length(subtable, second.trie)) {
            add_needed(first.bits, reported, subtable, first.word, n_words);
        }
    }

    for (size_t i = 0; i < n && has_extra(reported, first.bits, n_words);
         i++) {
        const struct cls_subtable *subtable = view->by_rank[i].ptr;
        ovs_be32 needed[TRIE_MAX_WORDS] = { 0 };

        add_needed(needed, reported, subtable, first.word, n_words);
        if (!has_extra(needed, first.bits, n_words)) {
            continue;
        }

        unsigned int by_second = trie_rules_out(trim->cls, &second, subtable,
                                                flow);
        unsigned int by_first = (by_second
                                 ? trie_rules_out(trim->cls, &first, subtable,
                                                  flow)
                                 : 0);
        if (by_first) {
            add_prefix(first.bits, by_first);
        } else if (by_second) {
            add_prefix(second.bits, by_second);
        } else {
            add_needed(first.bits, reported, subtable, first.word, n_words);
        }
    }

    if (has_extra(reported, first.bits, n_words)) {
        memcpy(reported, first.bits, n_words * sizeof *reported);
        for (size_t i = 0; i < field_n_words(next_field); i++) {
            known[second.word + i] |= second.bits[i];
        }
    }
}

/* Notes in 'trim' the bits that 'wc' has in the prefix fields of 'cls'.  Call
 * before the tree of 'view' reports. */
void
prefix_trim_start(struct prefix_trim *trim, const struct classifier *cls,
                  const struct tree_view *view,
                  const struct flow_wildcards *wc)
{
    size_t n_tries = view->n_ranks <= MAX_MASKS ? classifier_n_tries(cls) : 0;

    trim->cls = cls;
    trim->view = view;
    for (trim->n_tries = 0; trim->n_tries < n_tries; trim->n_tries++) {
        struct trim_field *f = &trim->fields[trim->n_tries];

        f->field = classifier_trie_field(cls, trim->n_tries);
        if (!f->field) {
            break;
        }

        const ovs_be32 *known = (flow_words(&wc->masks)
                                 + f->field->flow_be32ofs);
        if (field_n_words(f->field) == TRIE_MAX_WORDS) {
            memcpy(f->old_bits, known, sizeof f->old_bits);
        } else {
            f->old_bits[0] = known[0];
            f->old_bits[1] = field_n_words(f->field) > 1 ? known[1] : 0;
        }
    }
}

/* Returns the first trie after 'trie' whose field 'flow' has, or 0 if there
 * is none. */
static size_t
find_next_trie(const struct prefix_trim *trim, size_t trie,
               const struct flow *flow)
{
    for (size_t i = trie + 1; i < trim->n_tries; i++) {
        if (mf_are_prereqs_ok(trim->fields[i].field, flow, NULL)) {
            return i;
        }
    }
    return 0;
}

/* Call once 'wc' rules out the rules at 'min_priority' and above that 'flow'
 * misses.  It still does afterward. */
void
prefix_trim_finish(const struct prefix_trim *trim, int min_priority,
                   const struct flow *flow, struct flow_wildcards *wc)
{
    ovs_be32 *known = flow_words(&wc->masks);

    for (size_t trie = 0; trie + 1 < trim->n_tries; trie++) {
        const struct trim_field *f = &trim->fields[trie];
        size_t n_words = field_n_words(f->field);
        size_t next = (has_extra(&known[f->field->flow_be32ofs], f->old_bits,
                                 n_words)
                       ? find_next_trie(trim, trie, flow) : 0);

        if (next && n_words == 1) {
            trade(trim, trie, 1, next, min_priority, flow, known);
        } else if (next) {
            trade(trim, trie, n_words, next, min_priority, flow, known);
        }
    }
}
