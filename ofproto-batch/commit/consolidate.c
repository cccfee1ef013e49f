/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/consolidate.h"

#include "ofproto-batch/base/prefetch.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/commit/retire.h"
#include "ofproto-batch/commit/rule-parts.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/lib/hash-mix.h"
#include "ofproto/connmgr.h"
#include "util.h"

/* A non-strict Flow-Mod has to search the whole queue, where stock may have an
 * index.  So each flow that is held earns some steps of searching, and once
 * they are used up the queue is inserted instead. */
#define INITIAL_CREDIT 256
#define CREDIT_PER_FLOW 8

/* A flow that is yet to be inserted, in place of any installed flow with the
 * same table, match and priority. */
struct held_flow {
    struct ovs_list queue_node;
    struct hmap_node index_node;

    struct rule *rule;          /* Has its final cookie, timeouts and flags. */
    struct cls_conjunction *conjs;
    size_t n_conjs;
    bool keep_counts;           /* Inherit the installed flow's counters? */
    bool cancelled;             /* Then only 'rule' is still valid. */
    const struct ofp_header *request;
};

/* The queue. */

/* Leaves out the table, because a Flow-Mod may apply to all of them. */
static uint32_t
hash_cls_rule(const struct cls_rule *cr)
{
    const uint64_t *values = miniflow_get_values(cr->match.flow);
    const uint64_t *masks = miniflow_get_values(&cr->match.mask->masks);
    size_t n = miniflow_n_values(cr->match.flow);
    uint64_t hash = cr->priority;

    for (size_t i = 0; i < n; i++) {
        hash = hash_mix64(hash, values[i] ^ (masks[i] >> 1));
    }
    return hash_mix64(hash, 0) >> 32;
}

static struct held_flow *
held_find(const struct consolidator *c, const struct rule *rule, uint32_t hash)
{
    struct held_flow *held;

    HMAP_FOR_EACH_WITH_HASH (held, index_node, hash, &c->index) {
        if (held->rule->table_id == rule->table_id
            && cls_rule_equal(&held->rule->cr, &rule->cr)) {
            return held;
        }
    }
    return NULL;
}

/* Removes 'held', whose flow will now never be seen, and returns its rule.
 * The caller must add that to the bridge's 'to_remove'. */
static struct rule *
held_cancel(struct consolidator *c, struct held_flow *held)
{
    ovs_list_remove(&held->queue_node);
    hmap_remove(&c->index, &held->index_node);
    free(held->conjs);
    held->cancelled = true;
    c->n_saved++;
    return held->rule;
}

/* Moves the new rule in 'ofm' to the back of the queue, which is where ofproto
 * puts even a rule that replaces another.  Destroys 'ofm'. */
static void
hold(struct consolidator *c, struct ofproto_flow_mod *ofm,
     const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct held_flow *held = &c->pool[c->n_used++];
    uint32_t hash = hash_cls_rule(&ofm->temp_rule->cr);

    held->rule = ofm->temp_rule;
    held->conjs = ofm->conjs;
    held->n_conjs = ofm->n_conjs;
    held->keep_counts = ofm->modify_keep_counts;
    held->cancelled = false;
    held->request = request;
    ofm->temp_rule = NULL;
    ofm->conjs = NULL;

    struct held_flow *replaced = held_find(c, held->rule, hash);
    if (replaced) {
        held->keep_counts &= replaced->keep_counts;
        rule_collection_add(c->ofproto->to_remove, held_cancel(c, replaced));
    }
    ovs_list_push_back(&c->queue, &held->queue_node);
    hmap_insert_fast(&c->index, &held->index_node, hash);
    c->credit += CREDIT_PER_FLOW;

    ofconn_report_flow_mod(c->txn->ofconn, ofm->command);
    ofproto_flow_mod_uninit(ofm);
}

static void
held_insert(struct consolidator *c, struct held_flow *held)
    OVS_REQUIRES(ofproto_mutex)
{
    ovs_list_remove(&held->queue_node);
    hmap_remove(&c->index, &held->index_node);

    /* Only a provider's rule_insert() could still refuse. */
    enum ofperr error = transaction_add_rule(c->txn, held->rule, held->conjs,
                                             held->n_conjs, held->keep_counts);
    if (error) {
        ofconn_send_error(c->txn->ofconn, held->request, error);
    }
}

/* In stock, even a flow that is deleted at once creates its subtable or raises
 * its priority.  That moves the subtable in the classifier's order, which is
 * what breaks ties in priority.  So if the cancelled 'rule' would have done
 * so, this inserts it, but visible in no version. */
