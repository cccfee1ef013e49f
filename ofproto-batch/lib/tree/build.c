/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/build.h"

#include <limits.h>

#include "bitmap.h"
#include "ofproto-batch/lib/tree/match-set.h"
#include "ofproto-batch/lib/tree/tree.h"
#include "openvswitch/ofpbuf.h"

/* Bounds the build time: how often the average match may be looked at. */
#define MAX_WORK_PER_MATCH 500

/* Bounds the recursion.  Below this, matches just go in a chain of leaves. */
#define MAX_DEPTH 64

#define MIN_WIDTH 4

/* What remains of a match that the path to a node has not yet decided. */
struct rest {
    const struct match_item *item;
    const struct match_term *term;
    tree_key key;
    uint32_t value, mask;       /* What remains of 'term'. */
};

struct builder {
    const struct match_set *set;
    struct ofpbuf nodes;        /* Starts with the "struct tree". */
    unsigned int depth, max_depth;

    size_t max_bytes;
    int64_t work_left;
    const char *error;
};

static uint32_t build_chain(struct builder *, struct rest *, size_t n,
                            uint32_t next);

static void
spend(struct builder *b, size_t work)
{
    b->work_left -= work;
    if (b->work_left < 0) {
        b->error = "it would take too long to build";
    }
}

/* Moves 'r' on to its next term if it is done with this one. */
static void
rest_advance(struct rest *r)
{
    if (!r->mask && r->term->position != POSITION_END) {
        r->term++;
        r->value = r->term->value;
        r->mask = r->term->mask;
    }
}

/* Appends a node of 'size' bytes, and stores its offset in '*offset'. */
static struct tree_node *
put_node(struct builder *b, size_t size, tree_key key, uint32_t next,
         uint32_t *offset)
{
    if (b->nodes.size + size > b->max_bytes) {
        b->error = "it would take too much memory";
    }
    if (ofpbuf_tailroom(&b->nodes) < size) {
        ofpbuf_prealloc_tailroom(&b->nodes, b->nodes.size + size);
    }

    *offset = b->nodes.size / sizeof(uint64_t);
    struct tree_node *node = ofpbuf_put_zeros(&b->nodes, size);
    node->key = key;
    node->next = next;
    node->next_priority = INT_MIN;
    if (next) {
        const struct tree_node *other = tree_node_at(b->nodes.data, next);

        node->next_priority = MAX(tree_key_priority(other->key),
                                  other->next_priority);
    }
    b->max_depth = MAX(b->max_depth, b->depth + 1);
    return node;
}

/* Leaves. */

static int
compare_keys(const void *a_, const void *b_)
{
    const struct rest *a = a_, *b = b_;

    return (a->key != b->key ? (a->key > b->key ? -1 : 1)
            : a->item < b->item ? -1 : a->item > b->item);
}

/* Sets a bit in 'positions' for each word that the 'n' matches still
 * constrain, and returns how many terms they have. */
static size_t
find_columns(const struct rest *rests, size_t n, unsigned long *positions)
{
    size_t n_terms = 0;

    memset(positions, 0, bitmap_n_bytes(N_WORDS));
    for (size_t i = 0; i < n; i++) {
        for (const struct match_term *term = rests[i].term;
             term->position != POSITION_END; term++) {
            bitmap_set1(positions, term->position);
            n_terms++;
        }
    }
    return n_terms;
}

static void
fill_column(const struct builder *b, struct tree_column *column,
            size_t position, struct rest *rests, size_t n)
{
    column->word = b->set->order.words[position];
    column->by_prefix = b->set->order.by_prefix[column->word];
    for (size_t i = 0; i < n; i++) {
        struct rest *r = &rests[i];

        if (r->term->position == position) {
            column->lanes[i] = htonl(r->value & r->mask);
            column->lanes[n + i] = htonl(r->mask);
            r->mask = 0;
            rest_advance(r);
        }
    }
}

