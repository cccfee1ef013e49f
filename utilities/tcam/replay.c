/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/replay.h"

#include "classifier.h"
#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tcam/optimal.h"
#include "random.h"
#include "util.h"

/* Replaying is in two parts.  First, the Flow-Mods become a list of entries
 * that come and go, which tells whether they fit.  Then a TCAM takes those. */

struct table_flow {
    struct cls_rule cr;
    struct origin origin;
};

struct step {
    const struct table_flow *flow;
    bool removes;
    size_t update;              /* Index of its Flow-Mod. */
};

struct script {
    struct step *steps;
    size_t n, allocated;
    size_t n_initial;           /* Steps that come from the flows. */

    struct classifier cls;
    size_t peak;
    const struct origin *first_overflow;
};

static void
add_step(struct script *s, const struct table_flow *flow, bool removes,
         size_t update)
{
    if (s->n >= s->allocated) {
        s->steps = x2nrealloc(s->steps, &s->allocated, sizeof *s->steps);
    }
    s->steps[s->n++] = (struct step) { flow, removes, update };
}

static void
add_flow(struct script *s, const struct input *input, size_t i, size_t n_slots)
{
    const struct ofputil_flow_mod *fm = &input->file.fms[i];
    const struct cls_rule *cr = classifier_find_minimatch_exactly(
        &s->cls, &fm->match, fm->priority, OVS_VERSION_MIN);
    struct table_flow *flow = (cr ? CONTAINER_OF(cr, struct table_flow, cr)
                               : NULL);

    if (!flow) {
        flow = xmalloc(sizeof *flow);
        flow->origin = (struct origin) { input, input->file.lines[i], 0 };
        cls_rule_init_from_minimatch(&flow->cr, &fm->match, fm->priority);
        classifier_insert(&s->cls, &flow->cr, OVS_VERSION_MIN, NULL, 0);
        add_step(s, flow, false, i);
    }
    flow->origin.cookie = fm->new_cookie;

    s->peak = MAX(s->peak, classifier_count(&s->cls));
    if (s->peak > n_slots && !s->first_overflow) {
        s->first_overflow = &flow->origin;
    }
}

/* Returns true if modify or delete 'fm' applies to 'flow'. */
static bool
change_flow(struct script *s, const struct table_flow *flow,
            const struct ofputil_flow_mod *fm, size_t i)
{
    if (!flow || (flow->origin.cookie ^ fm->cookie) & fm->cookie_mask) {
        return false;
    }

    /* Actions are not in the TCAM. */
    if (fm->command >= OFPFC_DELETE) {
        classifier_remove_assert(&s->cls, &flow->cr);
        add_step(s, flow, true, i);
    } else if (fm->modify_cookie) {
        CONST_CAST(struct table_flow *, flow)->origin.cookie = fm->new_cookie;
    }
    return true;
}

/* Returns true if modify or delete 'fm' applies to any flow. */
static bool
change_flows(struct script *s, const struct ofputil_flow_mod *fm, size_t i)
{
    const struct table_flow *flow;
    struct cls_rule target;
    bool any = false;

    cls_rule_init_from_minimatch(&target, &fm->match, fm->priority);
    if (fm->command == OFPFC_MODIFY_STRICT
        || fm->command == OFPFC_DELETE_STRICT) {
        flow = CONTAINER_OF(classifier_find_rule_exactly(&s->cls, &target,
                                                         OVS_VERSION_MIN),
                            struct table_flow, cr);
        any = change_flow(s, flow, fm, i);
    } else {
        CLS_FOR_EACH_TARGET (flow, cr, &s->cls, &target, OVS_VERSION_MIN) {
            any |= change_flow(s, flow, fm, i);
        }
    }
    cls_rule_destroy(&target);
    return any;
}

static void
add_input(struct script *s, const struct input *input,
          const struct scenario *scenario)
{
    for (size_t i = 0; i < input->file.n; i++) {
        const struct ofputil_flow_mod *fm = &input->file.fms[i];
        bool all_tables = fm->table_id == OFPTT_ALL;
        bool adds_here = (all_tables ? 0 : fm->table_id) == scenario->table_id;

        if (!adds_here && (!all_tables || fm->command == OFPFC_ADD)) {
            continue;
        } else if (fm->out_port != OFPP_ANY || fm->out_group != OFPG_ANY
                   || fm->match.tun_md) {
            ovs_fatal(0, "%s:%d: %s is not supported", input->name,
                      input->file.lines[i], fm->match.tun_md ? "tun_metadata"
                      : "out_port or out_group");
        }

        /* In OpenFlow 1.0, ovs-ofctl's default, a modify may add. */
        if (fm->command == OFPFC_ADD
            || (!change_flows(s, fm, i) && fm->command < OFPFC_DELETE
                && !fm->cookie_mask && adds_here)) {
            add_flow(s, input, i, scenario->n_slots);
        }
    }
}

