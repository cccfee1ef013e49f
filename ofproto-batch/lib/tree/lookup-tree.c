/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/lookup-tree.h"

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/tree/build.h"
#include "ofproto-batch/lib/tree/lookup-tree-private.h"
#include "ofproto-batch/lib/tree/pace.h"
#include "ofproto-batch/lib/tree/search.h"
#include "openvswitch/poll-loop.h"

/* A recent tree takes about as long to search as a subtable does. */
#define SUBTABLES_PER_RECENT_TREE 8
#define MIN_RECENT_TREES 4

/* Lets empty classifier 'cls' have lookup trees, in automatic mode, until
 * lookup_tree_destroy().  Each of its rules takes 'rule_size' bytes
 * elsewhere.  Other threads may be looking packets up in 'cls'. */
void
lookup_tree_create(struct classifier *cls, size_t rule_size)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;
    if (ovsthread_once_start(&once)) {
        tree_search_set_isa(NULL);
        ovsthread_once_done(&once);
    }

    ovs_assert(classifier_is_empty(cls) && !cls->tree);
    struct lookup_tree *t = xzalloc(sizeof *t);
    t->cls = cls;
    t->rule_size = rule_size;
    worker_job_init(&t->job, rebuild_run);
    ovs_mutex_init(&t->mutex);
    t->mode = LOOKUP_TREE_AUTO;
    t->n_ids = t->first_free_id = 1;
    t->min_conj_priority = t->new_conj_priority = INT_MAX;

    /* A lookup that sees the pointer must see what it points to. */
    atomic_thread_fence(memory_order_release);
    cls->tree = t;
}

/* Call just before destroying the classifier, once no lookup is running. */
void
lookup_tree_destroy(struct lookup_tree *t)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    if (t) {
        lookup_tree_set_mode(t, LOOKUP_TREE_NEVER);
        worker_cancel(&t->job);
        t->cls->tree = NULL;
        ovs_mutex_destroy(&t->mutex);
        free(t->subtables);
        free(t);
    }
}

/* Views. */

/* Publishes a new view of 't->tree', or none if that is null. */
void
lookup_tree_update_view(struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    struct tree_view *old = t->view;

    t->view = NULL;
    if (t->tree) {
        t->view = view_create(t->tree, t->built_seq, &t->cls->subtables,
                              t->n_ids);
        atomic_init(&t->view->min_conj_priority, t->min_conj_priority);
        view_set_recent(t->view, recent_list_trees(t->recent));
    }
    ovsrcu_set(&t->lookup_view, t->serves_lookups ? t->view : NULL);
    if (old) {
        ovsrcu_postpone(view_destroy, old);
    }
}

/* Goes back to having no tree. */
void
lookup_tree_drop(struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    struct tree *old = t->tree;

    if (old) {
        t->tree = NULL;
        t->serves_lookups = false;
        lookup_tree_update_view(t);

        ovsrcu_postpone(tree_destroy, old);
        recent_destroy(t->recent);
        t->recent = NULL;
    }
}

static void
follow_subtable_order(struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    if (t->view && !view_has_order(t->view, &t->cls->subtables)) {
        lookup_tree_update_view(t);
    }
}

/* Changes to the classifier. */

static void
allocate_id(struct lookup_tree *t, struct cls_subtable *subtable)
    OVS_REQUIRES(t->mutex)
{
    size_t id = t->first_free_id;

    while (id < t->n_ids && t->subtables[id]) {
        id++;
    }
    while (id >= t->allocated_ids) {
        t->subtables = x2nrealloc(t->subtables, &t->allocated_ids,
                                  sizeof *t->subtables);
    }

    t->subtables[id] = subtable;
    t->first_free_id = id + 1;
    t->n_ids = MAX(t->n_ids, id + 1);
    t->n_subtables++;
    subtable_state(subtable)->id = id;
}

static void
free_id(struct lookup_tree *t, struct cls_subtable *subtable)
    OVS_REQUIRES(t->mutex)
{
    size_t id = subtable_state(subtable)->id;

    subtable_state(subtable)->id = 0;
    t->n_subtables--;
    t->subtables[id] = NULL;
    t->first_free_id = MIN(t->first_free_id, id);
    while (t->n_ids > t->first_free_id && !t->subtables[t->n_ids - 1]) {
        t->n_ids--;
    }
}

static void
note_change(struct lookup_tree *t, struct cls_subtable *subtable)
    OVS_REQUIRES(t->mutex)
{
    pace_note_change();
    subtable_state(subtable)->last_change = ++t->seq;
    if (t->view) {
        follow_subtable_order(t);
        view_mark_changed(t->view, subtable);
    }
}

static void
note_conjunction(struct lookup_tree *t, int priority)
    OVS_REQUIRES(t->mutex)
{
    t->new_conj_priority = MIN(t->new_conj_priority, priority);
    t->min_conj_priority = MIN(t->min_conj_priority, priority);
    if (t->view) {
        atomic_store(&t->view->min_conj_priority, t->min_conj_priority);
    }
}

/* Makes lookups find 'rule', although the tree does not have it. */
static void
note_new_match(struct lookup_tree *t, struct cls_subtable *subtable,
               const struct cls_rule *rule)
    OVS_REQUIRES(t->mutex)
{
    size_t max_trees = MAX(t->n_subtables / SUBTABLES_PER_RECENT_TREE,
                           MIN_RECENT_TREES);

    if (t->serves_lookups
        && subtable_state(subtable)->id <= TREE_MAX_ID
        && subtable_state(subtable)->last_dirtied <= t->started_seq
        && recent_add(t->recent, max_trees, &rule->match,
                      tree_key_make(rule->priority, TREE_PRECEDENCE_FIRST,
                                    subtable_state(subtable)->id), t->seq)) {
        view_set_recent(t->view, recent_list_trees(t->recent));
    } else {
        t->last_dirtied = t->seq;
        subtable_state(subtable)->last_dirtied = t->seq;
        if (t->view) {
            view_mark_dirty(t->view, subtable);
        }
    }
}

