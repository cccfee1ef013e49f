/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/stage.h"

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/indexer.h"
#include "ofproto-batch/commit/retire.h"
#include "ofproto-batch/commit/rule-copy.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto/bundles.h"
#include "ofproto/connmgr.h"
#include "util.h"

/* A Flow-Mod that selects many rules is staged this many at a time. */
#define RULES_PER_PART 64

/* What a search that needs no cursor counts for in a slice. */
#define STEPS_PER_SEARCH 16

static ovs_version_t
staged_version(const struct transaction *txn)
{
    return txn->ofproto->tables_version + 1;
}

static size_t
count_steps(const struct ofproto_flow_mod *ofm)
{
    return MAX(1, rule_collection_n(&ofm->old_rules));
}

/* The order of subtables.
 *
 * As in stock, a bundle sorts a classifier's subtables just once.  Sorting
 * them after each slice would break ties in priority differently. */

static void
defer_sorting(struct ofproto *ofproto, uint8_t table_id)
{
    if (table_id < ofproto->n_tables && !ofproto->tables[table_id].flags) {
        classifier_defer(&ofproto->tables[table_id].cls);
    }
}

static void
sort_subtables(struct ofproto *ofproto, uint8_t table_id)
{
    if (table_id < ofproto->n_tables) {
        classifier_publish(&ofproto->tables[table_id].cls);
    } else {
        struct oftable *table;

        OFPROTO_FOR_EACH_TABLE (table, ofproto) {
            if (!table->cls.publish) {
                classifier_publish(&table->cls);
            }
        }
    }
}

/* Staging. */

/* Makes 'ofm', which is staged, take its full effect. */
static enum ofperr
complete_flow_mod(struct transaction *txn, struct ofproto_flow_mod *ofm,
                  const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule_collection *removed = txn->ofproto->to_remove;
    size_t i = rule_collection_n(removed);

    slice_spend(&txn->slice, count_steps(ofm));
    txn->ofproto->commit.changed = true;
    enum ofperr error = ofproto_flow_mod_complete(
        txn->ofproto, ofm, request ? txn->ofconn : NULL, request);

    if (!txn->class->atomic) {
        for (; i < rule_collection_n(removed); i++) {
            struct rule *rule = rule_collection_rules(removed)[i];

            if (rule->serial > txn->last_old_serial) {
                retire_unseen_rule(rule);
            }
        }
        if (!ofm->is_partial) {
            ofmonitor_flush(txn->ofproto->connmgr);
        }
    }
    return error;
}

/* Returns a Flow-Mod that does what 'whole' does, but to no rules yet. */
static struct ofp_bundle_entry *
part_create(const struct ofproto_flow_mod *whole,
            const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofp_bundle_entry *part = slab_alloc(sizeof *part);
    struct ofproto_flow_mod *ofm = &part->ofm;

    part->type = OFPTYPE_FLOW_MOD;
    part->msg = request ? slab_memdup(request, ntohs(request->length)) : NULL;

    memcpy(ofm, whole, sizeof *ofm);
    ofm->is_partial = true;
    ofm->criteria.version = OVS_VERSION_NOT_REMOVED;    /* None to destroy. */
    ofm->temp_rule = whole->temp_rule ? rule_copy(whole->temp_rule) : NULL;
    ofm->conjs = (whole->conjs
                  ? xmemdup(whole->conjs, ofm->n_conjs * sizeof *ofm->conjs)
                  : NULL);
    rule_collection_init(&ofm->old_rules);
    return part;
}

/* Stages 'whole' for the next few of the rules that it selects, if any. */
static enum ofperr
stage_part(struct transaction *txn, const struct ofproto_flow_mod *whole,
           const struct ofp_header *request)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule = cursor_next(txn->cursor, &txn->slice);
    if (!rule) {
        return 0;
    }

    struct ofp_bundle_entry *part = part_create(whole, request);
    struct rule_collection *rules = &part->ofm.old_rules;
    do {
        rule_collection_add(rules, rule);
    } while (rule_collection_n(rules) < RULES_PER_PART
             && (rule = cursor_next(txn->cursor, &txn->slice)));
    txn->found_rules = true;

    enum ofperr error = ofproto_flow_mod_stage_selected(txn->ofproto,
                                                        &part->ofm);
    if (error) {
        rule_collection_destroy(rules);
    } else if (txn->class->atomic) {
        ovs_list_push_back(&txn->undo_log, &part->node);
        return 0;
    } else {
        error = complete_flow_mod(txn, &part->ofm, request);
    }
    ofp_bundle_entry_free(part);
    return error;
}

