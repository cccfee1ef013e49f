/* SPDX-License-Identifier: Apache-2.0 */

/* When a table gets a new tree, and how the worker thread puts it in place. */

#include <config.h>

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "coverage.h"
#include "ofproto-batch/lib/tree/build.h"
#include "ofproto-batch/lib/tree/cost.h"
#include "ofproto-batch/lib/tree/lookup-tree-private.h"
#include "ofproto-batch/lib/tree/pace.h"

COVERAGE_DEFINE(lookup_tree_build);

/* Documentation/lookup-trees.rst states the following limits. */

/* In automatic mode, a smaller table is not worth a try.  One that has a tree
 * keeps it down to half of the first two. */
#define MIN_LOOKUP_MASKS 4
#define MIN_LOOKUP_RULES 100
#define MIN_SELECT_RULES 1000

/* Unless its tree serves lookups, a table is looked at again once it has had a
 * change for this many of its rules. */
#define RULES_PER_CHANGE 8

/* A tree that serves lookups is built again soon once it has had a change for
 * this many of its rules.  After fewer, it waits so long for each rule that
 * building takes about a thousandth of the time. */
#define RULES_PER_SERVED_CHANGE 32
#define LAZY_USEC_PER_RULE 1000

/* For what a table's tree takes however few rules it has. */
#define FIXED_BYTES 1024

struct rebuild {
    uint64_t seq;
    size_t n_rules;
    enum lookup_tree_mode mode;
    bool for_lookups;           /* Might it serve them? */
    bool for_selects;
    bool served_lookups;        /* Did the last tree? */

    struct rebuild_source {
        const struct cls_subtable *subtable;
        uint16_t precedence;
        uint16_t id;
    } *sources;
    size_t n_sources;

    int *priorities;            /* Of the subtables, in search order. */
    size_t n_priorities;

    struct match_set matches;
    struct tree *tree;
    const char *why_not;
    bool too_hard;
};

static bool
may_help_lookups(const struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    int slack = t->serves_lookups ? 2 : 1;

    return (t->mode == LOOKUP_TREE_ALWAYS ? t->n_rules > 0
            : (t->mode == LOOKUP_TREE_AUTO
               && t->n_subtables * slack >= MIN_LOOKUP_MASKS
               && t->n_rules * slack >= MIN_LOOKUP_RULES));
}

static bool
may_help_selects(const struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    return (t->mode != LOOKUP_TREE_NEVER && t->n_rules >= MIN_SELECT_RULES
            && t->select_seq && t->seq - t->select_seq < t->n_rules);
}

static enum rebuild_request
choose_request(const struct lookup_tree *t, bool urgent)
    OVS_REQUIRES(t->mutex)
{
    uint64_t n_changes = t->seq - t->started_seq;
    bool has_changed = n_changes && (
        urgent || t->reconfigured
        || (t->serves_lookups && t->last_dirtied > t->started_seq)
        || n_changes >= t->built_rules / (t->serves_lookups
                                          ? RULES_PER_SERVED_CHANGE
                                          : RULES_PER_CHANGE));

    /* Once scanning has cost about as much as a build would, build. */
    if ((has_changed && (t->tree || t->why_not || may_help_lookups(t)))
        || (may_help_selects(t) && t->n_scanned >= t->n_rules
            && t->n_finished == t->n_started
            && (has_changed || !t->too_hard))
        || (urgent && t->request != REQUEST_NONE)) {
        return urgent ? REQUEST_NOW : REQUEST_SOON;
    }
    return n_changes && t->serves_lookups ? REQUEST_LAZY : REQUEST_NONE;
}

/* Has the worker build a new tree, if and when that pays. */
void
rebuild_if_worthwhile(struct lookup_tree *t, bool urgent)
    OVS_REQUIRES(t->mutex)
{
    if (urgent || t->request < REQUEST_SOON) {
        enum rebuild_request request = choose_request(t, urgent);

        if (request > t->request) {
            t->request = request;
            worker_submit(&t->job, request == REQUEST_NOW,
                          request == REQUEST_LAZY
                          ? (long long) t->built_rules * LAZY_USEC_PER_RULE
                          : 0);
        }
    }
}

/* Lists the subtables to build from, and settles their precedences. */
static void
list_subtables(struct lookup_tree *t, struct rebuild *r)
    OVS_REQUIRES(t->mutex)
{
    struct pvector_cursor cursor;
    struct cls_subtable *subtable;

    for (size_t id = 1; id < t->n_ids; id++) {
        if (t->subtables[id]) {
            subtable_state(t->subtables[id])->next_precedence = 0;
        }
    }

    cursor = pvector_cursor_init(&t->cls->subtables, 0, 0);
    r->priorities = xmalloc(cursor.size * sizeof *r->priorities);
    while ((subtable = pvector_cursor_next(&cursor, INT_MIN, 0, 0))) {
        size_t rank = r->n_priorities++;

        r->priorities[rank] = cursor.vector[rank].priority;
        subtable_state(subtable)->next_precedence = tree_precedence(rank);
    }

    r->sources = xmalloc(t->n_subtables * sizeof *r->sources);
    for (size_t id = 1; id < t->n_ids && id <= TREE_MAX_ID; id++) {
        subtable = t->subtables[id];
        if (subtable) {
            uint16_t precedence = subtable_state(subtable)->next_precedence;

            r->sources[r->n_sources++] = (struct rebuild_source) {
                subtable, precedence ? precedence : TREE_PRECEDENCE_FIRST, id
            };
        }
    }
}

