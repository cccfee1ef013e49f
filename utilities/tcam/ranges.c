/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/ranges.h"

#include "flow.h"
#include "hash.h"
#include "openvswitch/hmap.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"
#include "utilities/tcam/fit.h"

#define N_SHOWN 5               /* Ranges, if no number is asked for. */

enum { SRC, DST, N_SIDES };

/* A range that a checker could take. */
struct checker {
    struct hmap_node node;
    int side, low, high;
    size_t n_rules;
    bool in_use;
    size_t saving;              /* In slots, given those in use. */
};

/* Flows that differ only in their ports, and together match a range of source
 * ports and a range of destination ports. */
struct rule {
    size_t table;               /* Index in the scenario. */
    size_t family;              /* Stands for all else that they share. */
    struct port_range {
        int low, high;
        int n_masks;            /* The flows number the product of these. */
        struct checker *checker;    /* If 'n_masks' exceeds 1. */
    } ports[N_SIDES];
};

struct survey {
    const struct scenario *scenario;
    struct rule *rules;
    size_t n_rules, allocated_rules;
    struct hmap checkers;
};

/* Sorting flows into families. */

struct family {
    struct hmap_node node;
    struct minimatch match;     /* Without the ports. */
    const struct ofputil_flow_mod *actions;
    int priority;
    size_t id;
};

static bool
is_alike(const struct family *a, const struct family *b)
{
    return (minimatch_equal(&a->match, &b->match)
            && ofpacts_equal(a->actions->ofpacts, a->actions->ofpacts_len,
                             b->actions->ofpacts, b->actions->ofpacts_len));
}

/* Returns the family of 'flow', whose match without ports is 'rest'.  If
 * 'previous' is that of the flow just above, then priority does not matter. */
static const struct family *
get_family(struct hmap *families, const struct table_flow *flow,
           const struct match *rest, const struct family *previous)
{
    struct family new = {
        .actions = flow->actions,
        .priority = flow->cr.priority,
        .id = hmap_count(families),
    };
    struct family *family;

    minimatch_init(&new.match, rest);
    if (previous && is_alike(previous, &new)) {
        minimatch_destroy(&new.match);
        return previous;
    }

    uint32_t hash = hash_bytes(new.actions->ofpacts, new.actions->ofpacts_len,
                               minimatch_hash(&new.match, new.priority));
    HMAP_FOR_EACH_WITH_HASH (family, node, hash, families) {
        if (family->priority == new.priority && is_alike(family, &new)) {
            minimatch_destroy(&new.match);
            return family;
        }
    }
    family = xmemdup(&new, sizeof new);
    hmap_insert(families, &family->node, hash);
    return family;
}

/* Returns false if 'mask' is not a prefix. */
static bool
get_range(ovs_be16 port, ovs_be16 mask, struct port_range *range)
{
    int wild = UINT16_MAX & ~ntohs(mask);

    *range = (struct port_range) { ntohs(port), ntohs(port) | wild, 1, NULL };
    return !(wild & (wild + 1));
}

/* Moves the ports of 'm' to 'rule'.  Returns false if they are no ranges. */
static bool
take_ports(struct match *m, struct rule *rule)
{
    struct flow *flow = &m->flow, *mask = &m->wc.masks;

    if (!is_ip_any(flow) || !(mask->tp_src | mask->tp_dst)
        || (flow->nw_proto != IPPROTO_TCP && flow->nw_proto != IPPROTO_UDP
            && flow->nw_proto != IPPROTO_SCTP)
        || !get_range(flow->tp_src, mask->tp_src, &rule->ports[SRC])
        || !get_range(flow->tp_dst, mask->tp_dst, &rule->ports[DST])) {
        return false;
    }
    flow->tp_src = flow->tp_dst = mask->tp_src = mask->tp_dst = 0;
    return true;
}

