/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/match-set.h"

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/hash-mix.h"
#include "hmapx.h"

/* How to turn a miniflow with a given mask into terms. */
struct term_plan {
    struct term_source {
        uint32_t mask;
        uint8_t position;
        uint8_t index;          /* Which word of the miniflow's values. */
    } sources[N_WORDS];
    size_t n;
};

static void
term_plan_init(struct term_plan *plan, const struct minimask *mask,
               const struct word_order *order)
{
    const ovs_be32 *masks = miniflow_words(&mask->masks);
    size_t index = 0;
    size_t u64;

    plan->n = 0;
    FLOWMAP_FOR_EACH_INDEX (u64, mask->masks.map) {
        for (size_t word = 2 * u64; word < 2 * u64 + 2; word++, index++) {
            if (!masks[index]) {
                continue;
            }

            uint8_t position = order->positions[word];
            size_t i = plan->n++;
            for (; i && plan->sources[i - 1].position > position; i--) {
                plan->sources[i] = plan->sources[i - 1];
            }
            plan->sources[i] = (struct term_source) {
                ntohl(masks[index]), position, index
            };
        }
    }
}

void
match_set_init(struct match_set *set, const struct word_order *order)
{
    *set = (struct match_set) {
        .order = *order,
        .min_conj_priority = INT_MAX,
    };
}

void
match_set_destroy(struct match_set *set)
{
    free(set->items);
    free(set->terms);
}

static void
make_room(struct match_set *set, size_t n_items, size_t n_terms)
{
    if (set->n + n_items > set->allocated) {
        set->allocated = 2 * (set->n + n_items);
        set->items = xrealloc(set->items, set->allocated * sizeof *set->items);
    }
    if (set->n_terms + n_terms > set->allocated_terms) {
        set->allocated_terms = 2 * (set->n_terms + n_terms);
        set->terms = xrealloc(set->terms,
                              set->allocated_terms * sizeof *set->terms);
    }
}

static void
add_item(struct match_set *set, const struct term_plan *plan,
         const struct miniflow *flow, struct tree_entry entry)
{
    make_room(set, 1, plan->n + 1);
    set->items[set->n++] = (struct match_item) { entry, set->n_terms };
    for (size_t i = 0; i < plan->n; i++) {
        const struct term_source *source = &plan->sources[i];

        set->terms[set->n_terms++] = (struct match_term) {
            .value = ntohl(miniflow_words(flow)[source->index]) & source->mask,
            .mask = source->mask,
            .position = source->position,
        };
    }
    set->terms[set->n_terms++] = (struct match_term) {
        .position = POSITION_END,
    };
}

void
match_set_add(struct match_set *set, const struct minimatch *match,
              tree_key key)
{
    struct term_plan plan;

    term_plan_init(&plan, match->mask, &set->order);
    add_item(set, &plan, match->flow, (struct tree_entry) { key, NULL });
}

/* Returns how many 'terms' a match has, counting the one that ends them. */
static size_t
count_terms(const struct match_term *terms)
{
    size_t n = 1;

    while (terms++->position != POSITION_END) {
        n++;
    }
    return n;
}

/* Adds the matches in 'src' to 'dst', which must have the same order. */
void
match_set_append(struct match_set *dst, const struct match_set *src)
{
    make_room(dst, src->n, src->n_terms);
    for (size_t i = 0; i < src->n; i++) {
        const struct match_term *terms = &src->terms[src->items[i].terms];
        size_t n = count_terms(terms);

        dst->items[dst->n++] = (struct match_item) {
            src->items[i].entry, dst->n_terms
        };
        memcpy(&dst->terms[dst->n_terms], terms, n * sizeof *terms);
        dst->n_terms += n;
    }
}

static uint32_t
hash_item(const struct match_set *set, const struct match_item *item)
{
    uint64_t hash = tree_key_id(item->entry.key);

    for (const struct match_term *term = &set->terms[item->terms];
         term->position != POSITION_END; term++) {
        hash = hash_mix64(hash, term->value);
    }
    return hash_mix64(hash, 0) >> 32;
}

static bool
items_equal(const struct match_set *set, const struct match_item *a,
            const struct match_item *b)
{
    const struct match_term *x = &set->terms[a->terms];
    const struct match_term *y = &set->terms[b->terms];

    for (; x->position == y->position && x->value == y->value
           && x->mask == y->mask; x++, y++) {
        if (x->position == POSITION_END) {
            return tree_key_id(a->entry.key) == tree_key_id(b->entry.key);
        }
    }
    return false;
}

/* Keeps one of each match that came from match_set_add() more than once, with
 * its highest key.  A flow that comes and goes would otherwise fill a leaf. */
void
match_set_drop_repeats(struct match_set *set)
{
    size_t mask = ((size_t) 2 << log_2_ceil(set->n)) - 1;
    struct match_item **slots = xcalloc(mask + 1, sizeof *slots);
    size_t n = 0;

    for (size_t i = 0; i < set->n; i++) {
        struct match_item item = set->items[i];
        size_t slot = hash_item(set, &item) & mask;

        while (slots[slot] && !items_equal(set, slots[slot], &item)) {
            slot = (slot + 1) & mask;
        }
        if (slots[slot]) {
            tree_key *key = &slots[slot]->entry.key;

            *key = MAX(*key, item.entry.key);
        } else {
            slots[slot] = &set->items[n++];
            *slots[slot] = item;
        }
    }
    set->n = n;
    free(slots);
}

/* Drops the items from 'start' on that stand for one of 'followers'. */
static void
drop_followers(struct match_set *set, size_t start,
               const struct hmapx *followers)
{
    size_t n = start;

    for (size_t i = start; i < set->n; i++) {
        if (!hmapx_contains(followers, set->items[i].entry.head)) {
            set->items[n++] = set->items[i];
        }
    }
    set->n = n;
}

/* Adds each distinct match in 'subtable', at the highest priority that it has
 * in any version.  RCU-protected: if the subtable changes meanwhile, this
 * still adds every match that it has throughout. */
void
match_set_add_subtable(struct match_set *set,
                       const struct cls_subtable *subtable,
                       uint16_t precedence, uint16_t id)
{
    struct hmapx followers = HMAPX_INITIALIZER(&followers);
    const struct cls_rule *rule;
    size_t start = set->n;
    struct term_plan plan;

    term_plan_init(&plan, subtable_mask(subtable), &set->order);

    /* Unlike the cmap of distinct matches, the list skips nothing while it is
     * being changed.  A rule without a 'match' may have just been replaced. */
    RCULIST_FOR_EACH (rule, node, subtable_rules(subtable)) {
        const struct cls_match *match = get_cls_match(rule);
        const struct cls_match *next = match ? cls_match_next(match) : NULL;
        tree_key key = tree_key_make(rule->priority, precedence, id);

        if (next) {
            hmapx_add(&followers, CONST_CAST(struct cls_match *, next));
        }
        if (match && cls_match_is_clause(match)) {
            key |= TREE_KEY_CLAUSE;
            set->min_conj_priority = MIN(set->min_conj_priority,
                                         rule->priority);
        }
        add_item(set, &plan, rule->match.flow,
                 (struct tree_entry) { key, match });
    }

    set->rule_bytes += subtable_n_bytes(subtable, set->n - start);
    if (!hmapx_is_empty(&followers)) {
        drop_followers(set, start, &followers);
    }
    hmapx_destroy(&followers);
}
