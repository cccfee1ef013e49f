/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/fit.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"

#define N_WIDEST_FIELDS 5

/* Returns the slots that each flow takes, in a table with 'key_bits'. */
size_t
fit_span(const struct scenario *s, int key_bits)
{
    return s->width && key_bits ? DIV_ROUND_UP(key_bits, s->width) : 1;
}

static size_t
slots_needed(const struct policy_table *t)
{
    return t->peak.n * t->span;
}

static size_t
total_needed(const struct scenario *s)
{
    size_t total = 0;

    for (size_t i = 0; i < s->n_tables; i++) {
        total += slots_needed(s->tables[i]);
    }
    return total;
}

/* Gives each table its slots.  In a shared pool, that is one run of them: what
 * it needs at its fullest, and a share of the rest in proportion.  If the pool
 * is too small, the later tables go short. */
void
fit_allot(struct scenario *s)
{
    for (size_t i = 0; i < s->n_tables; i++) {
        struct policy_table *t = s->tables[i];

        t->span = fit_span(s, key_bits(&t->key));
        t->capacity = s->n_slots / t->span;
    }

    size_t total = total_needed(s), next = 0;
    for (size_t i = 0; s->shared && total && i < s->n_tables; i++) {
        struct policy_table *t = s->tables[i];

        t->first_slot = next;
        t->capacity = (total <= s->n_slots
                       ? (uint64_t) t->peak.n * s->n_slots / total
                       : MIN(t->peak.n, (s->n_slots - next) / t->span));
        next += t->capacity * t->span;
    }
}

static bool
is_too_wide(const struct scenario *s, const struct policy_table *t)
{
    return t->span > s->max_span;
}

static bool
table_fits(const struct scenario *s, const struct policy_table *t)
{
    return t->peak.n <= t->capacity && !is_too_wide(s, t);
}

static void
print_table(const struct scenario *s, const struct policy_table *t)
{
    int bits = key_bits(&t->key);

    if (s->shared) {
        printf("table %d takes %"PRIuSIZE" slots", t->id, slots_needed(t));
    } else {
        printf("table %d %s in %"PRIuSIZE" slots", t->id,
               table_fits(s, t) ? "fits" : "does not fit", s->n_slots);
    }
    printf(": %"PRIuSIZE" flows at most, and %d in the end\n",
           t->peak.n, classifier_count(&t->cls));

    if (bits) {
        struct ds fields = DS_EMPTY_INITIALIZER;

        key_format(&t->key, N_WIDEST_FIELDS, &fields);
        printf("  key of %d bits: %s\n", bits, ds_cstr(&fields));
        ds_destroy(&fields);
    }
    if (t->span > 1) {
        printf("  each flow takes %"PRIuSIZE" slots, %"PRIuSIZE" in all; with "
               "%d bits less it would take %"PRIuSIZE"\n", t->span,
               slots_needed(t), bits - (int) (t->span - 1) * s->width,
               t->span - 1);
    }
}

/* Prints what each table needs. */
void
fit_print(const struct scenario *s)
{
    bool all_fit = true;

    for (size_t i = 0; i < s->n_tables; i++) {
        print_table(s, s->tables[i]);
        all_fit &= table_fits(s, s->tables[i]);
    }
    if (s->shared) {
        printf("the tables %s in %"PRIuSIZE" shared slots: they take "
               "%"PRIuSIZE"\n", all_fit ? "fit" : "do not fit", s->n_slots,
               total_needed(s));
    }
}

/* Returns the flow that first makes the key of 't' too wide. */
static const struct table_flow *
first_too_wide(const struct scenario *s, const struct policy_table *t)
{
    struct key key;

    memset(&key, 0, sizeof key);
    for (const struct step *step = t->steps;; step++) {
        struct key before = key;

        key_add(&key, &step->flow->cr.match);
        if (!flow_wildcards_equal(&before.used, &key.used)
            && fit_span(s, key_bits(&key)) > s->max_span) {
            return step->flow;
        }
    }
}

/* Returns true if all the tables fit.  Otherwise, names on stderr the first
 * flow that does not, in each table or in the pool. */
bool
fit_check(const struct scenario *s)
{
    bool too_wide = false, too_many = false;

    for (size_t i = 0; i < s->n_tables; i++) {
        const struct policy_table *t = s->tables[i];
        const struct table_flow *flow;

        if (is_too_wide(s, t)) {
            flow = first_too_wide(s, t);
            ovs_error(0, "%s:%d: this flow does not fit in a key of %d bits; "
                      "the table needs %d", flow->input->name, flow->line,
                      s->max_span * s->width, key_bits(&t->key));
            too_wide = true;
        } else if (t->peak.n > t->capacity && !(s->shared && too_many)) {
            flow = t->peak.flows[t->capacity];
            ovs_error(0, "%s:%d: this flow does not fit in %"PRIuSIZE" slots; "
                      "the %s %"PRIuSIZE, flow->input->name, flow->line,
                      s->n_slots, s->shared ? "tables need" : "table needs",
                      s->shared ? total_needed(s) : slots_needed(t));
            too_many = true;
        }
    }
    return !too_wide && !too_many;
}
