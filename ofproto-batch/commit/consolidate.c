/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/consolidate.h"

#include <limits.h>

#include "ofproto-batch/base/prefetch.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/insert-rule.h"
#include "ofproto/connmgr.h"
#include "util.h"

/* A flow that is yet to be inserted, in place of any installed flow with the
 * same table, match and priority. */
struct held_flow {
    struct ovs_list queue_node;
    struct hmap_node index_node;

    struct rule *rule;          /* Has its final cookie, timeouts and flags. */
    struct cls_conjunction *conjs;
    size_t n_conjs;
    bool keep_counts;           /* Inherit the installed flow's counters? */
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
        hash = (hash ^ values[i] ^ (masks[i] >> 1)) * 0x9e3779b97f4a7c15ULL;
        hash ^= hash >> 32;
    }
    return hash_uint64(hash);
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

/* Removes 'held', whose flow will now never be inserted, and returns its rule
 * for the caller to dispose of. */
static struct rule *
held_cancel(struct consolidator *c, struct held_flow *held)
{
    ovs_list_remove(&held->queue_node);
    hmap_remove(&c->index, &held->index_node);
    free(held->conjs);
    c->n_saved++;
    return held->rule;
}

/* Moves the new rule in 'ofm' to the back of the queue, which is where ofproto
 * puts even a rule that replaces another.  Destroys 'ofm'. */
static void
hold(struct consolidator *c, struct ofproto_flow_mod *ofm,
     const struct ofp_header *request)
{
    struct held_flow *held = &c->pool[c->n_used++];
    uint32_t hash = hash_cls_rule(&ofm->temp_rule->cr);

    held->rule = ofm->temp_rule;
    held->conjs = ofm->conjs;
    held->n_conjs = ofm->n_conjs;
    held->keep_counts = ofm->modify_keep_counts;
    held->request = request;
    ofm->temp_rule = NULL;
    ofm->conjs = NULL;

    struct held_flow *replaced = held_find(c, held->rule, hash);
    if (replaced) {
        held->keep_counts &= replaced->keep_counts;
        ofproto_rule_unref(held_cancel(c, replaced));
    }
    ovs_list_push_back(&c->queue, &held->queue_node);
    hmap_insert_fast(&c->index, &held->index_node, hash);

    ofconn_report_flow_mod(c->ofconn, ofm->command);
    ofproto_flow_mod_uninit(ofm);
}

static void
held_insert(struct consolidator *c, struct held_flow *held)
    OVS_REQUIRES(ofproto_mutex)
{
    ovs_list_remove(&held->queue_node);
    hmap_remove(&c->index, &held->index_node);

    /* Only a provider's rule_insert() could still refuse. */
    enum ofperr error = insert_prepared_rule(held->rule, held->conjs,
                                             held->n_conjs, held->keep_counts);
    if (error) {
        ofconn_send_error(c->ofconn, held->request, error);
    }
}

