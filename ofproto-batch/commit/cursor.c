/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/cursor.h"

#include "heap.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/flow-index.h"
#include "ofproto-batch/commit/rule-copy.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/lib/tree/select.h"
#include "util.h"

/* A request that looks at no more rules than this is done at once. */
#define MAX_RULES_AT_ONCE 4096

/* What is left to read of one subtable.  Its list is in order of serial. */
struct run {
    struct hmap_node node;      /* In the cursor's 'runs_by_subtable'. */
    const struct cls_subtable *subtable;    /* May be gone, unless 'next'. */
    struct rule *next;          /* NULL at the end. */
    struct heap copies;         /* Contains "struct copy"s, oldest on top. */
};

/* Stands in for a rule that was removed. */
struct copy {
    struct heap_node heap_node;
    struct hmap_node hmap_node; /* In the cursor's 'copies_by_serial'. */
    struct rule *rule;
};

struct cursor {
    struct ovs_list node;       /* In the bridge's 'cursors'. */
    struct ofproto *ofproto;
    struct rule_criteria criteria;
    enum cursor_mode mode;
    uint64_t last_serial;       /* Later rules are not for this cursor. */

    struct run *runs;
    size_t n_runs;
    struct hmap runs_by_subtable;
    struct hmap copies_by_serial;

    size_t n_runs_done;
    uint64_t position;          /* Serial passed last in the current run. */
};

static bool
is_by_cookie(const struct rule_criteria *criteria)
{
    return criteria->cookie_mask == OVS_BE64_MAX;
}

/* "All tables" leaves out the hidden ones, except in a request by cookie. */
static bool
selects_table(const struct ofproto *ofproto,
              const struct rule_criteria *criteria, int table_id)
{
    return (criteria->table_id != OFPTT_ALL
            ? criteria->table_id == table_id
            : (!(ofproto->tables[table_id].flags & OFTABLE_HIDDEN)
               || (is_by_cookie(criteria) && criteria->include_readonly)));
}

static bool
selects_rule(const struct cursor *cursor, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule_criteria *criteria = &cursor->criteria;

    return (cursor->mode == CURSOR_UNORDERED
            || (ofproto_rule_passes_filters(rule, criteria)
                && cls_rule_is_loose_match(&rule->cr, &criteria->cr.match)));
}

/* Deciding whether to use a cursor. */

static bool
cookie_is_common(struct ofproto *ofproto, ovs_be64 cookie)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct hindex_node *node = ofproto_first_with_cookie(ofproto,
                                                               cookie);
    for (size_t n = 0; node && n < MAX_RULES_AT_ONCE; n++) {
        node = node->s;
    }
    return node != NULL;
}

/* Returns how many rules in 'cls' a search for 'criteria' has to look at. */
static size_t
count_candidates(const struct classifier *cls,
                 const struct rule_criteria *criteria)
{
    size_t n = cls->n_rules;

    return (n > MAX_RULES_AT_ONCE / 4
            ? MIN(n, tree_count_covered(cls, &criteria->cr, MAX_RULES_AT_ONCE))
            : n);
}

/* Like cursor_is_needed(), for a search that does not use the flow index. */
bool
cursor_is_needed_for_scan(struct ofproto *ofproto,
                          const struct rule_criteria *criteria)
    OVS_REQUIRES(ofproto_mutex)
{
    int id = criteria->table_id;
    size_t n = 0;

    if (id != OFPTT_ALL
        && (id >= ofproto->n_tables || ofproto->tables[id].flags)) {
        return false;
    } else if (is_by_cookie(criteria)) {
        return cookie_is_common(ofproto, criteria->cookie);
    } else if (slices_are_forced()) {
        return true;
    } else if (id != OFPTT_ALL) {
        n = count_candidates(&ofproto->tables[id].cls, criteria);
    } else {
        for (id = 0; id < ofproto->n_tables && n <= MAX_RULES_AT_ONCE; id++) {
            n += count_candidates(&ofproto->tables[id].cls, criteria);
        }
    }
    return n > MAX_RULES_AT_ONCE;
}

/* Returns true if the non-strict 'criteria' are valid, and finding their rules
 * at once would take too long. */
bool
cursor_is_needed(struct ofproto *ofproto, const struct rule_criteria *criteria)
    OVS_REQUIRES(ofproto_mutex)
{
    int id = criteria->table_id;

    return ((id == OFPTT_ALL || id < ofproto->n_tables)
            && !flow_index_answers(ofproto, criteria)
            && cursor_is_needed_for_scan(ofproto, criteria));
}

/* Runs. */

/* A reader is about to need the parts of 'rule', and then the rule after it.
 * Fetching those overlaps with its work on the rule before. */
static void
prefetch_ahead(const struct rule *rule)
{
    const char *after = (const char *) CONTAINER_OF(
        rculist_next_protected(&rule->cr.node), struct rule, cr.node);

    /* The provider's counters come after the rule. */
    ovs_prefetch_range(after, sizeof *rule + 2 * CACHE_LINE_SIZE);
    ovs_prefetch_range(rule->cr.match.flow, 2 * CACHE_LINE_SIZE);
    ovs_prefetch_range(rule->actions, 2 * CACHE_LINE_SIZE);
}

