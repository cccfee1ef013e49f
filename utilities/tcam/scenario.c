/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/scenario.h"

#include "flow.h"
#include "util.h"

static void
flow_list_append(struct flow_list *list, const struct table_flow *flow)
{
    if (list->n >= list->allocated) {
        list->flows = x2nrealloc(list->flows, &list->allocated,
                                 sizeof *list->flows);
    }
    list->flows[list->n++] = flow;
}

static int
compare_flows(const void *a_, const void *b_)
{
    const struct table_flow *a = *(const struct table_flow *const *) a_;
    const struct table_flow *b = *(const struct table_flow *const *) b_;

    return (a->cr.priority != b->cr.priority ? b->cr.priority - a->cr.priority
            : (a->serial > b->serial) - (a->serial < b->serial));
}

/* Initializes 'list' with the flows in 't', from the highest priority down,
 * and older ones first.  The caller must free 'list->flows'. */
void
policy_table_list(const struct policy_table *t, struct flow_list *list)
{
    const struct table_flow *flow;

    *list = (struct flow_list) { .n = 0 };
    CLS_FOR_EACH (flow, cr, &t->cls) {
        flow_list_append(list, flow);
    }
    if (list->n) {
        qsort(list->flows, list->n, sizeof *list->flows, compare_flows);
    }
}

/* Appends 'step' to those of 't'. */
void
policy_table_add_step(struct policy_table *t, struct step step)
{
    if (t->n_steps >= t->allocated_steps) {
        t->steps = x2nrealloc(t->steps, &t->allocated_steps, sizeof *t->steps);
    }
    t->steps[t->n_steps++] = step;
}

/* Applying one line to one table. */

struct update {
    const struct input *input;
    int line;
    const struct ofputil_flow_mod *fm;
    size_t batch;
};

static struct table_flow *
find_flow(const struct policy_table *t, const struct ofputil_flow_mod *fm)
{
    const struct cls_rule *cr = classifier_find_minimatch_exactly(
        &t->cls, &fm->match, fm->priority, OVS_VERSION_MIN);

    return cr ? CONTAINER_OF(cr, struct table_flow, cr) : NULL;
}

static void
add_flow(struct policy_table *t, const struct update *u)
{
    const struct ofputil_flow_mod *fm = u->fm;
    struct table_flow *flow = find_flow(t, fm);

    if (!flow) {
        flow = xzalloc(sizeof *flow);
        flow->input = u->input;
        flow->line = u->line;
        flow->serial = t->n_steps;
        cls_rule_init_from_minimatch(&flow->cr, &fm->match, fm->priority);
        classifier_insert(&t->cls, &flow->cr, OVS_VERSION_MIN, NULL, 0);
        key_add(&t->key, &fm->match);
        policy_table_add_step(t, (struct step) {
            .flow = flow, .batch = u->batch, .priority = fm->priority,
        });
        if (classifier_count(&t->cls) > t->peak.n) {
            flow_list_append(&t->peak, flow);
        }
    }
    flow->cookie = fm->new_cookie;
    flow->actions = fm;
}

static void
remove_flow(struct policy_table *t, const struct table_flow *flow,
            size_t batch)
{
    classifier_remove_assert(&t->cls, &flow->cr);
    policy_table_add_step(t, (struct step) {
        .flow = flow, .removes = true, .batch = batch,
        .priority = flow->cr.priority,
    });
}

/* Returns true if modify or delete 'u' applies to 'flow'. */
static bool
change_flow(struct policy_table *t, struct table_flow *flow,
            const struct update *u)
{
    const struct ofputil_flow_mod *fm = u->fm;

    if (!flow || (flow->cookie ^ fm->cookie) & fm->cookie_mask) {
        return false;
    }

    /* Actions are not in the TCAM, so a modify is no step. */
    if (fm->command >= OFPFC_DELETE) {
        remove_flow(t, flow, u->batch);
    } else {
        flow->actions = fm;
        if (fm->modify_cookie) {
            flow->cookie = fm->new_cookie;
        }
    }
    return true;
}

/* Returns true if modify or delete 'u' applies to any flow. */
static bool
change_flows(struct policy_table *t, const struct update *u)
{
    const struct ofputil_flow_mod *fm = u->fm;
    struct table_flow *flow;
    struct cls_rule target;
    bool any = false;

    if (fm->command == OFPFC_MODIFY_STRICT
        || fm->command == OFPFC_DELETE_STRICT) {
        return change_flow(t, find_flow(t, fm), u);
    }

    cls_rule_init_from_minimatch(&target, &fm->match, fm->priority);
    CLS_FOR_EACH_TARGET (flow, cr, &t->cls, &target, OVS_VERSION_MIN) {
        any |= change_flow(t, flow, u);
    }
    cls_rule_destroy(&target);
    return any;
}