/* Like stage_flow_mod(), for an 'ofm' whose rules 'txn->cursor' selects. */
static bool
stage_in_parts(struct transaction *txn, struct ofproto_flow_mod *ofm,
               const struct ofp_header *request, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    *errorp = 0;
    while (!*errorp && !cursor_is_done(txn->cursor)) {
        if (txn->slice.over) {
            return false;
        }
        *errorp = stage_part(txn, ofm, request);
    }
    cursor_close(txn->cursor);
    txn->cursor = NULL;

    if (*errorp) {
        ofproto_flow_mod_uninit(ofm);
    } else if (!txn->found_rules
               && ofm->criteria.cookie_mask == OVS_BE64_MAX) {
        /* It is an error if the cookie's only rules are read-only. */
        *errorp = ofproto_flow_mod_stage(txn->ofproto, ofm);
    } else {
        /* 'ofm' itself is the last part, which has no rules. */
        ofm->modify_may_add_flow &= !txn->found_rules;
        rule_collection_init(&ofm->old_rules);
        *errorp = ofproto_flow_mod_stage_selected(txn->ofproto, ofm);
    }
    return true;
}

/* Returns false if staging 'ofm' in parts would show. */
static bool
may_split(const struct transaction *txn, const struct ofproto_flow_mod *ofm)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto *ofproto = txn->ofproto;

    /* One part could delete learned flows that a later one is to modify. */
    if (ofm->command == OFPFC_MODIFY) {
        return hmap_is_empty(&ofproto->learned_cookies);
    }

    /* A vacancy event would tell of a table that is half emptied. */
    for (int i = 0; !txn->class->atomic && i < ofproto->n_tables; i++) {
        if (ofproto->tables[i].vacancy_event
            && (ofm->table_id == OFPTT_ALL || ofm->table_id == i)) {
            return false;
        }
    }
    return true;
}

/* Stages 'ofm' and stores any error in '*errorp'.  Returns false if the slice
 * ended first. */
static bool
stage_flow_mod(struct transaction *txn, struct ofproto_flow_mod *ofm,
               const struct ofp_header *request, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;

    if (!txn->cursor) {
        bool is_loose = (ofm->command == OFPFC_MODIFY
                         || ofm->command == OFPFC_DELETE);

        ofm->version = staged_version(txn);
        if (is_loose
            && !indexer_prepare(ofproto, &ofm->criteria, &txn->slice)) {
            return false;
        }
        if (!is_loose || !cursor_is_needed(ofproto, &ofm->criteria)
            || !may_split(txn, ofm)) {
            *errorp = ofproto_flow_mod_stage(ofproto, ofm);
            if (is_loose) {
                slice_spend(&txn->slice, STEPS_PER_SEARCH);
            }
            return true;
        }
        txn->cursor = cursor_open(ofproto, &ofm->criteria, CURSOR_WRITE);
        txn->found_rules = false;
    }
    return stage_in_parts(txn, ofm, request, errorp);
}

/* Applies 'ofm' in 'txn', which is not atomic.  'request' is the message that
 * 'ofm' came from, or NULL.
 *
 * Returns true if it is through with 'ofm'.  Then it has destroyed 'ofm' and
 * stored any error in '*errorp'.  Returns false if the slice ended first.  The
 * caller must then repeat the call in the next slice. */
bool
transaction_apply(struct transaction *txn, struct ofproto_flow_mod *ofm,
                  const struct ofp_header *request, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!stage_flow_mod(txn, ofm, request, errorp)) {
        return false;
    } else if (!*errorp) {
        *errorp = complete_flow_mod(txn, ofm, request);
    }
    return true;
}

/* Adds 'rule' in 'txn', which is not atomic, as a Flow-Mod would.  Takes
 * ownership of 'rule' and 'conjs', which came from ofproto_flow_mod_prepare().
 * If 'keep_counts', it inherits the counters of any rule that it replaces. */
enum ofperr
transaction_add_rule(struct transaction *txn, struct rule *rule,
                     struct cls_conjunction *conjs, size_t n_conjs,
                     bool keep_counts)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto_flow_mod ofm;

    ofm.command = OFPFC_ADD;
    ofm.table_id = rule->table_id;
    ofm.temp_rule = rule;
    ofm.criteria.version = OVS_VERSION_NOT_REMOVED;
    ofm.conjs = conjs;
    ofm.n_conjs = n_conjs;
    ofm.modify_keep_counts = keep_counts;
    ofm.is_partial = false;
    ofm.version = staged_version(txn);

    enum ofperr error = ofproto_flow_mod_stage(txn->ofproto, &ofm);
    return error ? error : complete_flow_mod(txn, &ofm, NULL);
}

/* Applies 'ogm->gm', which came from no message, in 'txn', which is not
 * atomic. */
