/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/trial.h"

#include "heap.h"
#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/commit/rule-copy.h"
#include "ofproto-batch/commit/rule-parts.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/commit/trial-eviction.h"
#include "util.h"

struct trial_table {
    struct classifier added;    /* The new rules that are still there. */
    unsigned int n_flows;       /* Those, and the installed ones not hidden. */
    struct trial_eviction *eviction;    /* NULL unless it may evict. */
};

struct new_rule {
    struct heap_node node;
    struct rule *rule;
};

struct trial {
    struct ofproto *ofproto;
    struct slice *slice;
    ovs_version_t version;
    struct trial_table *tables;

    struct rule_collection hidden;      /* Installed rules that it removed. */
    size_t n_restored;

    /* Contains "struct new_rule"s, the lowest priority on top.  To take a
     * subtable's highest priority out of a classifier takes a scan. */
    struct heap new_rules;

    /* The Flow-Mod in progress. */
    enum {
        TRIAL_SURVEYING,        /* Before the first, 'cursor' finds victims. */
        TRIAL_IDLE,
        TRIAL_SELECTING,        /* 'cursor' adds to 'selected'. */
        TRIAL_CHANGING,
    } phase;
    struct cursor *cursor;
    struct rule_collection selected;
    size_t n_changed;
};

/* Returns a trial in 'txn', which must stage nothing else.  Only
 * trial_revert() ends it. */
struct trial *
trial_create(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;
    struct trial *trial = xzalloc(sizeof *trial);

    trial->ofproto = ofproto;
    trial->slice = &txn->slice;
    trial->version = ofproto->tables_version + 1;
    trial->tables = xcalloc(ofproto->n_tables, sizeof *trial->tables);
    trial->phase = TRIAL_IDLE;
    rule_collection_init(&trial->hidden);
    heap_init(&trial->new_rules);

    for (int i = 0; i < ofproto->n_tables; i++) {
        const struct oftable *real = &ofproto->tables[i];
        struct trial_table *table = &trial->tables[i];

        classifier_init(&table->added, NULL);
        table->n_flows = real->n_flows;
        if (real->eviction && real->max_flows != UINT_MAX) {
            table->eviction = trial_eviction_create();
            trial->phase = TRIAL_SURVEYING;
        }
    }
    if (trial->phase == TRIAL_SURVEYING) {
        trial->cursor = cursor_open_unordered(ofproto);
    }
    return trial;
}

/* Changing the tables. */

/* Takes ownership of 'rule'. */
static void
insert_rule(struct trial *trial, struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct trial_table *table = &trial->tables[rule->table_id];
    struct new_rule *new = xmalloc(sizeof *new);

    new->rule = rule;
    heap_insert(&trial->new_rules, &new->node, INT_MAX - rule->cr.priority);
    classifier_insert(&table->added, &rule->cr, trial->version, NULL, 0);
    trial_eviction_add(table->eviction, rule);
    table->n_flows++;
}

static void
remove_rule(struct trial *trial, struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct trial_table *table = &trial->tables[rule->table_id];

    if (rule->state == RULE_INSERTED) {
        cls_rule_make_invisible_in_version(&rule->cr, trial->version);
        rule_collection_add(&trial->hidden, rule);
    } else {
        classifier_remove_assert(&table->added, &rule->cr);
    }
    trial_eviction_remove(table->eviction, rule);
    table->n_flows--;
}

static struct rule *
find_rule(const struct trial *trial, const struct classifier *cls,
          const struct cls_rule *cr)
{
    return rule_from_cls_rule(classifier_find_rule_exactly(cls, cr,
                                                           trial->version));
}

static enum ofperr
check_actions(const struct trial *trial, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule_actions *actions = rule_get_actions(rule);

    return ofproto_check_ofpacts(trial->ofproto, actions->ofpacts,
                                 actions->ofpacts_len);
}

