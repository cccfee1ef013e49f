/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SEARCH_ISA_H
#define OFPROTO_BATCH_SEARCH_ISA_H 1

/* The inner loops of a search, which each instruction set's file compiles
 * around its own way to compare a leaf. */

#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tree/search.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define TREE_SEARCH_X86 1
#endif

struct search_isa {
    const char *name;
    bool (*is_available)(void);
    void (*walk)(struct tree_search *, const struct tree *);
    void (*report)(struct tree_search *);
};

extern const struct search_isa search_isa_portable;
extern const struct search_isa search_isa_avx2;

/* Returns a bit for each entry of 'leaf' that 'words' satisfy.  If 'known' is
 * nonnull, only its 1-bits count. */
typedef uint32_t compare_leaf_func(const struct tree_node *leaf,
                                   const ovs_be32 *words,
                                   const ovs_be32 *known);

compare_leaf_func compare_leaf_portable;

void tree_search_hit(struct tree_search *, const struct tree_entry *);
void tree_search_rule_out(const struct tree_node *leaf, size_t lane,
                          const ovs_be32 *words, ovs_be32 *known);

/* Adds to 'known' the bits of 'words' by which 'b' ruled out any key above
 * 'floor'. */
static inline void
report_branch(const struct tree_branch *b, tree_key floor,
              const ovs_be32 *words, ovs_be32 *known)
{
    const struct tree_node *node = &b->node;
    uint32_t word = ntohl(words[node->word]);
    uint32_t wrong = (word ^ b->value) & b->mask;
    uint32_t bits;

    if (b->whole) {
        bits = b->whole;
    } else if (wrong) {
        bits = b->mask & bits_through_highest(wrong);
    } else {
        uint32_t index = (word >> node->shift) & ((1u << node->width) - 1);
        unsigned int length = b->slots[index] & ((1u << TREE_SLOT_SHIFT) - 1);
        uint32_t top = (UINT64_C(1) << (node->shift + node->width)) >> 1;

        /* Spare a look at the keys if the last bit is reported already. */
        while (length && !(ntohl(known[node->word]) & top >> (length - 1))
               && tree_branch_keys(b)[tree_branch_key_index(
                      index >> (node->width - length + 1),
                      length - 1)] <= floor) {
            length--;
        }
        bits = b->mask | (((UINT64_C(1) << length) - 1)
                          << (node->shift + node->width - length));
    }
    known[node->word] |= htonl(bits);
}

/* Reports the bits by which the steps so far ruled out any key above the
 * floor.  Bits that are reported already often suffice for a leaf. */
static inline ALWAYS_INLINE void
report_steps(struct tree_search *s, compare_leaf_func *compare_leaf)
{
    const ovs_be32 *words = flow_words(s->flow);
    ovs_be32 *known = flow_words(&s->wc->masks);
    tree_key floor = s->floor;

    for (size_t i = 0; i < s->n_steps; i++) {
        const struct tree_node *node = s->steps[i];

        if (node->key <= floor) {
            continue;
        } else if (!node->n_entries) {
            report_branch(tree_branch_cast(node), floor, words, known);
            continue;
        }

        const struct tree_entry *entries = tree_leaf_entries(node);
        for (uint32_t lanes = compare_leaf(node, words, known);
             lanes && entries[raw_ctz(lanes)].key > floor;
             lanes = zero_rightmost_1bit(lanes)) {
            tree_search_rule_out(node, raw_ctz(lanes), words, known);
        }
    }
}

/* Passes each entry of 'tree' that matches the packet, and is above the floor
 * at the time, to tree_search_hit(). */
static inline ALWAYS_INLINE void
walk_tree(struct tree_search *s, const struct tree *tree,
          compare_leaf_func *compare_leaf,
          void (*report)(struct tree_search *))
{
    const ovs_be32 *words = flow_words(s->flow);
    size_t n_steps = s->n_steps;

    for (uint32_t offset = tree->root; offset;) {
        const struct tree_node *node = tree_node_at(tree, offset);

        if (node->key > s->floor) {
            if (OVS_UNLIKELY(n_steps == TREE_SEARCH_MAX_STEPS)) {
                /* The floor only rises, so reporting early is safe. */
                if (s->wc) {
                    s->n_steps = n_steps;
                    report(s);
                }
                n_steps = 0;
            }
            s->steps[n_steps++] = node;

            if (!node->n_entries) {
                const struct tree_branch *b = tree_branch_cast(node);
                uint32_t word = ntohl(words[node->word]);

                if ((word & b->mask) == b->value) {
                    offset = tree_branch_slot(b, word) >> TREE_SLOT_SHIFT;
                    continue;
                }
            } else {
                const struct tree_entry *entries = tree_leaf_entries(node);

                for (uint32_t lanes = compare_leaf(node, words, NULL);
                     lanes && entries[raw_ctz(lanes)].key > s->floor;
                     lanes = zero_rightmost_1bit(lanes)) {
                    tree_search_hit(s, &entries[raw_ctz(lanes)]);
                }
            }
        }

        if (node->next_priority < tree_key_priority(s->floor)) {
            break;
        }
        offset = node->next;
    }
    s->n_steps = n_steps;
}

#endif /* ofproto-batch/lib/tree/search-isa.h */
