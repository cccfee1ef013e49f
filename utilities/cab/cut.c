/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/cut.h"

#include <math.h>

#include "util.h"

/* Only the best of the single bits are tried in combination. */
#define MAX_COMBINED 8

/* What the choice is about. */
struct task {
    const struct policy *policy;
    const struct cut_settings *settings;
    const uint32_t *rules;
    size_t n;
    size_t n_chunks;            /* Of 64 rules, in a set of them. */
};

/* The next cut on one dimension. */
struct candidate {
    size_t dimension;
    struct slice slice;
    double cost;
    const uint64_t *sides[2];   /* For a bit, the rules that allow 0 and 1. */
};

static double
cost_of(const struct task *task, const uint32_t sizes[], size_t n)
{
    double sum = 0, deviation = 0;

    for (size_t i = 0; i < n; i++) {
        sum += sizes[i];
    }
    for (size_t i = 0; i < n; i++) {
        deviation += fabs(sizes[i] - sum / n);
    }
    return sum + task->settings->balance * deviation;
}

/* Whole fields. */

static int
compare_words(const void *a_, const void *b_)
{
    uint32_t a = *(const uint32_t *) a_;
    uint32_t b = *(const uint32_t *) b_;

    return a < b ? -1 : a > b;
}

/* Stores what 'rules' require of 'slice' in 'values', in order, and returns
 * how many require anything. */
static size_t
collect_values(const struct policy *policy, struct slice slice,
               const uint32_t *rules, size_t n, uint32_t values[])
{
    size_t n_values = 0;

    for (size_t i = 0; i < n; i++) {
        struct ternary word = policy_region(policy, rules[i])[slice.word];

        if (word.mask & slice.bits) {
            values[n_values++] = word.value & slice.bits;
        }
    }
    qsort(values, n_values, sizeof *values, compare_words);
    return n_values;
}

/* All the values that no rule names count as one child. */
static double
cost_of_field(const struct task *task, struct slice slice)
{
    uint32_t *values = xmalloc((2 * task->n + 1) * sizeof *values);
    uint32_t *sizes = values + task->n;
    size_t n_values = collect_values(task->policy, slice, task->rules, task->n,
                                     values);
    size_t n_children = 0;

    sizes[n_children++] = task->n - n_values;
    for (size_t i = 0; i < n_values; i++) {
        if (!i || values[i] != values[i - 1]) {
            sizes[n_children++] = sizes[0];
        }
        sizes[n_children - 1]++;
    }

    double cost = cost_of(task, sizes, n_children);
    free(values);
    return cost;
}

/* Bits. */

/* 'sets' has room for two sets of rules. */
static void
split_by_bit(const struct task *task, struct candidate *c, uint64_t *sets)
{
    c->sides[0] = sets;
    c->sides[1] = sets + task->n_chunks;
    for (size_t i = 0; i < task->n; i += 64) {
        uint64_t zeros = 0, ones = 0;

        for (size_t j = i; j < MIN(i + 64, task->n); j++) {
            struct ternary word = policy_region(task->policy,
                                                task->rules[j])[c->slice.word];

            zeros |= (uint64_t) !(word.value & c->slice.bits) << j % 64;
            ones |= (uint64_t) !((word.mask ^ word.value)
                                 & c->slice.bits) << j % 64;
        }
        sets[i / 64] = zeros;
        sets[task->n_chunks + i / 64] = ones;
    }
}

/* 'chosen' is a bitmap of indexes into 'candidates'. */
static double
cost_of_bits(const struct task *task, const struct candidate candidates[],
             unsigned int chosen)
{
    uint32_t sizes[1 << CUT_MAX_DIMENSIONS];
    size_t n_children = (size_t) 1 << count_1bits(chosen);

    memset(sizes, 0, n_children * sizeof *sizes);
    for (size_t i = 0; i < task->n_chunks; i++) {
        uint64_t sets[1 << CUT_MAX_DIMENSIONS];
        size_t n = 1;

        sets[0] = UINT64_MAX;
        for (unsigned int rest = chosen; rest; rest &= rest - 1, n *= 2) {
            const struct candidate *c = &candidates[raw_ctz(rest)];

            for (size_t j = 0; j < n; j++) {
                sets[n + j] = sets[j] & c->sides[1][i];
                sets[j] &= c->sides[0][i];
            }
        }
        for (size_t j = 0; j < n; j++) {
            sizes[j] += count_1bits(sets[j]);
        }
    }
    return cost_of(task, sizes, n_children);
}