/* Makes the rule after 'node', in the list of 'run', its next one. */
static void
run_move_past(const struct cursor *cursor, struct run *run,
              const struct rculist *node)
{
    node = rculist_next_protected(node);
    run->next = NULL;
    if (node != subtable_rules(run->subtable)) {
        struct rule *rule = CONTAINER_OF(node, struct rule, cr.node);

        if (rule->serial <= cursor->last_serial) {
            run->next = rule;
            prefetch_ahead(rule);
        }
    }
}

static void
add_run(struct cursor *cursor, const struct cls_subtable *subtable,
        size_t *allocated)
{
    if (cursor->n_runs >= *allocated) {
        cursor->runs = x2nrealloc(cursor->runs, allocated,
                                  sizeof *cursor->runs);
    }

    struct run *run = &cursor->runs[cursor->n_runs++];
    run->subtable = subtable;
    heap_init(&run->copies);
    run_move_past(cursor, run, subtable_rules(subtable));
}

static void
add_runs(struct cursor *cursor, const struct classifier *cls,
         size_t *allocated)
{
    const struct minimask *wanted = cursor->criteria.cr.match.mask;
    const struct cls_subtable *subtable;

    if (cursor->mode == CURSOR_UNORDERED) {
        SUBTABLE_FOR_EACH_UNORDERED (subtable, cls) {
            add_run(cursor, subtable, allocated);
        }
        return;
    }

    PVECTOR_FOR_EACH (subtable, &cls->subtables) {
        if (!minimask_has_extra(subtable_mask(subtable), wanted)) {
            add_run(cursor, subtable, allocated);
        }
    }
}

/* Returns the run that has 'rule', if 'cursor' is yet to get to 'rule'. */
static struct run *
find_run_ahead(const struct cursor *cursor, const struct rule *rule)
{
    if (rule->serial > cursor->last_serial) {
        return NULL;
    }

    const struct cls_subtable *subtable = classifier_find_subtable(
        &cursor->ofproto->tables[rule->table_id].cls, rule->cr.match.mask);
    const struct run *current = &cursor->runs[cursor->n_runs_done];
    struct run *run;

    HMAP_FOR_EACH_IN_BUCKET (run, node, hash_pointer(subtable, 0),
                             &cursor->runs_by_subtable) {
        if (run->subtable == subtable) {
            return (run > current
                    || (run == current && rule->serial > cursor->position)
                    ? run : NULL);
        }
    }
    return NULL;
}

/* Copies. */

static const struct rule *
first_copy(const struct run *run)
{
    return (heap_is_empty(&run->copies) ? NULL
            : CONTAINER_OF(heap_max(&run->copies), struct copy,
                           heap_node)->rule);
}

static bool
has_copy(const struct cursor *cursor, const struct rule *rule)
{
    const struct copy *copy;

    HMAP_FOR_EACH_WITH_HASH (copy, hmap_node, hash_uint64(rule->serial),
                             &cursor->copies_by_serial) {
        if (copy->rule->serial == rule->serial) {
            return true;
        }
    }
    return false;
}

static void
push_copy(struct cursor *cursor, struct run *run, struct rule *rule)
{
    struct copy *copy = xmalloc(sizeof *copy);

    ofproto_rule_ref(rule);
    copy->rule = rule;
    heap_insert(&run->copies, &copy->heap_node, UINT64_MAX - rule->serial);
    hmap_insert(&cursor->copies_by_serial, &copy->hmap_node,
                hash_uint64(rule->serial));
}

/* RCU keeps the result until this thread quiesces. */
static struct rule *
pop_copy(struct cursor *cursor, struct run *run)
{
    struct copy *copy = CONTAINER_OF(heap_max(&run->copies), struct copy,
                                     heap_node);
    struct rule *rule = copy->rule;

    heap_remove(&run->copies, &copy->heap_node);
    hmap_remove(&cursor->copies_by_serial, &copy->hmap_node);
    free(copy);
    ofproto_rule_unref(rule);
    return rule;
}

/* Cursors. */

/* Returns a cursor over the rules that 'criteria' select, non-strictly. */
struct cursor *
cursor_open(struct ofproto *ofproto, const struct rule_criteria *criteria,
            enum cursor_mode mode)
    OVS_REQUIRES(ofproto_mutex)
{
    struct cursor *cursor = xzalloc(sizeof *cursor);
    size_t allocated = 0;

    ovs_assert(mode != CURSOR_READ || !ofproto->commit.open);
    ovs_list_push_back(&ofproto->commit.cursors, &cursor->node);
    cursor->ofproto = ofproto;
    memcpy(&cursor->criteria, criteria, sizeof *criteria);
    cls_rule_clone(&cursor->criteria.cr, &criteria->cr);
    cursor->mode = mode;
    cursor->last_serial = ofproto->commit.last_serial;

    for (int i = 0; i < ofproto->n_tables; i++) {
        if (selects_table(ofproto, criteria, i)) {
            add_runs(cursor, &ofproto->tables[i].cls, &allocated);
        }
    }

    hmap_init(&cursor->copies_by_serial);
    hmap_init(&cursor->runs_by_subtable);
    for (size_t i = 0; i < cursor->n_runs; i++) {
        hmap_insert(&cursor->runs_by_subtable, &cursor->runs[i].node,
                    hash_pointer(cursor->runs[i].subtable, 0));
    }
    return cursor;
}

