/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TREE_H
#define OFPROTO_BATCH_TREE_H 1

/* A compiled set of matches: the data structure.
 *
 * The tree is a ternary multibit trie over the 32-bit words of struct flow,
 * with up to 16 matches in a leaf.
 *
 *   - A branch checks the bits of one word that all of its matches agree on,
 *     then uses up to 16 more bits as an index into its slots.
 *
 *   - A leaf compares what remains of its matches, all at once.
 *
 *   - A match that wildcards a bit which a branch indexes is not copied into
 *     both halves.  It goes to a node of its own, which both lead on to.
 *
 * So each match is in one place, and memory and build time grow linearly.  It
 * also means that, wherever a search is, there is just one node to try if that
 * one has nothing more to offer: its 'next'.  A search needs no stack.  For
 * 10.1.0.0/16, 10.2.0.0/16, 10.0.0.0/8 and tp_dst=80, with tiny leaves:
 *
 *     root: is nw_dst 10.x? --no------------------------.
 *             |                                         |
 *             +-- slot 1 --> [10.1/16] --next--.        |
 *             +-- slot 2 --> [10.2/16] --next--+        v
 *             `-- others ----------------------+--> [10/8] --next--> [80]
 *
 * Cutting on whichever bits split the matches best would give a shallower
 * tree, but megaflows that depend on fields which the classifier would never
 * have looked at.  Instead, every path takes the words in the order of the
 * classifier's staged lookup (see word-order.h).  A match is thus ruled out by
 * its first bit that differs, no later than the classifier would rule it out,
 * with the exception that prefix-trim.h makes up for.
 *
 * Each node knows the highest key within it.  A search skips the nodes that
 * cannot beat what it has found, and once it knows the winner, it reports only
 * the bits that ruled out something better.
 *
 *
 * Layout
 * ======
 *
 * Nodes lie in one block and refer to each other by offset.  A node comes
 * after its 'next' and after all that its slots lead to, and lower slots lead
 * to lower offsets.
 *
 *
 * Thread-safety
 * =============
 *
 * A tree does not change once it is built. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/types.h"
#include "util.h"

struct cls_match;

/* Keys order matches as the classifier does.  From the top, a key holds:
 *
 *   - 32 bits of priority.
 *
 *   - 16 bits of precedence.  Among equal priorities, the classifier picks the
 *     match in the subtable that it searches first.
 *
 *   - 1 bit that is set for a clause of a conjunctive match.
 *
 *   - 15 bits that identify the subtable. */
typedef int64_t tree_key;

#define TREE_MAX_ID 0x7fff
#define TREE_KEY_CLAUSE 0x8000

/* Where a precedence is not known, an entry has the first and a search's floor
 * the last, so that a search sees both sides of a tie. */
#define TREE_PRECEDENCE_LAST 0
#define TREE_PRECEDENCE_FIRST UINT16_MAX

/* Of the subtable that is searched 'rank'th.  0 if that is too late. */
static inline uint16_t
tree_precedence(size_t rank)
{
    return rank < TREE_PRECEDENCE_FIRST ? TREE_PRECEDENCE_FIRST - 1 - rank : 0;
}

static inline tree_key
tree_key_make(int priority, uint16_t precedence, uint16_t id)
{
    return priority * (INT64_C(1) << 32) + ((int64_t) precedence << 16) + id;
}

/* Returns the highest key with the given 'priority' and 'precedence'. */
static inline tree_key
tree_key_floor(int priority, uint16_t precedence)
{
    return tree_key_make(priority, precedence, TREE_MAX_ID) | TREE_KEY_CLAUSE;
}

static inline int
tree_key_priority(tree_key key)
{
    return key >> 32;
}

static inline uint16_t
tree_key_id(tree_key key)
{
    return key & TREE_MAX_ID;
}

struct tree_node {
    tree_key key;               /* Highest within this node. */
    uint32_t next;              /* Where to go on from here, or 0. */
    int next_priority;          /* Highest from 'next' onward. */
    uint8_t n_entries;          /* 0 in a branch. */
    uint8_t n_columns;          /* 0 in a branch. */