enum ofperr
transaction_apply_group_mod(struct transaction *txn,
                            struct ofproto_group_mod *ogm)
    OVS_REQUIRES(ofproto_mutex)
{
    ogm->version = staged_version(txn);
    slice_spend(&txn->slice, 1);

    enum ofperr error = ofproto_group_mod_stage(txn->ofproto, ogm);
    if (!error) {
        txn->ofproto->commit.changed = true;
        ofproto_group_mod_complete(txn->ofproto, ogm, NULL, NULL);
    }
    return error;
}

/* Stages 'entry', a Flow-Mod or Group-Mod in a list, in 'txn', which is
 * atomic.  Returns as transaction_apply() does.  On success, takes 'entry'
 * from its list, and frees it in the end. */
bool
transaction_stage_entry(struct transaction *txn,
                        struct ofp_bundle_entry *entry, enum ofperr *errorp)
    OVS_REQUIRES(ofproto_mutex)
{
    if (entry->type == OFPTYPE_GROUP_MOD) {
        entry->ogm.version = staged_version(txn);
        *errorp = ofproto_group_mod_stage(txn->ofproto, &entry->ogm);
        slice_spend(&txn->slice, 1);
    } else {
        struct ofproto_flow_mod *ofm = &entry->ofm;

        if (ofm->command == OFPFC_MODIFY || ofm->command == OFPFC_DELETE) {
            /* A search finds only the subtables that have been sorted in. */
            sort_subtables(txn->ofproto, ofm->table_id);
        } else if (ofm->temp_rule) {
            const struct rule *rule = ofm->temp_rule;

            if (rule->flags & OFPUTIL_FF_CHECK_OVERLAP) {
                sort_subtables(txn->ofproto, rule->table_id);
            }
            defer_sorting(txn->ofproto, rule->table_id);
        }
        if (!stage_flow_mod(txn, ofm, entry->msg, errorp)) {
            return false;
        }
        slice_spend(&txn->slice, *errorp ? 1 : count_steps(ofm));
    }

    if (!*errorp) {
        ovs_list_remove(&entry->node);
        ovs_list_push_back(&txn->undo_log, &entry->node);
    }
    return true;
}

/* Ending. */

/* Call once 'txn' has staged all that it will. */
void
stage_end(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    if (txn->class->atomic) {
        sort_subtables(txn->ofproto, OFPTT_ALL);
    }

    /* A half-built index has a cursor that may be at a staged rule. */
    if (txn->phase == TXN_REVERTING && txn->ofproto->commit.unindexed) {
        indexer_drop(txn->ofproto);
    }
}

/* Makes the changes that 'txn' has held back take their full effect.  Returns
 * false if the slice ended first. */
bool
stage_complete(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofp_bundle_entry *entry;

    LIST_FOR_EACH_SAFE (entry, node, &txn->undo_log) {
        if (txn->slice.over) {
            return false;
        }

        ovs_list_remove(&entry->node);
        if (entry->type == OFPTYPE_GROUP_MOD) {
            txn->ofproto->commit.changed = true;
            ofproto_group_mod_complete(txn->ofproto, &entry->ogm, txn->ofconn,
                                       entry->msg);
            slice_spend(&txn->slice, 1);
        } else {
            /* Only a provider's rule_insert() could still refuse. */
            enum ofperr error = complete_flow_mod(txn, &entry->ofm,
                                                  entry->msg);
            if (error && txn->ofconn) {
                ofconn_send_error(txn->ofconn, entry->msg, error);
            }
        }
        ofp_bundle_entry_free(entry);
    }
    return succession_finish(&txn->succession, &txn->slice);
}

/* Undoes the changes of 'txn', which is atomic.  Returns false if the slice
 * ended first. */
bool
stage_revert(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofp_bundle_entry *entry;

    LIST_FOR_EACH_REVERSE_SAFE (entry, node, &txn->undo_log) {
        if (txn->slice.over) {
            break;
        }

        ovs_list_remove(&entry->node);
        if (entry->type == OFPTYPE_GROUP_MOD) {
            ofproto_group_mod_unstage(txn->ofproto, &entry->ogm);
            slice_spend(&txn->slice, 1);
        } else {
            slice_spend(&txn->slice, count_steps(&entry->ofm));
            defer_sorting(txn->ofproto, entry->ofm.table_id);
            ofproto_flow_mod_unstage(txn->ofproto, &entry->ofm);
        }
        ofp_bundle_entry_free(entry);
    }

    /* RCU is about to free the subtables that this emptied. */
    sort_subtables(txn->ofproto, OFPTT_ALL);
    return ovs_list_is_empty(&txn->undo_log);
}
