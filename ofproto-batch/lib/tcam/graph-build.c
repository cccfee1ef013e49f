/* SPDX-License-Identifier: Apache-2.0 */

/* Builds a whole overlap graph without comparing each pair of entries.  They
 * are sorted into a tree by single bits of their matches, so that an entry
 * need not meet those that want the other value of a bit. */

#include <config.h>
#include "ofproto-batch/lib/tcam/graph.h"

#include "ofproto-batch/lib/match/words.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

#define LEAF_ENTRIES ((size_t) 4 * BLOCK_SLOTS)
#define N_SAMPLES 64
#define MIN_SAMPLES_EACH_WAY 4

enum branch { BIT_CLEAR, BIT_SET, BIT_IGNORED, N_BRANCHES };

struct node {
    size_t word;
    ovs_be32 bit;               /* 0 in a leaf. */
    struct node *branches[N_BRANCHES];

    /* In a leaf.  A lane's data is its "struct tcam_entry". */
    struct slot_block **blocks;
    size_t n_blocks;
};

static enum branch
branch_of(const struct minimatch *match, size_t word, ovs_be32 bit)
{
    return (!(minimask_get_be32(match->mask, word) & bit) ? BIT_IGNORED
            : miniflow_get_be32(match->flow, word) & bit ? BIT_SET
            : BIT_CLEAR);
}

/* Gives 'node' the bit that keeps the most pairs apart, if any is worth it. */
static void
choose_bit(struct node *node, struct tcam_entry **entries, size_t n)
{
    uint8_t counts[N_WORDS][32][2] = { { { 0 } } };
    int best = 0;

    for (size_t i = 0; i < N_SAMPLES; i++) {
        const struct minimatch *match = &entries[i * n / N_SAMPLES]->match;

        for (size_t word = 0; word < N_WORDS; word++) {
            uint32_t mask = ntohl(minimask_get_be32(match->mask, word));
            uint32_t value = ntohl(miniflow_get_be32(match->flow, word));

            for (; mask; mask = zero_rightmost_1bit(mask)) {
                counts[word][raw_ctz(mask)][value >> raw_ctz(mask) & 1]++;
            }
        }
    }

    for (size_t word = 0; word < N_WORDS; word++) {
        for (int bit = 0; bit < 32; bit++) {
            const uint8_t *c = counts[word][bit];

            if (MIN(c[0], c[1]) >= MIN_SAMPLES_EACH_WAY
                && c[0] * c[1] > best) {
                best = c[0] * c[1];
                node->word = word;
                node->bit = htonl(UINT32_C(1) << bit);
            }
        }
    }
}

static void
fill_leaf(struct node *node, struct tcam_entry **entries, size_t n,
          const struct word_order *order)
{
    node->n_blocks = DIV_ROUND_UP(n, BLOCK_SLOTS);
    node->blocks = xcalloc(node->n_blocks, sizeof *node->blocks);
    for (size_t i = 0; i < n; i++) {
        struct slot_block **block = &node->blocks[i / BLOCK_SLOTS];

        if (!*block) {
            *block = xzalloc(slot_block_size(0));
        }
        slot_block_store(block, i % BLOCK_SLOTS, &entries[i]->match, order);
        (*block)->data[i % BLOCK_SLOTS] = entries[i];
    }
}

/* Reorders 'entries'. */
static struct node *
node_create(struct tcam_entry **entries, size_t n,
            const struct word_order *order)
{
    struct node *node = xzalloc(sizeof *node);

    if (n > LEAF_ENTRIES) {
        choose_bit(node, entries, n);
    }
    if (!node->bit) {
        fill_leaf(node, entries, n, order);
        return node;
    }

    for (enum branch branch = 0; branch < N_BRANCHES; branch++) {
        size_t n_taken = 0;

        for (size_t i = 0; i < n; i++) {
            struct tcam_entry *entry = entries[i];

            if (branch_of(&entry->match, node->word, node->bit) == branch) {
                entries[i] = entries[n_taken];
                entries[n_taken++] = entry;
            }
        }
        node->branches[branch] = node_create(entries, n_taken, order);
        entries += n_taken;
        n -= n_taken;
    }
    return node;
}

static void
node_destroy(struct node *node)
{
    for (size_t i = 0; node->bit && i < N_BRANCHES; i++) {
        node_destroy(node->branches[i]);
    }
    for (size_t i = 0; i < node->n_blocks; i++) {
        free(node->blocks[i]);
    }
    free(node->blocks);
    free(node);
}

/* Narrows the parent and child of 'slot', which has 'match', to the nearest
 * that overlap it below 'node'. */
static void
find_neighbors(const struct node *node, const struct match *match,
               struct tcam *t, int slot)
{
    if (node->bit) {
        bool any = !(flow_words(&match->wc.masks)[node->word] & node->bit);
        bool set = (flow_words(&match->flow)[node->word] & node->bit) != 0;

        if (any || !set) {
            find_neighbors(node->branches[BIT_CLEAR], match, t, slot);
        }
        if (any || set) {
            find_neighbors(node->branches[BIT_SET], match, t, slot);
        }
        find_neighbors(node->branches[BIT_IGNORED], match, t, slot);
    }

    for (size_t i = 0; i < node->n_blocks; i++) {
        const struct slot_block *block = node->blocks[i];
        uint64_t lanes = slot_block_compare(block, UINT64_MAX, &match->flow,
                                            &match->wc.masks);

        for (; lanes; lanes = zero_rightmost_1bit(lanes)) {
            const struct tcam_entry *other = block->data[raw_ctz(lanes)];

            if (other->slot < slot) {
                t->nearest_parent[slot] = MAX(t->nearest_parent[slot],
                                              other->slot);
            } else if (other->slot > slot) {
                t->nearest_child[slot] = MIN(t->nearest_child[slot],
                                             other->slot);
            }
        }
    }
}

/* Makes the graph anew for the 'n' 'entries', which are all that have a slot.
 * Reorders the array. */
void
graph_build(struct tcam *t, struct tcam_entry **entries, size_t n)
{
    struct node *root = node_create(entries, n, &t->order);

    for (size_t i = 0; i < n; i++) {
        int slot = entries[i]->slot;
        struct match match;

        miniflow_expand(entries[i]->match.flow, &match.flow);
        minimask_expand(entries[i]->match.mask, &match.wc);
        t->nearest_parent[slot] = -1;
        t->nearest_child[slot] = t->size;
        find_neighbors(root, &match, t, slot);
    }
    node_destroy(root);
}