/* 'rests' must be in order of keys. */
static uint32_t
put_sorted_leaves(struct builder *b, struct rest *rests, size_t n,
                  uint32_t next)
{
    unsigned long positions[BITMAP_N_LONGS(N_WORDS)];
    size_t n_terms = find_columns(rests, n, positions);
    size_t n_columns = bitmap_count1(positions, N_WORDS);

    /* Matches on unrelated fields would leave a leaf mostly empty. */
    if (n > TREE_LEAF_ENTRIES || n * n_columns > 3 * (n_terms + n)) {
        next = put_sorted_leaves(b, &rests[n / 2], n - n / 2, next);
        return put_sorted_leaves(b, rests, n / 2, next);
    }

    uint32_t offset;
    struct tree_node *leaf = put_node(
        b, tree_entries_offset(n, n_columns) + n * sizeof(struct tree_entry),
        rests[0].key, next, &offset);
    leaf->n_entries = n;
    leaf->n_columns = n_columns;

    size_t position, column = 0;
    BITMAP_FOR_EACH_1 (position, N_WORDS, positions) {
        fill_column(b, CONST_CAST(struct tree_column *,
                                  tree_leaf_column(leaf, column++)),
                    position, rests, n);
    }

    struct tree_entry *entries = CONST_CAST(struct tree_entry *,
                                            tree_leaf_entries(leaf));
    for (size_t i = 0; i < n; i++) {
        entries[i] = rests[i].item->entry;
    }
    return offset;
}

static uint32_t
put_leaves(struct builder *b, struct rest *rests, size_t n, uint32_t next)
{
    if (!n || b->error) {
        return next;
    }

    for (size_t i = 0; i < n; i++) {
        rest_advance(&rests[i]);
    }
    qsort(rests, n, sizeof *rests, compare_keys);
    return put_sorted_leaves(b, rests, n, next);
}

/* Branches. */

/* A branch whose children are being built. */
struct cut {
    uint32_t top;               /* Highest bit of the index. */
    unsigned int width;         /* Bits available to the index. */
    unsigned int used;          /* Bits that some slot needs. */
    uint32_t *slots;
    tree_key *keys;
};

/* Moves the matches in which 'mask' & 'bit' or 'value' & 'bit' (according to
 * 'by_value') is 0 to the front, and returns how many there are. */
static size_t
partition(struct rest *rests, size_t n, uint32_t bit, bool by_value)
{
    size_t n_zeros = 0;

    for (size_t i = 0; i < n; i++) {
        struct rest r = rests[i];

        rests[i] = rests[n_zeros];
        rests[n_zeros] = r;
        n_zeros += !((by_value ? r.value : r.mask) & bit);
    }
    return n_zeros;
}

/* Fills in the slots whose index starts with the 'length' bits of 'prefix',
 * which all 'n' matches require. */
static void
fill_slots(struct builder *b, struct cut *cut, uint32_t prefix,
           unsigned int length, struct rest *rests, size_t n, uint32_t next)
{
    if (n > TREE_LEAF_ENTRIES && length < cut->width && !b->error) {
        uint32_t bit = cut->top >> length;
        size_t n_wild = partition(rests, n, bit, false);

        spend(b, n);
        if (n_wild < n) {
            next = build_chain(b, rests, n_wild, next);
            rests += n_wild;
            n -= n_wild;

            tree_key key = INT64_MIN;
            for (size_t i = 0; i < n; i++) {
                key = MAX(key, rests[i].key);
                rests[i].mask &= ~bit;
            }
            cut->keys[tree_branch_key_index(prefix, length)] = key;

            size_t n_zeros = partition(rests, n, bit, true);
            fill_slots(b, cut, 2 * prefix, length + 1, rests, n_zeros, next);
            fill_slots(b, cut, 2 * prefix + 1, length + 1,
                       &rests[n_zeros], n - n_zeros, next);
            return;
        }
    }

    uint32_t slot = build_chain(b, rests, n, next) << TREE_SLOT_SHIFT | length;
    size_t n_slots = (size_t) 1 << (cut->width - length);
    for (size_t i = 0; i < n_slots; i++) {
        cut->slots[prefix * n_slots + i] = slot;
    }
    cut->used = MAX(cut->used, length);
}