/* Adds a rule for each flow in a table that matches on ports. */
static void
add_table(struct survey *s, size_t table)
{
    struct hmap families = HMAP_INITIALIZER(&families);
    const struct family *previous = NULL;
    struct flow_list list;

    policy_table_list(s->scenario->tables[table], &list);
    for (size_t i = 0; i < list.n; i++) {
        struct rule rule = { .table = table };
        struct match match;

        minimatch_expand(&list.flows[i]->cr.match, &match);
        if (!take_ports(&match, &rule)) {
            previous = NULL;
            continue;
        }
        previous = get_family(&families, list.flows[i], &match, previous);
        rule.family = previous->id;
        if (s->n_rules >= s->allocated_rules) {
            s->rules = x2nrealloc(s->rules, &s->allocated_rules, sizeof rule);
        }
        s->rules[s->n_rules++] = rule;
    }
    free(list.flows);

    struct family *family;
    HMAP_FOR_EACH_SAFE (family, node, &families) {
        minimatch_destroy(&family->match);
        free(family);
    }
    hmap_destroy(&families);
}

/* Joining the flows of a family into rules. */

static int
compare_ranges(const struct port_range *a, const struct port_range *b)
{
    return (a->low != b->low ? a->low - b->low
            : a->high != b->high ? a->high - b->high
            : a->n_masks - b->n_masks);
}

/* Compares all but the ports on 'side'. */
static int
compare_rest(const struct rule *a, const struct rule *b, int side)
{
    return (a->table != b->table ? (a->table < b->table ? -1 : 1)
            : a->family != b->family ? (a->family < b->family ? -1 : 1)
            : compare_ranges(&a->ports[!side], &b->ports[!side]));
}

static int
compare_rules(const struct rule *a, const struct rule *b, int side)
{
    int rest = compare_rest(a, b, side);

    return rest ? rest : compare_ranges(&a->ports[side], &b->ports[side]);
}

static int
compare_for_src(const void *a, const void *b)
{
    return compare_rules(a, b, SRC);
}

static int
compare_for_dst(const void *a, const void *b)
{
    return compare_rules(a, b, DST);
}

/* Joins the rules that differ only in having adjacent ports on 'side'. */
static void
join_rules(struct survey *s, int side)
{
    size_t n = 1;

    if (!s->n_rules) {
        return;
    }
    qsort(s->rules, s->n_rules, sizeof *s->rules,
          side == SRC ? compare_for_src : compare_for_dst);
    for (size_t i = 1; i < s->n_rules; i++) {
        struct rule *last = &s->rules[n - 1], *rule = &s->rules[i];

        if (!compare_rest(last, rule, side)
            && last->ports[side].high + 1 == rule->ports[side].low) {
            last->ports[side].high = rule->ports[side].high;
            last->ports[side].n_masks++;
        } else {
            s->rules[n++] = *rule;
        }
    }
    s->n_rules = n;
}

static struct checker *
get_checker(struct survey *s, int side, const struct port_range *range)
{
    uint32_t hash = hash_3words(side, range->low, range->high);
    struct checker *c;

    HMAP_FOR_EACH_WITH_HASH (c, node, hash, &s->checkers) {
        if (c->side == side && c->low == range->low
            && c->high == range->high) {
            return c;
        }
    }
    c = xmalloc(sizeof *c);
    *c = (struct checker) {
        .side = side, .low = range->low, .high = range->high,
    };
    hmap_insert(&s->checkers, &c->node, hash);
    return c;
}

/* Leaves only the rules that take several flows, and finds their checkers. */
static void
find_checkers(struct survey *s)
{
    size_t n = 0;

    for (size_t i = 0; i < s->n_rules; i++) {
        struct rule rule = s->rules[i];

        for (int side = 0; side < N_SIDES; side++) {
            struct port_range *range = &rule.ports[side];

            if (range->n_masks > 1) {
                range->checker = get_checker(s, side, range);
                range->checker->n_rules++;
            }
        }
        if (rule.ports[SRC].checker || rule.ports[DST].checker) {
            s->rules[n++] = rule;
        }
    }
    s->n_rules = n;
}

/* Choosing checkers. */

static size_t
n_entries(const struct port_range *range)
{
    return range->checker && range->checker->in_use ? 1 : range->n_masks;
}

/* What one table needs, given the checkers in use. */
struct usage {
    size_t n_flows;
    int key_bits;
};

static size_t
total_slots(const struct scenario *scenario, const struct usage usage[])
{
    size_t total = 0;

    for (size_t i = 0; i < scenario->n_tables; i++) {
        total += usage[i].n_flows * fit_span(scenario, usage[i].key_bits);
    }
    return total;
}