static void
keep_subtable_order(struct consolidator *c, struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct classifier *cls = &c->ofproto->tables[rule->table_id].cls;
    const struct cls_subtable *subtable
        = classifier_find_subtable(cls, rule->cr.match.mask);

    if (!subtable || rule->cr.priority > subtable_max_priority(subtable)) {
        retire_link_rule(rule);
    }
    slice_spend(&c->txn->slice, 1);
}

/* Empties the queue into the tables.  Returns false if the slice ended. */
static bool
insert_held_flows(struct consolidator *c)
    OVS_REQUIRES(ofproto_mutex)
{
    while (c->n_inserted < c->n_used && !c->txn->slice.over) {
        size_t end = MIN(c->n_inserted + PREFETCH_MAX_RULES, c->n_used);
        struct rule *rules[PREFETCH_MAX_RULES];
        size_t n = 0;

        for (size_t i = c->n_inserted; i < end; i++) {
            if (!c->pool[i].cancelled) {
                rules[n++] = c->pool[i].rule;
            }
        }
        prefetch_for_insertion(rules, n);

        while (c->n_inserted < end && !c->txn->slice.over) {
            struct held_flow *held = &c->pool[c->n_inserted++];

            if (held->cancelled) {
                keep_subtable_order(c, held->rule);
            } else {
                held_insert(c, held);
            }
        }
    }
    return c->n_inserted == c->n_used;
}

/* Returns true if inserting 'rule' into table 'table_id' later is as good as
 * inserting it now. */
static bool
may_hold(const struct consolidator *c, const struct rule *rule,
         uint8_t table_id)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct oftable *table = &c->ofproto->tables[table_id];
    const struct rule_actions *actions = rule_get_actions(rule);

    return (!table->eviction
            && !table->vacancy_event
            && table->n_flows + hmap_count(&c->index) < table->max_flows
            && !actions->has_learn_with_delete
            && !ofproto_check_ofpacts(c->ofproto, actions->ofpacts,
                                      actions->ofpacts_len));
}

/* Selecting held flows. */

static bool
is_strict(const struct ofproto_flow_mod *ofm)
{
    return (ofm->command == OFPFC_MODIFY_STRICT
            || ofm->command == OFPFC_DELETE_STRICT);
}

/* Returns true if the table and the match in 'ofm' cover 'rule'. */
static bool
covers(const struct ofproto_flow_mod *ofm, const struct rule *rule)
{
    const struct rule_criteria *criteria = &ofm->criteria;

    return ((criteria->table_id == OFPTT_ALL
             || criteria->table_id == rule->table_id)
            && (is_strict(ofm)
                ? cls_rule_equal(&rule->cr, &criteria->cr)
                : cls_rule_is_loose_match(&rule->cr, &criteria->cr.match)));
}

/* Returns the next held flow after 'prev' that 'ofm' covers, or the first one
 * if 'prev' is null. */
static struct held_flow *
next_covered(const struct consolidator *c, const struct ofproto_flow_mod *ofm,
             const struct held_flow *prev)
{
    if (is_strict(ofm)) {
        struct hmap_node *node
            = (prev ? hmap_next_with_hash(&prev->index_node)
               : hmap_first_with_hash(&c->index,
                                      hash_cls_rule(&ofm->criteria.cr)));

        for (; node; node = hmap_next_with_hash(node)) {
            struct held_flow *held = CONTAINER_OF(node, struct held_flow,
                                                  index_node);
            if (covers(ofm, held->rule)) {
                return held;
            }
        }
    } else {
        for (struct ovs_list *node = (prev ? prev->queue_node : c->queue).next;
             node != &c->queue; node = node->next) {
            struct held_flow *held = CONTAINER_OF(node, struct held_flow,
                                                  queue_node);
            if (covers(ofm, held->rule)) {
                return held;
            }
        }
    }
    return NULL;
}

/* Pays for a search of 'n_steps', if there is enough credit. */
static bool
may_search(struct consolidator *c, size_t n_steps)
{
    if (n_steps > c->credit) {
        return false;
    }
    c->credit -= n_steps;
    return true;
}

/* Returns the installed rule that 'held' is going to replace, if any. */
static struct rule *
held_replaces(const struct consolidator *c, const struct held_flow *held)
{
    const struct oftable *table = &c->ofproto->tables[held->rule->table_id];

    return rule_from_cls_rule(classifier_find_rule_exactly(
                                  &table->cls, &held->rule->cr,
                                  OVS_VERSION_MAX));
}

/* The commands.  Each try_*() returns true if it now holds the flow in 'ofm',
 * or false if it did nothing. */