/* 'may_add' says whether 't' is where a flow that 'u' adds belongs. */
static void
apply(struct policy_table *t, const struct update *u, char sign, bool may_add)
{
    const struct ofputil_flow_mod *fm = u->fm;

    if (sign == '-') {
        struct table_flow *flow = find_flow(t, fm);

        if (!flow || flow->dropped) {
            ovs_fatal(0, "%s:%d: the old policy does not have this flow",
                      u->input->name, u->line);
        }
        flow->dropped = true;
    } else if (fm->command == OFPFC_ADD
               || (!change_flows(t, u) && fm->command < OFPFC_DELETE
                   && !fm->cookie_mask && may_add)) {
        /* In OpenFlow 1.0, ovs-ofctl's default, a modify may add. */
        add_flow(t, u);
    }
}

/* Whole files.  While they load, 'by_id' has the tables. */

static void
use_table(struct policy_table *by_id[], uint8_t id)
{
    if (!by_id[id]) {
        by_id[id] = xzalloc(sizeof *by_id[id]);
        by_id[id]->id = id;
        classifier_init(&by_id[id]->cls, flow_segment_u64s);
    }
}

/* Returns true if 'u', which is for table 'id', can be planned.  Otherwise
 * warns or exits. */
static bool
check_supported(const struct scenario *s, const struct update *u, int id)
{
    const struct ofputil_flow_mod *fm = u->fm;
    const char *what = (fm->match.tun_md ? "tun_metadata"
                        : fm->out_port != OFPP_ANY || fm->out_group != OFPG_ANY
                        ? "out_port or out_group" : NULL);

    if (what && id && s->chosen_by_default) {
        ovs_error(0, "%s:%d: leaving out this line: %s is not supported",
                  u->input->name, u->line, what);
    } else if (what) {
        ovs_fatal(0, "%s:%d: %s is not supported", u->input->name, u->line,
                  what);
    }
    return !what;
}

/* Applies the lines of 'input' that have 'sign'. */
static void
apply_input(const struct scenario *s, struct policy_table *by_id[],
            const struct input *input, char sign)
{
    for (size_t i = 0; i < input->n; i++) {
        const struct ofputil_flow_mod *fm = &input->lines[i].fm;
        struct update u = { input, input->numbers[i], fm, i / s->batch };
        int home = fm->table_id == OFPTT_ALL ? 0 : fm->table_id;
        bool everywhere = (fm->table_id == OFPTT_ALL
                           && fm->command != OFPFC_ADD);

        if (input->lines[i].sign != sign) {
            continue;
        }
        if (s->chosen[home]) {
            use_table(by_id, home);
        }
        for (int id = home; id <= (everywhere ? OFPTT_MAX : home); id++) {
            if (by_id[id] && check_supported(s, &u, id)) {
                apply(by_id[id], &u, sign, id == home);
            }
        }
    }
}

static void
start_updates(const struct scenario *s, struct policy_table *t)
{
    t->n_initial = t->n_steps;
    t->initial_key_bits = key_bits(&t->key);
    if (scenario_changes_policy(s)) {
        policy_table_list(t, &t->old);
    }

    /* Lowest first: a classifier scans for its new highest priority. */
    for (size_t i = t->old.n; i-- > 0;) {
        if (s->replace || t->old.flows[i]->dropped) {
            remove_flow(t, t->old.flows[i], 0);
        }
    }
}

/* Makes the tables of 's' from its files, or exits.  There is always one: the
 * first that is chosen. */
void
scenario_load(struct scenario *s)
{
    struct policy_table *by_id[N_TABLES] = { NULL };
    int first = 0;

    while (!s->chosen[first]) {
        first++;
    }
    use_table(by_id, first);

    apply_input(s, by_id, &s->flows, 0);
    apply_input(s, by_id, &s->updates, '-');
    for (int id = 0; id < N_TABLES; id++) {
        if (by_id[id]) {
            start_updates(s, by_id[id]);
        }
    }
    apply_input(s, by_id, &s->updates, s->updates.is_diff ? '+' : 0);

    for (int id = 0; id < N_TABLES; id++) {
        if (by_id[id]) {
            s->tables[s->n_tables++] = by_id[id];
        }
    }
}