/* Checks that 'rule', which replaces no other, may go in, and makes room. */
static enum ofperr
admit_rule(struct trial *trial, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct oftable *real = &trial->ofproto->tables[rule->table_id];
    struct trial_table *table = &trial->tables[rule->table_id];

    if (rule->flags & OFPUTIL_FF_CHECK_OVERLAP) {
        slice_spend(trial->slice, table->added.n_rules);
        if (classifier_rule_overlaps(&real->cls, &rule->cr, trial->version)
            || classifier_rule_overlaps(&table->added, &rule->cr,
                                        trial->version)) {
            return OFPERR_OFPFMFC_OVERLAP;
        }
    }

    if (table->n_flows >= real->max_flows) {
        struct rule *victim = trial_eviction_choose(table->eviction);

        if (!victim) {
            return OFPERR_OFPFMFC_TABLE_FULL;
        }
        remove_rule(trial, victim);
    }
    return 0;
}

/* The counterpart of add_flow_start() in ofproto.c. */
static enum ofperr
add_flow(struct trial *trial, struct ofproto_flow_mod *ofm)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule = ofm->temp_rule;
    uint8_t id = rule->table_id;

    enum ofperr error = check_actions(trial, rule);
    if (error) {
        return error;
    }

    struct rule *old = find_rule(trial, &trial->tables[id].added, &rule->cr);
    if (!old) {
        old = find_rule(trial, &trial->ofproto->tables[id].cls, &rule->cr);
    }

    if (old) {
        ofm->modify_cookie = true;
        ofproto_rule_inherit(rule, old, ofm);
        remove_rule(trial, old);
    } else {
        error = admit_rule(trial, rule);
    }
    if (!error) {
        insert_rule(trial, rule);
        ofm->temp_rule = NULL;
    }
    return error;
}

/* Deletes or modifies 'old', as 'ofm' says. */
static void
change_rule(struct trial *trial, const struct ofproto_flow_mod *ofm,
            struct rule *old)
    OVS_REQUIRES(ofproto_mutex)
{
    remove_rule(trial, old);
    if (ofm->temp_rule) {
        struct rule *rule = rule_copy(ofm->temp_rule);

        rule_replace_match(rule, old);
        *CONST_CAST(uint8_t *, &rule->table_id) = old->table_id;
        ofproto_rule_inherit(rule, old, ofm);
        insert_rule(trial, rule);
    }
}

/* Selecting the rules to delete or modify. */

static void
select_new_rules(struct trial *trial, const struct rule_criteria *criteria,
                 bool strict, const struct classifier *added)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule;

    if (strict) {
        rule = find_rule(trial, added, &criteria->cr);
        if (rule && ofproto_rule_passes_filters(rule, criteria)) {
            rule_collection_add(&trial->selected, rule);
        }
        return;
    }

    slice_spend(trial->slice, added->n_rules);
    CLS_FOR_EACH_TARGET (rule, cr, added, &criteria->cr, trial->version) {
        if (ofproto_rule_passes_filters(rule, criteria)) {
            rule_collection_add(&trial->selected, rule);
        }
    }
}

/* Initializes 'trial->selected', and opens a cursor if that is to have many
 * more rules. */
static enum ofperr
start_selecting(struct trial *trial, struct rule_criteria *criteria,
                bool strict)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = trial->ofproto;
    enum ofperr error = 0;

    criteria->version = trial->version;
    if (!strict && cursor_is_needed(ofproto, criteria)) {
        rule_collection_init(&trial->selected);
        trial->cursor = cursor_open(ofproto, criteria, CURSOR_WRITE);
    } else {
        error = ofproto_collect_rules(ofproto, criteria, strict,
                                      &trial->selected);
    }

    for (int i = 0; !error && i < ofproto->n_tables; i++) {
        if (trial->tables[i].added.n_rules
            && (criteria->table_id == i || criteria->table_id == OFPTT_ALL)) {
            select_new_rules(trial, criteria, strict, &trial->tables[i].added);
        }
    }
    return error;
}

/* Reads the cursor, if there is one.  Returns false if the slice ended
 * first. */
static bool
read_cursor(struct trial *trial)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule;

    if (!trial->cursor) {
        return true;
    }

    while ((rule = cursor_next(trial->cursor, trial->slice))) {
        if (trial->phase == TRIAL_SURVEYING) {
            trial_eviction_add(trial->tables[rule->table_id].eviction, rule);
        } else if (cls_rule_visible_in_version(&rule->cr, trial->version)) {
            rule_collection_add(&trial->selected, rule);
        }
    }
    if (cursor_is_done(trial->cursor)) {
        cursor_close(trial->cursor);
        trial->cursor = NULL;
    }
    return !trial->cursor;
}

