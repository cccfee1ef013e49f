/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/replay.h"

#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tcam/optimal.h"
#include "random.h"
#include "util.h"

static void
stage(struct tcam *tcam, const struct step *step)
{
    const struct minimatch *match = &step->flow->cr.match;
    struct minimatch tagged;

    /* A TCAM knows an entry by its match and priority.  Padding is zero in
     * every packet, so a mask there makes another match of the same ones. */
    if (step->tag) {
        struct match m;

        minimatch_expand(match, &m);
        m.wc.masks.pad3 = htonl(step->tag);
        minimatch_init(&tagged, &m);
        match = &tagged;
    }

    if (step->removes) {
        tcam_remove(tcam, tcam_find(tcam, match, step->priority));
    } else {
        tcam_add(tcam, match, step->priority, step->flow);
    }

    if (step->tag) {
        minimatch_destroy(&tagged);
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
prepare_optimum(const struct replay *r, const struct tcam *tcam,
                const struct step *step)
{
    const struct table_flow *flow = step->flow;

    if (!r->optimal_msec || step->removes) {
        return NULL;
    } else if (tcam_count(tcam) >= OPTIMAL_MAX_ENTRIES) {
        ovs_fatal(0, "%s:%d: --optimal is limited to %d flows",
                  flow->input->name, flow->line,
                  OPTIMAL_MAX_ENTRIES);
    }
    return optimal_search_create(tcam, &flow->cr.match, flow->cr.priority);
}

/* Commits the batch that starts at 'step', and returns the step after it. */
static const struct step *
commit_batch(struct replay *r, struct tcam *tcam, const struct step *step)
{
    struct optimal_search *search = prepare_optimum(r, tcam, step);
    const struct policy_table *t = r->table;

    for (size_t batch = step->batch;
         step < &t->steps[t->n_steps] && step->batch == batch; step++) {
        stage(tcam, step);
    }

    const struct tcam_stats *stats = tcam_get_stats(tcam);
    struct tcam_stats before = *stats;
    tcam_commit(tcam, r->on_write, r);
    r->max_writes = MAX(r->max_writes,
                        (stats->n_writes - before.n_writes) * t->span);

    if (search) {
        struct optimum optimum = optimal_search_run(
            search, stats->n_moves - before.n_moves, r->optimal_msec);

        r->optimal_moves += optimum.n_moves * t->span;
        r->n_unproven += !optimum.proven;
        optimal_search_destroy(search);
    }
    return step;
}

/* Replays 't', which must fit, and have no more than TCAM_MAX_SLOTS flows.
 * Returns its TCAM, for the caller to destroy. */
struct tcam *
replay_table(struct replay *r, const struct policy_table *t)
{
    struct word_order order;
    size_t i;

    word_order_init(&order, &t->cls);
    struct tcam *tcam = tcam_create(MAX(1, MIN(t->capacity, TCAM_MAX_SLOTS)),
                                    r->algorithm, &order);
    for (i = 0; i < t->n_initial; i++) {
        stage(tcam, &t->steps[i]);
    }
    lay_out(tcam, r->scenario->layout);

    r->table = t;
    while (i < t->n_steps) {
        i = commit_batch(r, tcam, &t->steps[i]) - t->steps;
    }

    struct tcam_stats stats = *tcam_get_stats(tcam);
    stats.n_writes *= t->span;
    stats.n_moves *= t->span;
    stats.n_erases *= t->span;
    tcam_stats_add(&r->stats, &stats);
    return tcam;
}

/* Replays each table that the updates change, one after another. */
void
replay_run(struct replay *r)
{
    for (size_t i = 0; i < r->scenario->n_tables; i++) {
        const struct policy_table *t = r->scenario->tables[i];

        if (t->n_steps > t->n_initial) {
            tcam_destroy(replay_table(r, t));
        }
    }
}