/* A program has one scenario, so this builds its script once. */
static const struct script *
get_script(const struct scenario *scenario)
{
    static struct script *s;

    if (!s) {
        s = xzalloc(sizeof *s);
        classifier_init(&s->cls, flow_segment_u64s);
        add_input(s, &scenario->flows, scenario);
        s->n_initial = s->n;
        add_input(s, &scenario->updates, scenario);
    }
    return s;
}

/* Stores how many flows the table ends up with, and the most that it ever has.
 * Returns NULL if they fit, otherwise a message for the caller to free. */
char *
scenario_count(const struct scenario *scenario, size_t *n_flows, size_t *peak)
{
    const struct script *s = get_script(scenario);

    *n_flows = classifier_count(&s->cls);
    *peak = s->peak;
    return (!s->first_overflow ? NULL
            : xasprintf("%s:%d: this flow does not fit in %"PRIuSIZE" slots; "
                        "the table needs %"PRIuSIZE,
                        s->first_overflow->input->name,
                        s->first_overflow->line, scenario->n_slots, s->peak));
}

static void
stage(struct tcam *tcam, const struct step *step)
{
    const struct cls_rule *cr = &step->flow->cr;

    if (step->removes) {
        tcam_remove(tcam, tcam_find(tcam, &cr->match, cr->priority));
    } else {
        tcam_add(tcam, &cr->match, cr->priority, &step->flow->origin);
    }
}

static void
lay_out(struct tcam *tcam, enum layout layout)
{
    size_t n = tcam_count(tcam), size = tcam_size(tcam);
    int *slots = xmalloc(n * sizeof *slots);

    random_set_seed(1);
    for (size_t i = 0, slot = 0; i < n; i++, slot++) {
        if (layout == LAYOUT_SPREAD) {
            slot = (2 * i + 1) * (uint64_t) size / (2 * n);
        }
        while (layout == LAYOUT_RANDOM && random_range(size - slot) >= n - i) {
            slot++;
        }
        slots[i] = slot;
    }
    tcam_commit_layout(tcam, slots);
    free(slots);
}

static struct optimal_search *
prepare_optimum(const struct replay *r, const struct step *step)
{
    const struct table_flow *flow = step->flow;

    if (!r->optimal_msec || step->removes) {
        return NULL;
    } else if (tcam_count(r->tcam) >= OPTIMAL_MAX_ENTRIES) {
        ovs_fatal(0, "%s:%d: --optimal is limited to %d flows",
                  flow->origin.input->name, flow->origin.line,
                  OPTIMAL_MAX_ENTRIES);
    }
    return optimal_search_create(r->tcam, &flow->cr.match, flow->cr.priority);
}

/* The scenario must fit.  The caller must destroy 'r->tcam'. */
void
replay_run(struct replay *r, const struct scenario *scenario)
{
    const struct script *s = get_script(scenario);
    struct word_order order;
    size_t i = 0;

    word_order_init(&order, &s->cls);
    r->tcam = tcam_create(scenario->n_slots, r->algorithm, &order);
    for (; i < s->n_initial; i++) {
        stage(r->tcam, &s->steps[i]);
    }
    lay_out(r->tcam, scenario->layout);

    while (i < s->n) {
        struct optimal_search *search = prepare_optimum(r, &s->steps[i]);
        size_t batch = s->steps[i].update / scenario->batch;

        for (; i < s->n && s->steps[i].update / scenario->batch == batch;
             i++) {
            stage(r->tcam, &s->steps[i]);
        }

        const struct tcam_stats *stats = tcam_get_stats(r->tcam);
        struct tcam_stats before = *stats;
        tcam_commit(r->tcam, r->on_write, r);
        r->max_writes = MAX(r->max_writes, stats->n_writes - before.n_writes);

        if (search) {
            struct optimum optimum = optimal_search_run(
                search, stats->n_moves - before.n_moves, r->optimal_msec);

            r->optimal_moves += optimum.n_moves;
            r->n_unproven += !optimum.proven;
            optimal_search_destroy(search);
        }
    }
}
