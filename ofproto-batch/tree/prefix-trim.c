/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/tree/prefix-trim.h"

#include "classifier.h"
#include "classifier-private.h"
#include "ofproto-batch/tree/view.h"

/* With more masks than this, it is all but certain that one of them needs the
 * bits, and slow to make sure. */
#define MAX_MASKS 256

struct prefix_field {
    int word;
    bool searched;
    uint32_t lengths;           /* The top bit stands for a match on /1. */
    unsigned int n_bits;        /* Rule out the other lengths. */
};

/* Returns the word for trie 'index', or -1 if that is not one word. */
static int
trie_word(const struct classifier *cls, int index)
{
    const struct mf_field *field
        = ovsrcu_get(struct mf_field *, &cls->tries[index].field);

    return field && field->n_bits == 32 ? field->flow_be32ofs : -1;
}

/* Returns the word that prefix_trim() may take bits from, or -1. */
int
prefix_trim_word(const struct classifier *cls, const struct tree_view *view)
{
    return view->n_ranks <= MAX_MASKS ? trie_word(cls, 0) : -1;
}

/* Returns the bits by which trie 'index' rules out 'subtable', or 0. */
static ovs_be32
trie_rules_out(const struct classifier *cls, struct prefix_field fields[],
               int index, const struct cls_subtable *subtable,
               const struct flow *flow)
{
    unsigned int length = subtable->trie_plen[index];
    struct prefix_field *field = &fields[index];

    if (length && !field->searched) {
        field->n_bits = classifier_search_trie(cls, index, flow,
                                               &field->lengths);
        field->searched = true;
    }
    return (length && length <= 32 && !(field->lengths << (length - 1) >> 31)
            ? be32_prefix_mask(MIN(field->n_bits, length)) : 0);
}

/* 'wc' rules out the rules at 'min_priority' and above that 'flow' misses, and
 * had only 'old_bits' in prefix_trim_word() before the tree reported.  Trades
 * the new ones for bits of the second prefix field, if the classifier would
 * have. */
void
prefix_trim(const struct classifier *cls, const struct tree_view *view,
            int min_priority, const struct flow *flow, ovs_be32 old_bits,
            struct flow_wildcards *wc)
{
    struct prefix_field fields[2] = {
        { .word = trie_word(cls, 0) }, { .word = trie_word(cls, 1) }
    };
    if (fields[0].word < 0 || fields[1].word < 0) {
        return;
    }

    ovs_be32 *known = flow_words(&wc->masks);
    ovs_be32 reported = known[fields[0].word];
    ovs_be32 first = old_bits, second = 0;

    /* Often the subtables without the second field settle it, for free. */
    size_t n = 0;
    for (; (n < view->n_ranks && reported & ~first
            && view->by_rank[n].priority >= min_priority); n++) {
        const struct cls_subtable *subtable = view->by_rank[n].ptr;

        if (!subtable->trie_plen[1]) {
            first |= reported & minimask_get_be32(&subtable->mask,
                                                  fields[0].word);
        }
    }

    for (size_t i = 0; i < n && reported & ~first; i++) {
        const struct cls_subtable *subtable = view->by_rank[i].ptr;
        ovs_be32 needed = reported & minimask_get_be32(&subtable->mask,
                                                       fields[0].word);

        if (needed & ~first) {
            ovs_be32 by_second = trie_rules_out(cls, fields, 1, subtable,
                                                flow);
            ovs_be32 by_first = (by_second ? trie_rules_out(cls, fields, 0,
                                                            subtable, flow)
                                 : needed);

            first |= by_first;
            second |= by_first ? 0 : by_second;
        }
    }

    if (reported & ~first) {
        known[fields[0].word] = first;
        known[fields[1].word] |= second;
    }
}