static void
insert_held_flows(struct consolidator *c)
    OVS_REQUIRES(ofproto_mutex)
{
    free(c->moves);
    c->moves = NULL;

    while (!ovs_list_is_empty(&c->queue)) {
        struct held_flow *group[PREFETCH_MAX_RULES], *held;
        struct rule *rules[PREFETCH_MAX_RULES];
        size_t n = 0;

        LIST_FOR_EACH (held, queue_node, &c->queue) {
            group[n] = held;
            rules[n++] = held->rule;
            if (n == PREFETCH_MAX_RULES) {
                break;
            }
        }

        prefetch_for_insertion(rules, n);
        for (size_t i = 0; i < n; i++) {
            held_insert(c, group[i]);
        }
    }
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

/* The order of subtables. */

/* Call before holding 'rule'.  If it would create its subtable or raise its
 * priority, makes sure that no held flow would do that to another. */
static void
keep_subtable_order(struct consolidator *c, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct cls_rule *cr = &rule->cr;
    const struct cls_subtable *subtable = classifier_find_subtable(
        &c->ofproto->tables[rule->table_id].cls, cr->match.mask);
    if (subtable && cr->priority <= subtable_max_priority(subtable)) {
        return;
    }

    uint32_t mask_hash = minimask_hash(cr->match.mask, 0);
    if (c->moves && c->moves[rule->table_id].exists
        && c->moves[rule->table_id].mask_hash != mask_hash) {
        insert_held_flows(c);
    }
    if (!c->moves) {
        c->moves = xcalloc(c->ofproto->n_tables, sizeof *c->moves);
    }

    struct held_move *move = &c->moves[rule->table_id];
    if (!move->exists) {
        *move = (struct held_move) {
            true, mask_hash,
            subtable ? subtable_max_priority(subtable) : INT_MAX
        };
    }
    move->min_priority = MIN(move->min_priority, cr->priority);
}

/* Returns true if inserting and removing 'rule' could leave its subtable ahead
 * of another that has the same priority. */
static bool
would_overtake(const struct consolidator *c, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct held_move *move = c->moves ? &c->moves[rule->table_id] : NULL;
    const struct cls_subtable *other;

    if (move && move->exists && rule->cr.priority > move->min_priority) {
        PVECTOR_FOR_EACH_PRIORITY (
            other, move->min_priority, 0, 0,
            &c->ofproto->tables[rule->table_id].cls.subtables) {
            if (subtable_max_priority(other) < rule->cr.priority
                && !minimask_equal(subtable_mask(other),
                                   rule->cr.match.mask)) {
                return true;
            }
        }
    }
    return false;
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

/* Returns true if 'rule' passes the cookie and output filters in 'ofm'. */
static bool
passes_filters(const struct ofproto_flow_mod *ofm, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule_criteria *criteria = &ofm->criteria;

    return (!((rule->flow_cookie ^ criteria->cookie) & criteria->cookie_mask)
            && ofproto_rule_has_out_port(rule, criteria->out_port)
            && ofproto_rule_has_out_group(rule, criteria->out_group));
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

/* The commands.  Each try_*() returns true if it took care of 'ofm', or false
 * if it did nothing. */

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

    keep_subtable_order(c, ofm->temp_rule);
    hold(c, ofm, request);
    return true;
}

/* Returns the flow, held or installed, that 'ofm' modifies, if it is certain
 * to be the only one. */
static struct rule *
find_only_target(const struct consolidator *c,
                 const struct ofproto_flow_mod *ofm)
    OVS_REQUIRES(ofproto_mutex)
{
    struct held_flow *held = next_covered(c, ofm, NULL);
    if (held && (next_covered(c, ofm, held)
                 || !passes_filters(ofm, held->rule))) {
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

    if (held) {
        bool alone = !n || (target && target == held_replaces(c, held));
        return alone ? held->rule : NULL;
    }
    return target;
}

/* Makes the new rule in 'ofm' into 'old' with new actions. */
static void
inherit(struct ofproto_flow_mod *ofm, const struct rule *old)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *new = ofm->temp_rule;
    struct cls_rule *cr = CONST_CAST(struct cls_rule *, &new->cr);

    cls_rule_destroy(cr);
    cls_rule_clone(cr, &old->cr);
    *CONST_CAST(uint8_t *, &new->table_id) = old->table_id;
    if (!ofm->modify_cookie || new->flow_cookie == OVS_BE64_MAX) {
        *CONST_CAST(ovs_be64 *, &new->flow_cookie) = old->flow_cookie;
    }

    ovs_mutex_lock(&new->mutex);
    ovs_mutex_lock(&old->mutex);
    new->idle_timeout = old->idle_timeout;
    new->hard_timeout = old->hard_timeout;
    *CONST_CAST(uint16_t *, &new->importance) = old->importance;
    new->flags = old->flags;
    new->created = old->created;
    ovs_mutex_unlock(&old->mutex);
    ovs_mutex_unlock(&new->mutex);
}

static bool
try_modify(struct consolidator *c, struct ofproto_flow_mod *ofm,
           const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct rule *old = find_only_target(c, ofm);

    /* A held flow with an all-1-bits cookie would take that of the installed
     * flow that it replaces. */
    if (!old
        || old->flow_cookie == OVS_BE64_MAX
        || old->match_tlv_bitmap != ofm->temp_rule->match_tlv_bitmap
        || !may_hold(c, ofm->temp_rule, old->table_id)) {
        return false;
    }

    inherit(ofm, old);
    hold(c, ofm, request);
    return true;
}

static bool
try_delete(struct consolidator *c, struct ofproto_flow_mod *ofm,
           const struct ofp_header *request, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    struct held_flow *held, *next;

    /* The flow-removed message for a replacement needs the counters of the
     * installed flow, and the filters may select just one of the two. */
    for (held = next_covered(c, ofm, NULL); held;
         held = next_covered(c, ofm, held)) {
        if (held_replaces(c, held) || would_overtake(c, held->rule)) {
            return false;
        }
    }

    struct rule_collection deleted;
    rule_collection_init(&deleted);
    for (held = next_covered(c, ofm, NULL); held; held = next) {
        next = next_covered(c, ofm, held);
        if (passes_filters(ofm, held->rule)) {
            rule_collection_add(&deleted, held_cancel(c, held));
        }
    }

    enum ofp_flow_mod_command command = ofm->command;
    *errorp = ofproto_flow_mod_apply(c->ofproto, ofm, c->ofconn, request);
    if (*errorp == OFPERR_OFPBRC_EPERM && rule_collection_n(&deleted)) {
        /* Selecting read-only flows is an error only if there is no other. */
        ofconn_report_flow_mod(c->ofconn, command);
        *errorp = 0;
    }

    /* Joining the installed flows keeps flow-removed messages in order. */
    struct rule *rule;
    RULE_COLLECTION_FOR_EACH (rule, &deleted) {
        rule->removed_reason = OFPRR_DELETE;
        rule_collection_add(c->ofproto->to_remove, rule);
    }
    rule_collection_destroy(&deleted);
    return true;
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

/* Prepares 'c' for at most 'n_flow_mods' Flow-Mods from 'ofconn'. */
void
consolidator_init(struct consolidator *c, struct ofconn *ofconn,
                  size_t n_flow_mods)
    OVS_REQUIRES(ofproto_mutex)
{
    memset(c, 0, sizeof *c);
    c->ofproto = ofconn_get_ofproto(ofconn);
    c->ofconn = ofconn;
    c->enabled = (n_flow_mods > 1
                  && !connmgr_has_flow_monitors(c->ofproto->connmgr));
    ovs_list_init(&c->queue);
    hmap_init(&c->index);
    if (c->enabled) {
        hmap_reserve(&c->index, 2 * n_flow_mods);
        c->pool = xmalloc(n_flow_mods * sizeof *c->pool);
    }
}

/* Applies 'fm', which was decoded from 'request', and returns the error, if
 * any, to reply with.  'request' must outlive 'c'. */
enum ofperr
consolidator_apply(struct consolidator *c, const struct ofputil_flow_mod *fm,
                   const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto_flow_mod ofm;
    enum ofperr error = ofproto_flow_mod_prepare(c->ofproto, &ofm, fm);
    if (error) {
        return error;
    }

    if (c->enabled && hmap_is_empty(&c->ofproto->learned_cookies)) {
        bool done = (fm->command == OFPFC_ADD
                     ? try_add(c, &ofm, fm, request)
                     : fm->command == OFPFC_MODIFY
                       || fm->command == OFPFC_MODIFY_STRICT
                     ? try_modify(c, &ofm, request)
                     : try_delete(c, &ofm, request, &error));
        if (done) {
            return error;
        }
    }

    insert_held_flows(c);
    return ofproto_flow_mod_apply(c->ofproto, &ofm, c->ofconn, request);
}

/* Inserts the flows still held, destroys 'c', and returns the number of
 * insertions that it saved. */
size_t
consolidator_finish(struct consolidator *c)
    OVS_REQUIRES(ofproto_mutex)
{
    insert_held_flows(c);
    hmap_destroy(&c->index);
    free(c->pool);
    return c->n_saved;
}