/* Sets up 'cut' to index 'n' matches by the bits from the highest in 'start'
 * on down, as long as they are in 'usable'. */
static void
cut_init(struct cut *cut, uint32_t start, uint32_t usable, size_t n)
{
    unsigned int max_width = MIN(MAX(log_2_ceil(n), MIN_WIDTH),
                                 TREE_MAX_WIDTH);

    cut->top = start ? UINT32_C(1) << leftmost_1bit_idx(start) : 0;
    cut->width = cut->used = 0;
    while (cut->width < max_width && usable & (cut->top >> cut->width)) {
        cut->width++;
    }
    cut->slots = xmalloc(sizeof *cut->slots << cut->width);
    cut->keys = xzalloc(sizeof *cut->keys << cut->width);
}

/* The 'n' matches must all have the same first bit. */
static uint32_t
put_branch(struct builder *b, struct rest *rests, size_t n, uint32_t next)
{
    uint8_t word = b->set->order.words[rests[0].term->position];
    bool by_prefix = b->set->order.by_prefix[word];
    uint32_t value = rests[0].value;

    uint32_t in_all = UINT32_MAX, in_any = 0, differ = 0;
    tree_key key = INT64_MIN;
    for (size_t i = 0; i < n; i++) {
        in_all &= rests[i].mask;
        in_any |= rests[i].mask;
        differ |= rests[i].value ^ value;
        key = MAX(key, rests[i].key);
    }
    differ &= in_all;

    struct cut cut;
    uint32_t check;
    if (by_prefix) {
        cut_init(&cut, differ | (in_any & ~in_all), in_any, n);
        check = cut.top ? in_all & ~(cut.top | (cut.top - 1)) : in_all;
    } else {
        /* Staying within what all of them match splits no field. */
        cut_init(&cut, differ, in_all, n);
        check = in_all & ~differ;
        for (size_t i = 0; i < cut.width; i++) {
            check &= ~(cut.top >> i);
        }
    }
    for (size_t i = 0; i < n; i++) {
        rests[i].mask &= ~check;
    }

    b->depth++;
    fill_slots(b, &cut, 0, 0, rests, n, next);
    b->depth--;

    uint32_t offset;
    struct tree_node *node = put_node(
        b, tree_branch_keys_offset(cut.used) + (sizeof(tree_key) << cut.used),
        key, next, &offset);
    node->word = word;
    node->width = cut.used;
    node->shift = cut.used ? log_2_floor(cut.top) + 1 - cut.used : 0;

    struct tree_branch *branch = CONST_CAST(struct tree_branch *,
                                            tree_branch_cast(node));
    branch->mask = check;
    branch->value = value & check;
    branch->whole = by_prefix ? 0 : in_all;
    for (size_t i = 0; i < (size_t) 1 << cut.used; i++) {
        branch->slots[i] = cut.slots[i << (cut.width - cut.used)];
    }
    memcpy(CONST_CAST(tree_key *, tree_branch_keys(branch)), cut.keys,
           sizeof(tree_key) << cut.used);

    free(cut.slots);
    free(cut.keys);
    return offset;
}

/* Chains. */

/* Returns a number that grows as the first undecided bit of 'r' is later. */
static unsigned int
first_bit(const struct rest *r)
{
    return r->term->position * 64 + clz32(r->mask);
}

static int
compare_first_bits(const void *a, const void *b)
{
    return (int) first_bit(a) - (int) first_bit(b);
}

/* Matches that share a branch, or else some leaves. */
struct link {
    struct rest *rests;
    size_t n;
    bool is_branch;
    tree_key key;
};

