/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/renumber.h"

#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/tcam.h"
#include "util.h"
#include "utilities/tcam/scenario.h"

/* Of new flows with one match, how many to try for each old entry. */
#define MAX_TRIES 16

/* The flows that have one match.  Nearly always, there is at most one in each
 * policy. */
struct twins {
    struct hmap_node node;
    const struct minimatch *match;
    size_t n_old, n_new;
    struct new_flow *first;     /* Those before it have an entry. */
};

struct new_flow {
    const struct table_flow *flow;
    struct new_flow *next_twin;
    struct old_entry *entry;    /* Null if the flow needs a new one. */
};

struct old_entry {
    const struct table_flow *flow;
    struct twins *twins;
    uint32_t tag;               /* Counts its twins, from 1. */
    struct new_flow *serves;    /* Null if it is removed. */
    int priority;               /* For the planner. */
};

/* Both arrays go from the highest priority down. */
struct change {
    struct old_entry *old;
    struct new_flow *new;
    size_t n_old, n_new;
    struct hmap twins;
    struct tcam *overlaps;      /* Has 'new[i]' in slot 'i'. */
};

static struct twins *
get_twins(struct change *c, const struct table_flow *flow)
{
    const struct minimatch *match = &flow->cr.match;
    uint32_t hash = minimatch_hash(match, 0);
    struct twins *twins;

    HMAP_FOR_EACH_WITH_HASH (twins, node, hash, &c->twins) {
        if (minimatch_equal(twins->match, match)) {
            return twins;
        }
    }
    twins = xzalloc(sizeof *twins);
    twins->match = match;
    hmap_insert(&c->twins, &twins->node, hash);
    return twins;
}

static void
change_init(struct change *c, const struct policy_table *t)
{
    struct word_order order;
    struct flow_list new;

    policy_table_list(t, &new);
    word_order_init(&order, &t->cls);
    *c = (struct change) {
        .old = xcalloc(t->old.n, sizeof *c->old),
        .new = xcalloc(new.n, sizeof *c->new),
        .n_old = t->old.n,
        .n_new = new.n,
        .overlaps = tcam_create(MAX(new.n, 1), TCAM_PRIORITY, &order),
    };
    hmap_init(&c->twins);

    for (size_t i = 0; i < c->n_old; i++) {
        struct old_entry *e = &c->old[i];

        e->flow = t->old.flows[i];
        e->twins = get_twins(c, e->flow);
        e->tag = ++e->twins->n_old;
    }
    for (size_t i = c->n_new; i-- > 0;) {
        struct twins *twins = get_twins(c, new.flows[i]);

        c->new[i] = (struct new_flow) { new.flows[i], twins->first, NULL };
        twins->first = &c->new[i];
        twins->n_new++;
    }

    int *slots = xmalloc(new.n * sizeof *slots);
    for (size_t i = 0; i < new.n; i++) {
        const struct cls_rule *cr = &new.flows[i]->cr;

        tcam_add(c->overlaps, &cr->match, cr->priority, NULL);
        slots[i] = i;
    }
    tcam_commit_layout(c->overlaps, slots);
    free(slots);
    free(new.flows);
}

static void
change_destroy(struct change *c)
{
    struct twins *twins;

    HMAP_FOR_EACH_SAFE (twins, node, &c->twins) {
        free(twins);
    }
    hmap_destroy(&c->twins);
    tcam_destroy(c->overlaps);
    free(c->old);
    free(c->new);
}

static void
keep(struct old_entry *e, struct new_flow *f)
{
    e->serves = f;
    f->entry = e;
}

static int
new_priority(const struct new_flow *f)
{
    return f->flow->cr.priority;
}

/* Returns the likely new flow for each old entry, or a null pointer.  Twins
 * pair up in order, unless their number changes. */
static struct new_flow **
guess_partners(const struct change *c)
{
    struct new_flow **partners = xcalloc(c->n_old, sizeof *partners);

    for (size_t i = 0; i < c->n_old; i++) {
        struct twins *twins = c->old[i].twins;

        if (twins->n_old == twins->n_new) {
            partners[i] = twins->first;
            twins->first = twins->first->next_twin;
        }
    }
    for (size_t i = 0; i < c->n_old; i++) {
        if (partners[i] && c->old[i].tag == 1) {
            c->old[i].twins->first = partners[i];
        }
    }
    return partners;
}

/* Keeps the most entries whose new priorities are still in order: a longest
 * non-increasing subsequence, by patience sorting. */
