/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/match/overlap-index.h"

#include "util.h"

/* A leaf this small is never divided. */
#define LEAF_MEMBERS 16

/* A bit is chosen by looking at this many members, which takes about as long
 * as comparing CHOICE_COST of them with a target. */
#define N_SAMPLES 32
#define CHOICE_COST 256

/* A search may fairly visit this many nodes, and as many for each member that
 * it finds.  Once searches have visited PATIENCE more for each member of the
 * index, which takes several times as long as making the tree, it starts
 * anew. */
#define FAIR_VISITS 64
#define PATIENCE 128

#define N_BRANCHES 3

struct node {
    /* What all the members here have in the bit that the parent looks at. */
    struct ternary key;

    /* No ID here is outside of these.  A removal does not narrow them. */
    uint32_t first, last;

    uint32_t word;
    uint32_t bit;               /* 0 in a leaf. */
    union {
        /* In the order that they were made, and then nulls. */
        struct node *branches[N_BRANCHES];

        struct {
            uint32_t *ids;      /* In order. */
            uint32_t n, allocated;
            size_t n_misses;    /* Comparisons that found nothing. */
        } leaf;
    };
};

struct overlap_index {
    const struct ternary *regions;
    size_t n_words;
    struct node root;
    size_t n_members;
    bool is_balanced;
    uint64_t n_wasted;          /* Visits past FAIR_VISITS. */
};

struct search {
    const struct overlap_index *index;
    const struct ternary *target;
    uint32_t begin, end;        /* These close in as members are found. */

    /* All 1s if a member may not have a bit in its mask that the target lacks,
     * and if it may not lack one that the target has.  Otherwise 0. */
    uint32_t no_extra, no_lack;

    /* Where to list the members.  If null, each one found narrows the range
     * toward 'center', and that one itself does not count. */
    uint32_t *found;
    int64_t center;
    size_t n_found, max_found;
    size_t n_visits;
};

static const struct ternary *
get_region(const struct overlap_index *index, uint32_t id)
{
    return &index->regions[id * index->n_words];
}

/* Returns the bits for which 'member', as word 'word', fails search 's'. */
static inline uint32_t
wrong_bits(const struct search *s, struct ternary member, size_t word)
{
    struct ternary target = s->target[word];

    return (((member.value ^ target.value) & member.mask & target.mask)
            | (member.mask & ~target.mask & s->no_extra)
            | (target.mask & ~member.mask & s->no_lack));
}

/* Nodes. */

static void
node_uninit(struct node *node)
{
    if (!node->bit) {
        free(node->leaf.ids);
        return;
    }
    for (size_t i = 0; i < N_BRANCHES && node->branches[i]; i++) {
        node_uninit(node->branches[i]);
        free(node->branches[i]);
    }
}