/* Returns the entries that the checker on 'side' of 'rule' would save it. */
static size_t
entries_saved(const struct rule *rule, int side)
{
    return ((n_entries(&rule->ports[side]) - 1)
            * n_entries(&rule->ports[!side]));
}

/* Returns the unused checker whose rules would shrink most.  Of equals, that
 * is the first in the order of the rules. */
static struct checker *
best_checker(const struct survey *s)
{
    struct checker *c, *best = NULL;

    HMAP_FOR_EACH (c, node, &s->checkers) {
        c->saving = 0;
    }
    for (const struct rule *r = s->rules; r < &s->rules[s->n_rules]; r++) {
        for (int side = 0; side < N_SIDES; side++) {
            c = r->ports[side].checker;
            if (c && !c->in_use) {
                c->saving += (entries_saved(r, side)
                              * s->scenario->tables[r->table]->span);
                best = !best || c->saving > best->saving ? c : best;
            }
        }
    }
    return best;
}

static void
use_checker(const struct survey *s, struct checker *c, struct usage usage[])
{
    size_t last_table = SIZE_MAX;

    for (const struct rule *r = s->rules; r < &s->rules[s->n_rules]; r++) {
        if (r->ports[c->side].checker == c) {
            usage[r->table].n_flows -= entries_saved(r, c->side);
            usage[r->table].key_bits += r->table != last_table;
            last_table = r->table;
        }
    }
    c->in_use = true;
}

static const char *
plural(size_t n)
{
    return n == 1 ? "" : "s";
}

static void
print_survey(const struct survey *s, int n_checkers)
{
    const struct scenario *scenario = s->scenario;
    size_t n_flows = 0;

    for (const struct rule *r = s->rules; r < &s->rules[s->n_rules]; r++) {
        n_flows += (size_t) r->ports[SRC].n_masks * r->ports[DST].n_masks;
    }
    printf("%"PRIuSIZE" flows stand for %"PRIuSIZE" rule%s with %"PRIuSIZE
           " port range%s\n", n_flows, s->n_rules, plural(s->n_rules),
           hmap_count(&s->checkers), plural(hmap_count(&s->checkers)));

    struct usage usage[N_TABLES];
    for (size_t i = 0; i < scenario->n_tables; i++) {
        const struct policy_table *t = scenario->tables[i];

        usage[i] = (struct usage) {
            classifier_count(&t->cls), key_bits(&t->key)
        };
    }

    size_t before = total_slots(scenario, usage), least = before;
    int n_best = 0;
    for (int n = 1; n <= (n_checkers ? n_checkers : N_SHOWN); n++) {
        struct checker *c = best_checker(s);
        if (!c) {
            break;
        }
        use_checker(s, c, usage);

        /* A checker can cost slots, if its bit makes a key take another. */
        size_t slots = total_slots(scenario, usage);
        printf("  checker %d, for %s=%d-%d in %"PRIuSIZE" rule%s, would leave "
               "%"PRIuSIZE" slots in use\n", n,
               c->side == SRC ? "tp_src" : "tp_dst", c->low, c->high,
               c->n_rules, plural(c->n_rules), slots);
        if (slots < least) {
            least = slots;
            n_best = n;
        }
    }
    printf("%d range checker%s would save %"PRIuSIZE" of %"PRIuSIZE" slots\n",
           n_best, plural(n_best), before - least, before);
}

/* Prints the expanded ranges in the flows that 'scenario' ends up with, and
 * what up to 'n_checkers', shared by all tables, would save.  If that is 0,
 * takes a few, and prints nothing unless there are ranges. */
void
ranges_print(const struct scenario *scenario, int n_checkers)
{
    struct survey s = { .scenario = scenario };
    struct checker *c;

    hmap_init(&s.checkers);
    for (size_t i = 0; i < scenario->n_tables; i++) {
        add_table(&s, i);
    }
    join_rules(&s, DST);
    join_rules(&s, SRC);
    find_checkers(&s);
    if (s.n_rules) {
        print_survey(&s, n_checkers);
    } else if (n_checkers) {
        puts("no port range is expanded, so range checkers would save "
             "nothing");
    }

    HMAP_FOR_EACH_SAFE (c, node, &s.checkers) {
        free(c);
    }
    hmap_destroy(&s.checkers);
    free(s.rules);
}