/* Call after inserting 'new' in 'subtable', and before quiescing.  'head' is
 * the highest rule that had the same match before, and 'replaced' the one that
 * 'new' took the place of, if any. */
void
lookup_tree_inserted(struct lookup_tree *t, struct cls_subtable *subtable,
                     struct cls_match *new, const struct cls_match *head,
                     const struct cls_match *replaced)
{
    if (!t) {
        return;
    }

    ovs_mutex_lock(&t->mutex);
    if (!subtable_state(subtable)->id) {
        allocate_id(t, subtable);
    }
    note_change(t, subtable);
    cls_match_set_serial(new, replaced ? cls_match_serial(replaced) : t->seq);
    t->n_rules += !replaced;

    if (cls_match_is_clause(new)) {
        note_conjunction(t, cls_match_priority(new));
    }
    if (!head || cls_match_priority(head) < cls_match_priority(new)) {
        note_new_match(t, subtable, cls_match_rule(new));
    }
    rebuild_if_worthwhile(t, false);
    ovs_mutex_unlock(&t->mutex);
}

/* Call after removing a rule from 'subtable', and before quiescing. */
void
lookup_tree_removed(struct lookup_tree *t, struct cls_subtable *subtable)
{
    if (!t) {
        return;
    }

    ovs_mutex_lock(&t->mutex);
    note_change(t, subtable);
    t->n_rules--;
    if (!subtable_n_matches(subtable)) {
        free_id(t, subtable);
    }
    rebuild_if_worthwhile(t, false);
    ovs_mutex_unlock(&t->mutex);
}

/* Call after publishing deferred changes, and before quiescing. */
void
lookup_tree_published(struct lookup_tree *t)
{
    if (t) {
        ovs_mutex_lock(&t->mutex);
        follow_subtable_order(t);
        ovs_mutex_unlock(&t->mutex);
    }
}

/* Settings. */

static void
reconfigure(struct lookup_tree *t)
    OVS_REQUIRES(t->mutex)
{
    t->seq++;
    t->reconfigured = true;
    rebuild_if_worthwhile(t, false);
}

/* Call after changing the fields that the classifier tracks by prefix. */
void
lookup_tree_prefixes_changed(struct lookup_tree *t)
{
    if (t) {
        ovs_mutex_lock(&t->mutex);
        reconfigure(t);
        ovs_mutex_unlock(&t->mutex);
    }
}

void
lookup_tree_set_mode(struct lookup_tree *t, enum lookup_tree_mode mode)
{
    ovs_mutex_lock(&t->mutex);
    if (mode != t->mode) {
        t->mode = mode;
        t->why_not = NULL;
        if (mode == LOOKUP_TREE_NEVER) {
            /* A tree in the making would need the recent ones. */
            t->abandoned = true;
            lookup_tree_drop(t);
        }
        reconfigure(t);
    }
    ovs_mutex_unlock(&t->mutex);
}

/* Progress. */

/* Returns true if packets are now looked up with a tree. */
bool
lookup_tree_serves(const struct lookup_tree *t)
{
    return t && ovsrcu_get(struct tree_view *, &t->lookup_view);
}

void
lookup_tree_get_stats(struct lookup_tree *t, struct lookup_tree_stats *stats)
{
    ovs_mutex_lock(&t->mutex);
    *stats = (struct lookup_tree_stats) {
        .has_tree = t->tree != NULL,
        .why_not = t->why_not,
        .serves_lookups = t->serves_lookups,
        .n_rules = t->n_rules,
        .n_masks = t->n_subtables,
        .build_usec = t->build_usec,
        .n_builds = t->n_builds,
        .n_pending = t->seq - t->built_seq,
    };
    atomic_read_relaxed(&t->n_fallbacks, &stats->n_fallbacks);
    if (t->tree) {
        unsigned int n_dirty;

        atomic_read_relaxed(&t->view->n_dirty, &n_dirty);
        stats->n_dirty = n_dirty;
        stats->depth = t->tree->depth;
        stats->n_bytes = view_n_bytes(t->view);
    }
    ovs_mutex_unlock(&t->mutex);
}

/* Has any build that the changes so far call for start without delay.  Returns
 * a ticket for lookup_tree_is_current(). */
uint64_t
lookup_tree_hurry(struct lookup_tree *t)
{
    ovs_mutex_lock(&t->mutex);
    rebuild_if_worthwhile(t, true);
    uint64_t ticket = t->n_started + (t->request != REQUEST_NONE);
    ovs_mutex_unlock(&t->mutex);

    return ticket;
}

/* Returns true once the builds that 'ticket' stands for are done.  Otherwise,
 * makes poll_block() wake up when they might be. */
bool
lookup_tree_is_current(struct lookup_tree *t, uint64_t ticket)
{
    uint64_t progress = worker_read_progress();

    ovs_mutex_lock(&t->mutex);
    bool current = t->n_finished >= ticket;
    ovs_mutex_unlock(&t->mutex);

    if (!current) {
        worker_wait_progress(progress);
    }
    return current;
}

/* Blocks, and may quiesce, until the tree has the changes so far. */
void
lookup_tree_sync(struct lookup_tree *t)
{
    uint64_t ticket = lookup_tree_hurry(t);

    while (!lookup_tree_is_current(t, ticket)) {
        poll_block();
    }
}