static struct cursor *
open_catchall(struct ofproto *ofproto, enum cursor_mode mode)
    OVS_REQUIRES(ofproto_mutex)
{
    struct match match = MATCH_CATCHALL_INITIALIZER;
    struct rule_criteria criteria = {
        .table_id = OFPTT_ALL,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };

    cls_rule_init(&criteria.cr, &match, 0);
    struct cursor *cursor = cursor_open(ofproto, &criteria, mode);
    cls_rule_destroy(&criteria.cr);
    return cursor;
}

/* Returns a cursor that reads every rule that controllers can see. */
struct cursor *
cursor_open_all(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    return open_catchall(ofproto, CURSOR_READ);
}

/* Returns a cursor over every rule outside the hidden tables, even a staged
 * one, in no particular order.  It skips a rule that was removed meanwhile.
 * If a transaction is open, that must not revert while the cursor lasts. */
struct cursor *
cursor_open_unordered(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    return open_catchall(ofproto, CURSOR_UNORDERED);
}

/* Returns the next rule, which is valid until this thread quiesces.  Returns
 * NULL if 'cursor' is done or 'slice' is over. */
struct rule *
cursor_next(struct cursor *cursor, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    while (!cursor_is_done(cursor)) {
        struct run *run = &cursor->runs[cursor->n_runs_done];
        const struct rule *copy = first_copy(run);
        struct rule *rule = run->next;

        if (!rule && !copy) {
            cursor->n_runs_done++;
            cursor->position = 0;
            continue;
        } else if (slice->over) {
            break;
        }
        slice_spend(slice, 1);

        /* A rule and its copy are both here until the rule is unlinked, and
         * for good if its removal was reverted. */
        if (rule && (!copy || rule->serial <= copy->serial)) {
            run_move_past(cursor, run, &rule->cr.node);
        }
        if (copy && (!rule || copy->serial <= rule->serial)) {
            cursor->position = copy->serial;
            return pop_copy(cursor, run);
        }

        cursor->position = rule->serial;
        if (rule->state == RULE_INSERTED && selects_rule(cursor, rule)) {
            return rule;
        }
    }
    return NULL;
}

/* Returns true once cursor_next() has found that no rule is left. */
bool
cursor_is_done(const struct cursor *cursor)
{
    return cursor->n_runs_done == cursor->n_runs;
}

/* Destroys 'cursor', which need not be done. */
void
cursor_close(struct cursor *cursor)
    OVS_REQUIRES(ofproto_mutex)
{
    for (size_t i = 0; i < cursor->n_runs; i++) {
        while (first_copy(&cursor->runs[i])) {
            pop_copy(cursor, &cursor->runs[i]);
        }
        heap_destroy(&cursor->runs[i].copies);
    }
    ovs_list_remove(&cursor->node);
    cls_rule_destroy(&cursor->criteria.cr);
    hmap_destroy(&cursor->copies_by_serial);
    hmap_destroy(&cursor->runs_by_subtable);
    free(cursor->runs);
    free(cursor);
}

/* Call just before 'rule' goes into its classifier without being installed. */
void
cursors_number_rule(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    rule->serial = ++rule->ofproto->commit.last_serial;
}

/* Call just before 'rule' is installed, and when its removal is reverted. */
void
cursors_rule_inserted(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    if (rule->state == RULE_INITIALIZED) {
        cursors_number_rule(rule);
    }
    if (rule->ofproto->commit.index) {
        flow_index_insert(rule->ofproto->commit.index, rule);
    }
}

/* Call when 'rule' is deleted or replaced, even if that may be reverted.  Also
 * takes it out of the flow index. */
void
cursors_rule_removed(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *copy = NULL;
    struct cursor *cursor;

    if (rule->ofproto->commit.index) {
        flow_index_remove(rule->ofproto->commit.index, rule);
    }

    LIST_FOR_EACH (cursor, node, &rule->ofproto->commit.cursors) {
        struct run *run = (cursor->mode == CURSOR_READ
                           ? find_run_ahead(cursor, rule) : NULL);

        if (run && selects_rule(cursor, rule) && !has_copy(cursor, rule)) {
            if (!copy) {
                copy = rule_copy_for_reading(rule);
            }
            push_copy(cursor, run, copy);
        }
    }
    ofproto_rule_unref(copy);
}

/* Call just before 'rule' leaves its classifier, unless that reverts it.  No
 * cursor is at a rule that is reverted. */
void
cursors_rule_unlinking(const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct cursor *cursor;

    LIST_FOR_EACH (cursor, node, &rule->ofproto->commit.cursors) {
        struct run *run = find_run_ahead(cursor, rule);

        if (run && run->next == rule) {
            run_move_past(cursor, run, &rule->cr.node);
        }
    }
}