static bool
try_add(struct consolidator *c, struct ofproto_flow_mod *ofm,
        const struct ofputil_flow_mod *fm, const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    /* An all-1-bits cookie stands for that of the flow being replaced. */
    if (fm->flags & OFPUTIL_FF_CHECK_OVERLAP
        || fm->new_cookie == OVS_BE64_MAX
        || !may_hold(c, ofm->temp_rule, ofm->temp_rule->table_id)) {
        return false;
    }

    hold(c, ofm, request);
    return true;
}

/* Returns the flow, held or installed, that 'ofm' modifies, if it is certain
 * to be the only one. */
static struct rule *
find_only_target(struct consolidator *c, const struct ofproto_flow_mod *ofm)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!is_strict(ofm)
        && (!may_search(c, 1 + hmap_count(&c->index))
            || !indexer_prepare(c->ofproto, &ofm->criteria, &c->txn->slice)
            || cursor_is_needed(c->ofproto, &ofm->criteria))) {
        return NULL;
    }

    struct held_flow *held = next_covered(c, ofm, NULL);
    if (held && (next_covered(c, ofm, held)
                 || !ofproto_rule_passes_filters(held->rule,
                                                 &ofm->criteria))) {
        return NULL;
    }

    struct rule_collection installed;
    if (ofproto_collect_rules(c->ofproto, &ofm->criteria, is_strict(ofm),
                              &installed)) {
        return NULL;
    }

    size_t n = rule_collection_n(&installed);
    struct rule *target = n == 1 ? rule_collection_rules(&installed)[0] : NULL;
    rule_collection_destroy(&installed);
    if (n > 1) {
        /* ofproto will have to find them all again. */
        c->credit -= MIN(c->credit, n);
    }

    if (held) {
        bool alone = !n || (target && target == held_replaces(c, held));
        return alone ? held->rule : NULL;
    }
    return target;
}

/* Makes the new rule in 'ofm' into 'old' with new actions. */
static void
inherit(struct ofproto_flow_mod *ofm, struct rule *old)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *new = ofm->temp_rule;

    rule_replace_match(new, old);
    *CONST_CAST(uint8_t *, &new->table_id) = old->table_id;
    ofproto_rule_inherit(new, old, ofm);
}

static bool
try_modify(struct consolidator *c, struct ofproto_flow_mod *ofm,
           const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *old = find_only_target(c, ofm);

    /* A held flow with an all-1-bits cookie would take that of the installed
     * flow that it replaces. */
    if (!old
        || old->flow_cookie == OVS_BE64_MAX
        || !may_hold(c, ofm->temp_rule, old->table_id)) {
        return false;
    }

    inherit(ofm, old);
    hold(c, ofm, request);
    return true;
}

/* Returns true if the non-strict 'ofm' may select rules in another subtable of
 * the table that 'rule' is for. */
static bool
reaches_other_subtable(const struct ofproto_flow_mod *ofm,
                       const struct rule *rule)
{
    const struct classifier *cls = &rule->ofproto->tables[rule->table_id].cls;
    const struct cls_subtable *subtable;

    PVECTOR_FOR_EACH (subtable, &cls->subtables) {
        const struct minimask *mask = subtable_mask(subtable);

        if (!minimask_has_extra(mask, ofm->criteria.cr.match.mask)
            && !minimask_equal(mask, rule->cr.match.mask)) {
            return true;
        }
    }
    return false;
}

/* Cancels the held flows that 'ofm' deletes, and puts them in 'c->deleted'.
 * Returns false, having done nothing, if they have to be inserted first. */
static bool
cancel_deleted(struct consolidator *c, const struct ofproto_flow_mod *ofm)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule *previous = NULL;
    struct held_flow *held, *next;

    if (!is_strict(ofm) && !may_search(c, hmap_count(&c->index))) {
        return false;
    }

    /* The flow-removed message for a replacement needs the counters of the
     * installed flow, and the filters may select just one of the two. */
    for (held = next_covered(c, ofm, NULL); held;
         held = next_covered(c, ofm, held)) {
        const struct rule *rule = held->rule;

        if (held_replaces(c, held)) {
            return false;
        }

        /* Stock deletes one subtable's rules after another's.  If that
         * empties them, their order affects later ties. */
        if (!is_strict(ofm)
            && ofproto_rule_passes_filters(rule, &ofm->criteria)) {
            if (previous
                ? (previous->table_id != rule->table_id
                   || !minimask_equal(previous->cr.match.mask,
                                      rule->cr.match.mask))
                : reaches_other_subtable(ofm, rule)) {
                return false;
            }
            previous = rule;
        }
    }

    for (held = next_covered(c, ofm, NULL); held; held = next) {
        next = next_covered(c, ofm, held);
        if (ofproto_rule_passes_filters(held->rule, &ofm->criteria)) {
            rule_collection_add(&c->deleted, held_cancel(c, held));
        }
    }
    return true;
}