static int
compare_candidates(const void *a_, const void *b_)
{
    const struct candidate *a = a_;
    const struct candidate *b = b_;

    return (a->cost != b->cost ? (a->cost < b->cost ? -1 : 1)
            : a->dimension < b->dimension ? -1 : 1);
}

/* Returns the cheapest combination as a bitmap, if it is under '*cost'. */
static unsigned int
combine_bits(const struct task *task, struct candidate candidates[], size_t n,
             double *cost)
{
    unsigned int n_wanted = MIN(n, task->settings->n_dimensions);
    unsigned int best = 0;

    if (n > MAX_COMBINED) {
        for (size_t i = 0; i < n; i++) {
            candidates[i].cost = cost_of_bits(task, &candidates[i], 1);
        }
        qsort(candidates, n, sizeof *candidates, compare_candidates);
        n = MAX_COMBINED;
    }
    for (unsigned int chosen = 1; chosen < 1u << n; chosen++) {
        if (count_1bits(chosen) == n_wanted) {
            double this_cost = cost_of_bits(task, candidates, chosen);

            if (this_cost < *cost) {
                *cost = this_cost;
                best = chosen;
            }
        }
    }
    return best;
}

/* Choosing. */

/* Lists, for each dimension, the highest slice that a rule matches on and
 * 'region' does not.  Returns how many there are. */
static size_t
list_candidates(const struct task *task, const struct ternary *region,
                struct candidate candidates[])
{
    const struct field_space *space = &task->policy->space;
    uint32_t masks[N_WORDS], listed[N_WORDS];
    uint64_t dimensions = 0;
    size_t n = 0;

    for (size_t w = 0; w < space->words.n_words; w++) {
        masks[w] = listed[w] = 0;
    }
    for (size_t i = 0; i < task->n; i++) {
        const struct ternary *rule = policy_region(task->policy,
                                                   task->rules[i]);

        dimensions |= task->policy->rules[task->rules[i]].dimensions;
        for (size_t w = 0; w < space->words.n_words; w++) {
            masks[w] |= rule[w].mask & ~region[w].mask;
        }
    }

    for (; dimensions; dimensions &= dimensions - 1) {
        size_t index = raw_ctz(dimensions);
        const struct dimension *d = &space->dimensions[index];

        for (const struct slice *s = d->slices; s < &d->slices[d->n_slices];
             s++) {
            if (masks[s->word] & s->bits) {
                /* tcp_dst and udp_dst, say, would be the same cut. */
                if (!(listed[s->word] & s->bits)) {
                    listed[s->word] |= s->bits;
                    candidates[n++] = (struct candidate) {
                        .dimension = index, .slice = *s,
                    };
                }
                break;
            }
        }
    }
    return n;
}

static bool
find_prerequisite(const struct task *task, const struct ternary *region,
                  size_t dimension, struct slice *slice)
{
    const struct policy *policy = task->policy;
    const uint32_t *rules = task->rules;
    size_t i = 0;

    while (!(policy->rules[rules[i]].dimensions & UINT64_C(1) << dimension)) {
        i++;
    }
    return field_space_find_prerequisite(&policy->space,
                                         &policy->space.dimensions[dimension],
                                         policy_region(policy, rules[i]),
                                         region, slice);
}

/* Takes the 'chosen' ones of 'candidates', or else what they need first. */
static void
make_cut(const struct task *task, const struct ternary *region,
         const struct candidate candidates[], unsigned int chosen,
         struct cut *cut)
{
    for (; chosen; chosen &= chosen - 1) {
        const struct candidate *c = &candidates[raw_ctz(chosen)];

        if (find_prerequisite(task, region, c->dimension, &cut->slices[0])) {
            cut->n_slices = 1;
            return;
        }
        cut->slices[cut->n_slices++] = c->slice;
    }
}