/* Returns the place in 'leaf' of the first member that is 'id' or later. */
static size_t
leaf_find(const struct node *leaf, uint32_t id)
{
    size_t low = 0, high = leaf->leaf.n;

    if (id <= leaf->first || id > leaf->last) {
        return id <= leaf->first ? low : high;
    }
    while (low < high) {
        size_t middle = (low + high) / 2;

        if (leaf->leaf.ids[middle] < id) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Returns the place in 'node' of the branch for 'id', making it if need be. */
static size_t
get_branch(const struct overlap_index *index, struct node *node, uint32_t id)
{
    struct ternary key = get_region(index, id)[node->word];
    size_t i;

    key.value &= node->bit;
    key.mask &= node->bit;
    for (i = 0; i < N_BRANCHES - 1 && node->branches[i]; i++) {
        const struct ternary *other = &node->branches[i]->key;

        if (other->value == key.value && other->mask == key.mask) {
            break;
        }
    }
    if (!node->branches[i]) {
        node->branches[i] = xzalloc(sizeof *node);
        node->branches[i]->key = key;
        node->branches[i]->first = OVERLAP_NONE;
    }
    return i;
}

static void
node_insert(const struct overlap_index *index, struct node *node, uint32_t id)
{
    if (node->bit) {
        node_insert(index, node->branches[get_branch(index, node, id)], id);
    } else {
        size_t i = leaf_find(node, id);

        if (node->leaf.n >= node->leaf.allocated) {
            node->leaf.allocated = MAX(2 * node->leaf.n, LEAF_MEMBERS);
            node->leaf.ids = xrealloc(node->leaf.ids,
                                      node->leaf.allocated * sizeof id);
        }
        if (i < node->leaf.n) {
            memmove(&node->leaf.ids[i + 1], &node->leaf.ids[i],
                    (node->leaf.n - i) * sizeof id);
        }
        node->leaf.ids[i] = id;
        node->leaf.n++;
    }
    node->first = MIN(node->first, id);
    node->last = MAX(node->last, id);
}

/* Returns true if that leaves 'node' empty. */
static bool
node_remove(const struct overlap_index *index, struct node *node, uint32_t id)
{
    if (!node->bit) {
        size_t i = leaf_find(node, id);

        ovs_assert(i < node->leaf.n && node->leaf.ids[i] == id);
        memmove(&node->leaf.ids[i], &node->leaf.ids[i + 1],
                (--node->leaf.n - i) * sizeof id);
        return !node->leaf.n;
    }

    size_t i = get_branch(index, node, id);
    if (node_remove(index, node->branches[i], id)) {
        node_uninit(node->branches[i]);
        free(node->branches[i]);
        for (; i < N_BRANCHES - 1; i++) {
            node->branches[i] = node->branches[i + 1];
        }
        node->branches[i] = NULL;
    }
    return !node->branches[0];
}

/* Dividing leaves. */

/* Scores each bit of 'word' by how many of the 'n' 'samples' it rules out for
 * 's', or if that is null, by how many pairs of them it keeps apart. */
static void
score_bits(const struct ternary *samples[], size_t n, size_t word,
           const struct search *s, int scores[32])
{
    uint8_t counts[32][2] = { { 0 } };

    for (size_t i = 0; i < n; i++) {
        struct ternary t = samples[i][word];

        for (uint32_t bits = s ? wrong_bits(s, t, word) : t.mask; bits;
             bits = zero_rightmost_1bit(bits)) {
            counts[raw_ctz(bits)][t.value >> raw_ctz(bits) & 1]++;
        }
    }
    for (size_t i = 0; i < 32; i++) {
        scores[i] = (s ? counts[i][0] + counts[i][1]
                     : counts[i][0] * counts[i][1]);
    }
}

/* Divides leaf 'node' by the bit that scores best on its 'n' members from
 * place 'start' on, unless none scores at all. */
static void
divide(const struct overlap_index *index, struct node *node, size_t start,
       size_t n, const struct search *s)
{
    const struct ternary *samples[N_SAMPLES];
    size_t n_samples = MIN(n, N_SAMPLES);
    struct node old = *node;
    int best = 0;

    for (size_t i = 0; i < n_samples; i++) {
        /* Even steps could keep time with a pattern in the members. */
        size_t step = i * n + hash_int(i, n) % (n - n_samples + 1);

        samples[i] = get_region(index, old.leaf.ids[start + step / n_samples]);
    }
    for (size_t word = 0; word < index->n_words; word++) {
        int scores[32];

        score_bits(samples, n_samples, word, s, scores);
        for (size_t i = 0; i < 32; i++) {
            if (scores[i] > best) {
                best = scores[i];
                node->word = word;
                node->bit = UINT32_C(1) << i;
            }
        }
    }

    if (best) {
        memset(node->branches, 0, sizeof node->branches);
        for (size_t i = 0; i < old.leaf.n; i++) {
            node_insert(index, node, old.leaf.ids[i]);
        }
        free(old.leaf.ids);
    }
}

static void
balance(const struct overlap_index *index, struct node *node)
{
    if (!node->bit && node->leaf.n > LEAF_MEMBERS) {
        divide(index, node, 0, node->leaf.n, NULL);
    }
    for (size_t i = 0; node->bit && i < N_BRANCHES && node->branches[i]; i++) {
        balance(index, node->branches[i]);
    }
}

static size_t
collect_members(const struct node *node, uint32_t ids[], size_t n)
{
    for (size_t i = 0; !node->bit && i < node->leaf.n; i++) {
        ids[n++] = node->leaf.ids[i];
    }
    for (size_t i = 0; node->bit && i < N_BRANCHES && node->branches[i]; i++) {
        n = collect_members(node->branches[i], ids, n);
    }
    return n;
}

static int
compare_ids(const void *a_, const void *b_)
{
    const uint32_t *a = a_, *b = b_;

    return (*a > *b) - (*a < *b);
}

/* Makes 'index' a single leaf again. */
static void
start_anew(struct overlap_index *index)
{
    uint32_t *ids = xmalloc(index->n_members * sizeof *ids);
    size_t n = collect_members(&index->root, ids, 0);

    qsort(ids, n, sizeof *ids, compare_ids);
    node_uninit(&index->root);
    memset(&index->root, 0, sizeof index->root);
    index->root.first = OVERLAP_NONE;
    for (size_t i = 0; i < n; i++) {
        node_insert(index, &index->root, ids[i]);
    }
    index->n_wasted = 0;
    free(ids);
}

/* Searching. */

static inline bool
qualifies(const struct search *s, uint32_t id)
{
    const struct ternary *region = get_region(s->index, id);

    if (!(s->no_extra | s->no_lack)) {
        return regions_overlap(region, s->target, s->index->n_words);
    }
    for (size_t i = 0; i < s->index->n_words; i++) {
        if (wrong_bits(s, region[i], i)) {
            return false;
        }
    }
    return true;
}

static void
take(struct search *s, uint32_t id)
{
    if (s->found) {
        s->found[s->n_found++] = id;
        s->end = s->n_found < s->max_found ? s->end : 0;
    } else if (id > s->center) {
        s->end = id;
    } else if (id < s->center) {
        s->begin = id + 1;
    }
}

static void
search_leaf(struct search *s, struct node *node)
{
    const uint32_t *ids = node->leaf.ids;
    size_t n = node->leaf.n, n_misses = 0;
    size_t start = leaf_find(node, s->begin), i;

    for (i = start; i < n && ids[i] < s->end; i++) {
        if (qualifies(s, ids[i])) {
            take(s, ids[i]);
        } else {
            n_misses++;
        }
    }

    if (n > LEAF_MEMBERS && n_misses > LEAF_MEMBERS / 2) {
        node->leaf.n_misses += n_misses;
        if (node->leaf.n_misses > n + CHOICE_COST) {
            node->leaf.n_misses = 0;
            divide(s->index, node, start, i - start, s);
        }
    }
}

static void
search(struct search *s, struct node *node)
{
    s->n_visits++;
    if (!node->bit) {
        search_leaf(s, node);
        return;
    }
    for (size_t i = 0; i < N_BRANCHES && node->branches[i]; i++) {
        struct node *branch = node->branches[i];

        if (branch->first < s->end && branch->last >= s->begin
            && !(wrong_bits(s, branch->key, node->word) & node->bit)) {
            search(s, branch);
        }
    }
}

/* Completes 's', which says what to do with what it finds, and runs it. */
static void
run_query(struct overlap_index *index, const struct overlap_query *query,
          struct search *s)
{
    s->index = index;
    s->target = query->target;
    s->begin = query->begin;
    s->end = query->end;
    s->no_extra = query->relation == OVERLAP_COVERS ? UINT32_MAX : 0;
    s->no_lack = query->relation == OVERLAP_WITHIN ? UINT32_MAX : 0;
    search(s, &index->root);

    size_t fair = FAIR_VISITS * (s->n_found + 1);
    if (s->n_visits > fair && !index->is_balanced) {
        index->n_wasted += s->n_visits - fair;
        if (index->n_wasted > (uint64_t) PATIENCE * index->n_members) {
            start_anew(index);
        }
    }
}

/* Returns the lowest ID that satisfies 'query', or OVERLAP_NONE. */
uint32_t
overlap_index_first(struct overlap_index *index,
                    const struct overlap_query *query)
{
    struct search s = { .center = -1 };

    run_query(index, query, &s);
    return s.end < query->end ? s.end : OVERLAP_NONE;
}

/* Narrows the range of 'query', which must include 'id', as little as it can
 * so that no member in it but 'id' satisfies it.  The nearest that do are then
 * at 'begin' - 1 and at 'end', if those have changed. */
void
overlap_index_narrow(struct overlap_index *index, struct overlap_query *query,
                     uint32_t id)
{
    struct search s = { .center = id };

    run_query(index, query, &s);
    query->begin = s.begin;
    query->end = s.end;
}

/* Stores in 'ids', in any order, those that satisfy 'query', and returns their
 * number.  Stops at 'max', which must not be 0. */
size_t
overlap_index_list(struct overlap_index *index,
                   const struct overlap_query *query, uint32_t ids[],
                   size_t max)
{
    struct search s = { .found = ids, .max_found = max };

    run_query(index, query, &s);
    return s.n_found;
}

/* Members. */

/* Returns an index with no members.  'regions', which have 'n_words' each,
 * must outlast it, and a region must not change while it is a member. */
struct overlap_index *
overlap_index_create(const struct ternary regions[], size_t n_words)
{
    struct overlap_index *index = xzalloc(sizeof *index);

    index->regions = regions;
    index->n_words = n_words;
    index->root.first = OVERLAP_NONE;
    return index;
}

void
overlap_index_destroy(struct overlap_index *index)
{
    if (index) {
        node_uninit(&index->root);
        free(index);
    }
}

/* Makes 'id' a member, which it must not be.  Rising IDs are quickest. */
void
overlap_index_insert(struct overlap_index *index, uint32_t id)
{
    node_insert(index, &index->root, id);
    index->n_members++;
}

/* 'id' must be a member. */
void
overlap_index_remove(struct overlap_index *index, uint32_t id)
{
    node_remove(index, &index->root, id);
    index->n_members--;
}

/* Divides all the leaves now, to suit targets that are like the members.
 * From then on, no search has to wait for the whole tree to be made. */
void
overlap_index_balance(struct overlap_index *index)
{
    balance(index, &index->root);
    index->is_balanced = true;
}