static void
keep_those_in_order(struct change *c)
{
    struct new_flow **partners = guess_partners(c);
    size_t *previous = xmalloc(c->n_old * sizeof *previous);
    size_t *ends = xmalloc(c->n_old * sizeof *ends); /* By length, less 1. */
    size_t length = 0;

    for (size_t i = 0; i < c->n_old; i++) {
        size_t low = 0, high = length;

        if (!partners[i]) {
            continue;
        }
        while (low < high) {
            size_t middle = (low + high) / 2;

            if (new_priority(partners[ends[middle]])
                >= new_priority(partners[i])) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        previous[i] = low ? ends[low - 1] : SIZE_MAX;
        ends[low] = i;
        length = MAX(length, low + 1);
    }

    for (size_t i = length ? ends[length - 1] : SIZE_MAX; i != SIZE_MAX;
         i = previous[i]) {
        keep(&c->old[i], partners[i]);
        c->old[i].priority = new_priority(partners[i]);
    }
    free(partners);
    free(previous);
    free(ends);
}

/* Returns true if 'f' would be on the right side of each flow that it
 * overlaps, in entry 'e' with 'priority'.  One that has no entry yet is taken
 * to get a new one. */
static bool
may_serve(const struct change *c, const struct old_entry *e, int priority,
          const struct new_flow *f)
{
    struct overlap_cursor cursor;
    int i;

    OVERLAP_FOR_EACH (i, &cursor, c->overlaps,
                      tcam_at(c->overlaps, f - c->new), 0, c->n_new - 1) {
        const struct new_flow *other = &c->new[i];

        /* A new entry goes below the old ones of its priority. */
        bool is_above = (other->entry ? other->entry < e
                         : new_priority(other) > priority);
        if (new_priority(other) != new_priority(f)
            && is_above != (new_priority(other) > new_priority(f))) {
            return false;
        }
    }
    return true;
}

/* Keeps 'e' if it can, with a priority from 'low' to 'high'. */
static void
try_to_keep(struct change *c, struct old_entry *e, int low, int high)
{
    struct twins *twins = e->twins;

    while (twins->first && twins->first->entry) {
        twins->first = twins->first->next_twin;
    }

    struct new_flow *f = twins->first;
    for (int i = 0; f && i < MAX_TRIES; i++, f = f->next_twin) {
        e->priority = MAX(low, MIN(high, new_priority(f)));
        if (!f->entry && may_serve(c, e, e->priority, f)) {
            keep(e, f);
            return;
        }
    }
}

/* Tries to keep the entries from 'start' up to 'end', of which none is kept,
 * between the priorities of their neighbors.  Flows that move down together
 * can only be kept from the top, and those that move up from the bottom. */
static void
fill_gap(struct change *c, size_t start, size_t end)
{
    int high = start ? c->old[start - 1].priority : UINT16_MAX;
    int low = end < c->n_old ? c->old[end].priority : 0;

    for (size_t i = start; i < end; i++) {
        try_to_keep(c, &c->old[i], low, high);
        high = c->old[i].serves ? c->old[i].priority : high;
        c->old[i].priority = high;
    }

    /* Each entry now has the highest priority that it may have. */
    for (size_t i = end; i-- > start;) {
        struct old_entry *e = &c->old[i];

        if (!e->serves) {
            try_to_keep(c, e, low, e->priority);
        }
        low = e->serves ? e->priority : low;
    }

    /* An entry to be removed can take that of the one above. */
    for (size_t i = start; i < end; i++) {
        if (!c->old[i].serves) {
            c->old[i].priority = i ? c->old[i - 1].priority : UINT16_MAX;
        }
    }
}

/* Keeps entries that are out of order only with flows that they do not
 * overlap, and gives each other entry a priority too. */
static void
keep_those_that_do_no_harm(struct change *c)
{
    size_t start = 0;

    for (size_t i = 0; i <= c->n_old; i++) {
        if (i == c->n_old || c->old[i].serves) {
            fill_gap(c, start, i);
            start = i + 1;
        }
    }
}

static struct step
old_entry_step(const struct old_entry *e, bool removes)
{
    bool is_plain = e->serves && e->priority == new_priority(e->serves);

    return (struct step) {
        .flow = e->serves ? e->serves->flow : e->flow,
        .removes = removes,
        .priority = e->priority,
        .tag = is_plain ? 0 : e->tag,
    };
}

/* Replaces the steps of 't', which must have had a change of policy, by the
 * old entries and one batch with what has to be removed and added.  Neither
 * policy may have more than TCAM_MAX_SLOTS flows. */
void
renumber(struct policy_table *t)
{
    struct change c;

    change_init(&c, t);
    keep_those_in_order(&c);
    keep_those_that_do_no_harm(&c);

    t->n_steps = 0;
    for (const struct old_entry *e = c.old; e < &c.old[c.n_old]; e++) {
        policy_table_add_step(t, old_entry_step(e, false));
        t->n_renumbered += (e->serves && (new_priority(e->serves)
                                          != e->flow->cr.priority));
    }
    t->n_initial = t->n_steps;

    for (const struct old_entry *e = c.old; e < &c.old[c.n_old]; e++) {
        if (!e->serves) {
            policy_table_add_step(t, old_entry_step(e, true));
        }
    }
    for (const struct new_flow *f = c.new; f < &c.new[c.n_new]; f++) {
        if (!f->entry) {
            policy_table_add_step(t, (struct step) {
                .flow = f->flow, .priority = new_priority(f),
            });
        }
    }
    change_destroy(&c);
}