/* Chooses a cut for 'region', which the 'n' 'rules' overlap.  Returns false if
 * no cut could take any of them out of any child. */
bool
cut_choose(const struct policy *policy, const struct cut_settings *settings,
           const struct ternary *region, const uint32_t *rules, size_t n,
           struct cut *cut)
{
    struct task task = { policy, settings, rules, n, DIV_ROUND_UP(n, 64) };
    struct candidate candidates[MAX_DIMENSIONS];
    struct candidate field = { .cost = INFINITY };
    size_t n_candidates = list_candidates(&task, region, candidates);
    uint64_t *sets = xmalloc(n_candidates * 2 * task.n_chunks * sizeof *sets);
    size_t n_bits = 0;

    for (size_t i = 0; i < n_candidates; i++) {
        struct candidate c = candidates[i];

        if (policy->space.dimensions[c.dimension].is_maskable) {
            split_by_bit(&task, &c, &sets[n_bits * 2 * task.n_chunks]);
            candidates[n_bits++] = c;
        } else {
            c.cost = cost_of_field(&task, c.slice);
            field = c.cost < field.cost ? c : field;
        }
    }

    unsigned int chosen = combine_bits(&task, candidates, n_bits, &field.cost);
    cut->n_slices = 0;
    if (chosen) {
        make_cut(&task, region, candidates, chosen, cut);
    } else if (n_candidates) {
        make_cut(&task, region, &field, 1, cut);
    }
    free(sets);
    return cut->n_slices > 0;
}

/* Children. */

/* Finds the child that holds all of 'where', if any does. */
bool
cut_get_key(const struct cut *cut, const struct ternary *where, uint32_t *key)
{
    *key = 0;
    for (size_t i = 0; i < cut->n_slices; i++) {
        struct slice slice = cut->slices[i];
        uint32_t value = where[slice.word].value & slice.bits;

        if (slice.bits & ~where[slice.word].mask) {
            return false;
        }
        *key |= cut->n_slices == 1 ? value : (uint32_t) (value != 0) << i;
    }
    return true;
}

/* Turns 'region' into its child. */
void
cut_narrow(const struct cut *cut, uint32_t key, struct ternary *region)
{
    for (size_t i = 0; i < cut->n_slices; i++) {
        region_fix(region, cut->slices[i],
                   cut->n_slices == 1 ? key : -(key >> i & 1));
    }
}

/* Stores the children's keys in '*keysp', for the caller to free, and returns
 * their number.  One child stands for all the values that no rule names. */
size_t
cut_list_keys(const struct cut *cut, const struct policy *policy,
              const uint32_t *rules, size_t n, uint32_t **keysp)
{
    uint32_t *keys = xmalloc(MAX(n + 1, 1 << cut->n_slices) * sizeof *keys);
    uint32_t bits = cut->slices[0].bits;
    size_t n_keys = 0;

    *keysp = keys;
    if (cut->n_slices > 1) {
        for (; n_keys < 1u << cut->n_slices; n_keys++) {
            keys[n_keys] = n_keys;
        }
        return n_keys;
    } else if (is_pow2(bits)) {
        keys[0] = 0;
        keys[1] = bits;
        return 2;
    }

    size_t n_values = collect_values(policy, cut->slices[0], rules, n, keys);
    for (size_t i = 0; i < n_values; i++) {
        if (!n_keys || keys[i] != keys[n_keys - 1]) {
            keys[n_keys++] = keys[i];
        }
    }

    uint32_t other = 0;
    for (size_t i = 0; i < n_keys && keys[i] == other; i++) {
        if (other == bits) {
            return n_keys;
        }
        other = (other - bits) & bits; /* Counts up within 'bits'. */
    }
    keys[n_keys++] = other;
    return n_keys;
}
