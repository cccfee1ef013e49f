/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/rule-index.h"

#include "util.h"

#define LEAF_RULES 16
#define N_SAMPLES 32

/* A node divides its rules by whether they want 0, 1 or either in one bit. */
#define N_BRANCHES 3

struct node {
    /* What all the rules here have in the bit that the parent looks at. */
    uint32_t word;
    struct ternary bit;

    uint32_t first;             /* The earliest rule here. */
    struct node *branches[N_BRANCHES]; /* In order of 'first', then nulls. */

    /* In a leaf, in order. */
    const uint32_t *rules;
    size_t n_rules;
};

struct rule_index {
    const struct policy *policy;
    uint32_t *rules;            /* Those of all the leaves. */
    struct node *root;
};

/* Returns the bit that keeps the most pairs in a sample of 'rules' apart, or
 * no bits if they all overlap. */
static struct slice
choose_bit(const struct policy *policy, const uint32_t rules[], size_t n)
{
    size_t n_samples = MIN(n, N_SAMPLES);
    struct slice best = { 0, 0 };
    int most = 0;

    for (size_t word = 0; word < policy->space.n_words; word++) {
        uint8_t counts[32][2] = { { 0 } };

        for (size_t i = 0; i < n_samples; i++) {
            uint32_t rule = rules[i * n / n_samples];
            struct ternary t = policy_region(policy, rule)[word];

            for (; t.mask; t.mask = zero_rightmost_1bit(t.mask)) {
                counts[raw_ctz(t.mask)][t.value >> raw_ctz(t.mask) & 1]++;
            }
        }
        for (int bit = 0; bit < 32; bit++) {
            if (counts[bit][0] * counts[bit][1] > most) {
                most = counts[bit][0] * counts[bit][1];
                best = (struct slice) { word, UINT32_C(1) << bit };
            }
        }
    }
    return best;
}

static struct ternary
get_bit(const struct policy *policy, uint32_t rule, struct slice slice)
{
    struct ternary t = policy_region(policy, rule)[slice.word];

    return (struct ternary) { t.value & slice.bits, t.mask & slice.bits };
}

/* Rearranges 'rules', which must be in order.  'spare' has room for them. */
static struct node *
node_create(const struct policy *policy, uint32_t rules[], size_t n,
            uint32_t spare[])
{
    struct node *node = xzalloc(sizeof *node);
    struct slice slice = { 0, 0 };

    node->first = n ? rules[0] : NO_RULE;
    if (n > LEAF_RULES) {
        slice = choose_bit(policy, rules, n);
    }
    if (!slice.bits) {
        node->rules = rules;
        node->n_rules = n;
        return node;
    }

    for (struct node **branch = node->branches; n; branch++) {
        struct ternary bit = get_bit(policy, rules[0], slice);
        size_t n_taken = 0, n_left = 0;

        for (size_t i = 0; i < n; i++) {
            struct ternary t = get_bit(policy, rules[i], slice);

            if (t.value == bit.value && t.mask == bit.mask) {
                rules[n_taken++] = rules[i];
            } else {
                spare[n_left++] = rules[i];
            }
        }
        memcpy(&rules[n_taken], spare, n_left * sizeof *rules);

        *branch = node_create(policy, rules, n_taken, spare);
        (*branch)->word = slice.word;
        (*branch)->bit = bit;
        rules += n_taken;
        n = n_left;
    }
    return node;
}

static void
node_destroy(struct node *node)
{
    for (size_t i = 0; i < N_BRANCHES && node->branches[i]; i++) {
        node_destroy(node->branches[i]);
    }
    free(node);
}

/* 'policy' must outlast the index. */
struct rule_index *
rule_index_create(const struct policy *policy)
{
    uint32_t *spare = xcalloc(policy->n_rules, sizeof *spare);
    struct rule_index *index = xmalloc(sizeof *index);

    index->policy = policy;
    index->rules = xcalloc(policy->n_rules, sizeof *index->rules);
    for (size_t i = 0; i < policy->n_rules; i++) {
        index->rules[i] = i;
    }
    index->root = node_create(policy, index->rules, policy->n_rules, spare);
    free(spare);
    return index;
}

void
rule_index_destroy(struct rule_index *index)
{
    if (index) {
        node_destroy(index->root);
        free(index->rules);
        free(index);
    }
}

struct search {
    const struct policy *policy;
    const struct ternary *region;
    uint32_t end;               /* Only the rules before this count. */

    /* Where to list the rules.  If null, each one found becomes 'end'. */
    uint32_t *found;
    size_t n_found, max_found;
};

static void
search(struct search *s, const struct node *node)
{
    for (size_t i = 0; i < node->n_rules && node->rules[i] < s->end; i++) {
        uint32_t rule = node->rules[i];

        if (!regions_overlap(policy_region(s->policy, rule), s->region,
                             s->policy->space.n_words)) {
            continue;
        } else if (!s->found) {
            s->end = rule;
        } else {
            s->found[s->n_found++] = rule;
            s->end = s->n_found < s->max_found ? s->end : 0;
        }
    }

    for (size_t i = 0; i < N_BRANCHES && node->branches[i]; i++) {
        const struct node *branch = node->branches[i];

        if (branch->first < s->end
            && regions_overlap(&branch->bit, &s->region[branch->word], 1)) {
            search(s, branch);
        }
    }
}

/* Returns the first rule before 'end' that overlaps 'region', or 'end'. */
uint32_t
rule_index_first(const struct rule_index *index, const struct ternary *region,
                 uint32_t end)
{
    struct search s = { index->policy, region, .end = end };

    search(&s, index->root);
    return s.end;
}

/* Stores in 'rules', in any order, those before 'end' that overlap 'region',
 * and returns their number.  Stops at 'max', which must not be 0. */
size_t
rule_index_list(const struct rule_index *index, const struct ternary *region,
                uint32_t end, uint32_t rules[], size_t max)
{
    struct search s = { index->policy, region, end, rules, .max_found = max };

    search(&s, index->root);
    return s.n_found;
}