static void
rebuild_start(struct lookup_tree *t, struct rebuild *r)
    OVS_REQUIRES(t->mutex)
{
    struct word_order order;

    *r = (struct rebuild) {
        .seq = t->seq,
        .n_rules = t->n_rules,
        .mode = t->mode,
        .for_lookups = may_help_lookups(t),
        .for_selects = may_help_selects(t),
        .served_lookups = t->serves_lookups && !t->reconfigured,
    };
    word_order_init(&order, t->cls);
    match_set_init(&r->matches, &order);
    if (r->for_lookups || r->for_selects) {
        list_subtables(t, r);
    }

    t->started_seq = t->seq;
    t->request = REQUEST_NONE;
    t->reconfigured = t->abandoned = false;
    t->n_started++;
    t->new_conj_priority = INT_MAX;
    if (t->recent) {
        recent_seal(t->recent);
    }
}

/* Needs only 'r', so it holds up neither writers nor RCU. */
static void
rebuild_compile(struct rebuild *r, size_t rule_size)
{
    size_t flow_bytes = r->matches.rule_bytes + r->n_rules * rule_size;
    size_t view_bytes = r->n_sources * sizeof(struct view_subtable);

    COVERAGE_INC(lookup_tree_build);
    r->tree = tree_build(&r->matches,
                         MAX(flow_bytes / 2, view_bytes + FIXED_BYTES)
                         - view_bytes, &r->why_not);
    r->too_hard = !r->tree;

    if (r->tree && r->for_lookups && r->mode == LOOKUP_TREE_AUTO
        && !tree_is_faster(r->tree, &r->matches, r->priorities,
                           r->n_priorities, r->served_lookups)) {
        r->for_lookups = false;
        if (!r->for_selects) {
            tree_destroy(r->tree);
            r->tree = NULL;
            r->why_not = "it would be no faster";
        }
    }
}

static void
install_tree(struct lookup_tree *t, struct rebuild *r)
    OVS_REQUIRES(t->mutex)
{
    struct tree *old = t->tree;

    for (size_t id = 1; id < t->n_ids; id++) {
        if (t->subtables[id]) {
            struct subtable_state *state = subtable_state(t->subtables[id]);

            state->precedence = state->next_precedence;
        }
    }

    if (t->recent) {
        recent_forget(t->recent, r->seq);
        if (memcmp(&t->recent->order, &r->matches.order,
                   sizeof r->matches.order) != 0) {
            recent_seal(t->recent);
            t->recent->order = r->matches.order;
        }
    } else {
        t->recent = recent_create(&r->matches.order);
    }
    t->tree = r->tree;
    t->serves_lookups = r->for_lookups;
    t->min_conj_priority = MIN(r->matches.min_conj_priority,
                               t->new_conj_priority);
    lookup_tree_update_view(t);

    if (old) {
        ovsrcu_postpone(tree_destroy, old);
    }
}

static void
rebuild_finish(struct lookup_tree *t, struct rebuild *r, long long int usec)
    OVS_REQUIRES(t->mutex)
{
    t->n_finished++;
    t->built_seq = r->seq;
    t->built_rules = r->n_rules;
    t->too_hard = r->too_hard;
    t->why_not = NULL;
    t->n_scanned = 0;

    if (t->abandoned) {
        tree_destroy(r->tree);
    } else if (r->tree) {
        install_tree(t, r);
        t->build_usec = usec;
        t->n_builds++;
    } else {
        lookup_tree_drop(t);
        t->why_not = r->why_not;
    }
    rebuild_if_worthwhile(t, false);
}

/* Runs in the worker thread. */
void
rebuild_run(struct worker_job *job)
{
    struct lookup_tree *t = CONTAINER_OF(job, struct lookup_tree, job);
    long long int start = pace_usec();
    struct rebuild r;

    ovsrcu_quiesce_end();
    ovs_mutex_lock(&t->mutex);
    rebuild_start(t, &r);
    ovs_mutex_unlock(&t->mutex);

    for (size_t i = 0; i < r.n_sources; i++) {
        const struct rebuild_source *source = &r.sources[i];

        match_set_add_subtable(&r.matches, source->subtable,
                               source->precedence, source->id);
    }

    if (r.n_sources) {
        ovsrcu_quiesce_start();
        rebuild_compile(&r, t->rule_size);
        ovsrcu_quiesce_end();
    }

    ovs_mutex_lock(&t->mutex);
    rebuild_finish(t, &r, pace_usec() - start);
    ovs_mutex_unlock(&t->mutex);

    match_set_destroy(&r.matches);
    free(r.priorities);
    free(r.sources);
}