/* Like trial_apply(), for a deletion or a modification. */
static bool
change_flows(struct trial *trial, struct ofproto_flow_mod *ofm,
             enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    bool strict = (ofm->command == OFPFC_MODIFY_STRICT
                   || ofm->command == OFPFC_DELETE_STRICT);

    if (trial->phase == TRIAL_IDLE) {
        if (!strict
            && !indexer_prepare(trial->ofproto, &ofm->criteria,
                                trial->slice)) {
            return false;
        }
        *errorp = start_selecting(trial, &ofm->criteria, strict);
        if (*errorp) {
            return true;
        }
        trial->phase = TRIAL_SELECTING;
    }

    if (trial->phase == TRIAL_SELECTING) {
        if (!read_cursor(trial)) {
            return false;
        } else if (ofm->temp_rule && rule_collection_n(&trial->selected)) {
            *errorp = check_actions(trial, ofm->temp_rule);
        } else if (ofm->temp_rule && ofm->modify_may_add_flow) {
            *errorp = add_flow(trial, ofm);
        }
        trial->phase = TRIAL_CHANGING;
        trial->n_changed = 0;
    }

    struct rule **rules = rule_collection_rules(&trial->selected);
    while (!*errorp
           && trial->n_changed < rule_collection_n(&trial->selected)) {
        if (trial->slice->over) {
            return false;
        }
        change_rule(trial, ofm, rules[trial->n_changed++]);
        slice_spend(trial->slice, 1);
    }
    rule_collection_destroy(&trial->selected);
    trial->phase = TRIAL_IDLE;
    return true;
}

/* Stages 'ofm', from ofproto_flow_mod_prepare(), in 'trial'.  Returns as
 * transaction_apply() does.  One that fails has no effect on the others. */
bool
trial_apply(struct trial *trial, struct ofproto_flow_mod *ofm,
            enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    if (trial->phase == TRIAL_SURVEYING) {
        if (!read_cursor(trial)) {
            return false;
        }
        trial->phase = TRIAL_IDLE;
    }

    *errorp = 0;
    if (ofm->command == OFPFC_ADD) {
        *errorp = add_flow(trial, ofm);
    } else if (!change_flows(trial, ofm, errorp)) {
        return false;
    }
    ofproto_flow_mod_uninit(ofm);
    return true;
}

/* Reverting. */

static void
trial_destroy(struct trial *trial)
    OVS_REQUIRES(ofproto_mutex)
{
    for (int i = 0; i < trial->ofproto->n_tables; i++) {
        classifier_destroy(&trial->tables[i].added);
        trial_eviction_destroy(trial->tables[i].eviction);
    }
    if (trial->cursor) {
        cursor_close(trial->cursor);
    }
    rule_collection_destroy(&trial->hidden);
    heap_destroy(&trial->new_rules);
    free(trial->tables);
    free(trial);
}

/* Reverts 'trial', and then destroys it and returns true.  Returns false if
 * the slice ended first.  The caller must then repeat the call in the next.
 *
 * Adds to 'old_rules' a copy of each installed rule that would have gone or
 * been replaced, and to 'new_rules' each that would have come.  The caller
 * gets the only references to those. */
bool
trial_revert(struct trial *trial, struct rule_collection *old_rules,
             struct rule_collection *new_rules)
    OVS_REQUIRES(ofproto_mutex)
{
    for (; !trial->slice->over; slice_spend(trial->slice, 1)) {
        if (trial->n_restored < rule_collection_n(&trial->hidden)) {
            struct rule **hidden = rule_collection_rules(&trial->hidden);
            struct rule *rule = hidden[trial->n_restored++];

            cls_rule_restore_visibility(&rule->cr);
            rule_collection_add(old_rules, rule_copy_for_reading(rule));
        } else if (!heap_is_empty(&trial->new_rules)) {
            struct new_rule *new = CONTAINER_OF(heap_pop(&trial->new_rules),
                                                struct new_rule, node);
            struct rule *rule = new->rule;

            if (classifier_remove(&trial->tables[rule->table_id].added,
                                  &rule->cr)) {
                rule_collection_add(new_rules, rule);
            } else {
                ofproto_rule_unref(rule);
            }
            free(new);
        } else {
            trial_destroy(trial);
            return true;
        }
    }
    return false;
}