static int
compare_links(const void *a_, const void *b_)
{
    const struct link *a = a_, *b = b_;

    return (a->key != b->key ? (a->key < b->key ? -1 : 1)
            : a->rests->item < b->rests->item ? -1 : 1);
}

static struct link
make_link(struct rest *rests, size_t n, bool is_branch)
{
    struct link link = { rests, n, is_branch, INT64_MIN };

    for (size_t i = 0; i < n; i++) {
        link.key = MAX(link.key, rests[i].key);
    }
    return link;
}

/* Builds a branch for each first bit that enough of the matches share, and
 * leaves for the others, all leading on to 'next'.  The highest keys come
 * first, so that a search may skip the others.  Returns the first node. */
static uint32_t
build_chain(struct builder *b, struct rest *rests, size_t n, uint32_t next)
{
    if (n <= TREE_LEAF_ENTRIES || b->depth >= MAX_DEPTH || b->error) {
        return put_leaves(b, rests, n, next);
    }

    bool sorted = true;
    for (size_t i = 0; i < n; i++) {
        rest_advance(&rests[i]);
        sorted &= !i || first_bit(&rests[i - 1]) <= first_bit(&rests[i]);
    }
    spend(b, sorted ? n : n * log_2_ceil(n));
    if (!sorted) {
        qsort(rests, n, sizeof *rests, compare_first_bits);
    }

    struct link *links = xmalloc((n / TREE_LEAF_ENTRIES + 1) * sizeof *links);
    struct rest *others = xmalloc(n * sizeof *others);
    size_t n_links = 0, n_others = 0;
    for (size_t start = 0, end = 0; start < n; start = end) {
        while (end < n && first_bit(&rests[end]) == first_bit(&rests[start])) {
            end++;
        }
        if (end - start > TREE_LEAF_ENTRIES && rests[start].mask) {
            links[n_links++] = make_link(&rests[start], end - start, true);
        } else {
            memcpy(&others[n_others], &rests[start],
                   (end - start) * sizeof *others);
            n_others += end - start;
        }
    }
    if (n_others) {
        links[n_links++] = make_link(others, n_others, false);
    }

    qsort(links, n_links, sizeof *links, compare_links);
    for (size_t i = 0; i < n_links && !b->error; i++) {
        next = (links[i].is_branch ? put_branch : put_leaves)(
            b, links[i].rests, links[i].n, next);
    }
    free(others);
    free(links);
    return next;
}

/* Returns a tree of the matches in 'set'.  If it would take more than
 * 'max_bytes', or too long, returns NULL and a reason in '*errorp'. */
struct tree *
tree_build(const struct match_set *set, size_t max_bytes, const char **errorp)
{
    struct builder b = {
        .set = set,
        .max_bytes = MIN(max_bytes, TREE_MAX_OFFSET * sizeof(uint64_t)),
        .work_left = (int64_t) set->n * MAX_WORK_PER_MATCH,
    };
    ofpbuf_init(&b.nodes, 2048);
    ofpbuf_put_zeros(&b.nodes,
                     ROUND_UP(sizeof(struct tree), sizeof(uint64_t)));

    struct rest *rests = xmalloc(set->n * sizeof *rests);
    for (size_t i = 0; i < set->n; i++) {
        const struct match_item *item = &set->items[i];
        const struct match_term *term = &set->terms[item->terms];

        rests[i] = (struct rest) {
            item, term, item->entry.key, term->value, term->mask
        };
    }
    uint32_t root = build_chain(&b, rests, set->n, 0);
    free(rests);

    struct tree *tree = NULL;
    if (!b.error) {
        ofpbuf_put_zeros(&b.nodes, TREE_PADDING);
        tree = xmemdup(b.nodes.data, b.nodes.size);
        tree->root = root;
        tree->depth = b.max_depth;
        tree->n_bytes = b.nodes.size;
    }
    ofpbuf_uninit(&b.nodes);
    *errorp = b.error;
    return tree;
}

void
tree_destroy(struct tree *tree)
{
    free(tree);
}