/* Call once a Flow-Mod has been applied to the tables, with its 'error'.
 * Returns the error to reply with. */
static enum ofperr
finish_deleted(struct consolidator *c, enum ofperr error)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule;

    if (!rule_collection_n(&c->deleted)) {
        return error;
    } else if (error == OFPERR_OFPBRC_EPERM) {
        /* Selecting read-only flows is an error only if there is no other. */
        ofconn_report_flow_mod(c->txn->ofconn, c->ofm.command);
        error = 0;
    }

    /* Joining the installed flows keeps flow-removed messages in order. */
    RULE_COLLECTION_FOR_EACH (rule, &c->deleted) {
        rule->removed_reason = OFPRR_DELETE;
        rule_collection_add(c->ofproto->to_remove, rule);
    }
    rule_collection_destroy(&c->deleted);
    return error;
}

/* Does what can be done for 'c->ofm' within the queue, and returns what is
 * left to do. */
static enum consolidator_step
consolidate(struct consolidator *c, const struct ofputil_flow_mod *fm,
            const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!c->enabled || !hmap_is_empty(&c->ofproto->learned_cookies)) {
        return STEP_INSERT_HELD;
    }

    switch (fm->command) {
    case OFPFC_ADD:
        return (try_add(c, &c->ofm, fm, request)
                ? STEP_NONE : STEP_INSERT_HELD);

    case OFPFC_MODIFY:
    case OFPFC_MODIFY_STRICT:
        return try_modify(c, &c->ofm, request) ? STEP_NONE : STEP_INSERT_HELD;

    default:
        return cancel_deleted(c, &c->ofm) ? STEP_APPLY : STEP_INSERT_HELD;
    }
}

/* Returns true if flows for table 'table_id' can be held at all, for now. */
bool
consolidator_is_possible(const struct ofproto *ofproto, uint8_t table_id)
    OVS_EXCLUDED(ofproto_mutex)
{
    const struct oftable *table = &ofproto->tables[table_id];

    ovs_mutex_lock(&ofproto_mutex);
    bool possible = (!table->eviction && !table->vacancy_event
                     && hmap_is_empty(&ofproto->learned_cookies)
                     && !connmgr_has_flow_monitors(ofproto->connmgr));
    ovs_mutex_unlock(&ofproto_mutex);

    return possible;
}

/* Prepares 'c' for at most 'n_flow_mods' Flow-Mods in 'txn', which must be
 * open, have a connection, and not be atomic. */
void
consolidator_init(struct consolidator *c, struct transaction *txn,
                  size_t n_flow_mods)
    OVS_REQUIRES(ofproto_mutex)
{
    memset(c, 0, sizeof *c);
    c->txn = txn;
    c->ofproto = txn->ofproto;
    c->enabled = (n_flow_mods > 1
                  && !connmgr_has_flow_monitors(c->ofproto->connmgr));
    c->credit = INITIAL_CREDIT;
    ovs_list_init(&c->queue);
    hmap_init(&c->index);
    rule_collection_init(&c->deleted);
    if (c->enabled) {
        hmap_reserve(&c->index, 2 * n_flow_mods);
        c->pool = xmalloc(n_flow_mods * sizeof *c->pool);
    }
}

/* Applies 'fm', which was decoded from 'request'.  'request' must outlive 'c'.
 *
 * Returns true and stores in '*errorp' the error, if any, to reply with.  Or
 * returns false if the slice ended first.  The caller must then repeat the
 * call in the next slice. */
bool
consolidator_apply(struct consolidator *c, const struct ofputil_flow_mod *fm,
                   const struct ofp_header *request, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    if (c->step == STEP_NONE) {
        *errorp = ofproto_flow_mod_prepare(c->ofproto, &c->ofm, fm);
        c->step = *errorp ? STEP_NONE : consolidate(c, fm, request);
        if (c->step == STEP_NONE) {
            slice_spend(&c->txn->slice, 1);
            return true;
        }
    }

    if (c->step == STEP_INSERT_HELD && insert_held_flows(c)) {
        c->step = STEP_APPLY;
    }

    if (c->step == STEP_APPLY
        && transaction_apply(c->txn, &c->ofm, request, errorp)) {
        *errorp = finish_deleted(c, *errorp);
        c->step = STEP_NONE;
    }
    return c->step == STEP_NONE;
}

/* Inserts the flows still held, destroys 'c' but for 'n_saved', and returns
 * true.  Or returns false, as consolidator_apply() does. */
bool
consolidator_finish(struct consolidator *c)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!insert_held_flows(c)) {
        return false;
    }
    hmap_destroy(&c->index);
    free(c->pool);
    return true;
}