    /* Only in a branch. */
    uint8_t word;               /* Which 32-bit word of struct flow. */
    uint8_t shift;              /* Lowest bit of the index. */
    uint8_t width;              /* Bits in the index, perhaps 0. */
};

/* Branches. */

#define TREE_MAX_WIDTH 16

/* A slot holds an offset, and how many bits of the index it took to get to it.
 * Neighboring slots that need fewer than all are equal. */
#define TREE_SLOT_SHIFT 5
#define TREE_MAX_OFFSET (UINT32_MAX >> TREE_SLOT_SHIFT)

/* Bits are numbered as in ntohl() of the word.  The slots are followed by as
 * many keys.  For each start of an index, tree_branch_key_index() has the
 * highest key among the matches that the next bit tells apart. */
struct tree_branch {
    struct tree_node node;
    uint32_t mask, value;       /* The check. */
    uint32_t whole;             /* Bits to report together, or 0 by prefix. */
    uint32_t slots[];
};

static inline const struct tree_branch *
tree_branch_cast(const struct tree_node *node)
{
    return CONTAINER_OF(node, const struct tree_branch, node);
}

static inline uint32_t
tree_branch_slot(const struct tree_branch *b, uint32_t word)
{
    return b->slots[(word >> b->node.shift) & ((1u << b->node.width) - 1)];
}

static inline size_t
tree_branch_keys_offset(unsigned int width)
{
    return ROUND_UP(offsetof(struct tree_branch, slots)
                    + (sizeof(uint32_t) << width), sizeof(tree_key));
}

static inline size_t
tree_branch_key_index(uint32_t prefix, unsigned int length)
{
    return 1u << length | prefix;
}

static inline const tree_key *
tree_branch_keys(const struct tree_branch *b)
{
    return ALIGNED_CAST(const tree_key *, (const char *) b
                        + tree_branch_keys_offset(b->node.width));
}

/* Leaves.
 *
 * A leaf is a node followed by a column for each word that its matches use,
 * in order, and then by its entries, highest key first. */

#define TREE_LEAF_ENTRIES 16

struct tree_column {
    uint8_t word;
    bool by_prefix;
    ovs_be32 lanes[];           /* 'n_entries' values, then as many masks. */
};

struct tree_entry {
    tree_key key;

    /* The highest-priority rule with this match, when the tree was built.
     * Might be null, and dangles once its subtable has changed. */
    const struct cls_match *head;
};

static inline size_t
tree_column_offset(size_t n_entries, size_t i)
{
    return sizeof(struct tree_node) + i * (sizeof(struct tree_column)
                                           + 2 * n_entries * sizeof(ovs_be32));
}

static inline const struct tree_column *
tree_leaf_column(const struct tree_node *leaf, size_t i)
{
    return ALIGNED_CAST(const struct tree_column *, (const char *) leaf
                        + tree_column_offset(leaf->n_entries, i));
}

static inline size_t
tree_entries_offset(size_t n_entries, size_t n_columns)
{
    return ROUND_UP(tree_column_offset(n_entries, n_columns),
                    sizeof(tree_key));
}

static inline const struct tree_entry *
tree_leaf_entries(const struct tree_node *leaf)
{
    return ALIGNED_CAST(const struct tree_entry *, (const char *) leaf
                        + tree_entries_offset(leaf->n_entries,
                                              leaf->n_columns));
}

/* Trees. */

/* A vector load may run this far past the last node. */
#define TREE_PADDING (TREE_LEAF_ENTRIES * sizeof(ovs_be32))

struct tree {
    uint32_t root;
    uint32_t depth;             /* Nodes from the root to the deepest leaf. */
    size_t n_bytes;

    /* The nodes follow.  Offsets count 8-byte units from the start. */
};

static inline const struct tree_node *
tree_node_at(const struct tree *tree, uint32_t offset)
{
    return ALIGNED_CAST(const struct tree_node *,
                        (const char *) tree + offset * sizeof(uint64_t));
}

#endif /* ofproto-batch/lib/tree/tree.h */
