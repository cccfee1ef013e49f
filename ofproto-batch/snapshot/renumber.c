/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/renumber.h"

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/rule-parts.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/snapshot/decode.h"
#include "ofproto-batch/snapshot/port-refs.h"
#include "ofproto-batch/snapshot/restore.h"
#include "util.h"

struct renumber {
    struct transaction txn;
    struct renumbering *renumbering;
    long long int last_modified;

    struct rule_collection rules;   /* That have to change. */
    bool found;                     /* For look_at_port(). */
    bool changed;
};

static ofp_port_t
look_at_port(ofp_port_t port, void *r_)
{
    struct renumber *r = r_;

    r->found |= renumbering_apply(port, r->renumbering) != port;
    return port;
}

static void
collect_rules(struct renumber *r, struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct cursor *cursor = cursor_open_all(ofproto);
    struct slice slice;
    struct rule *rule;

    slice_start_endless(&slice);
    while ((rule = cursor_next(cursor, &slice))) {
        const struct rule_actions *actions = rule_get_actions(rule);
        struct match match;

        r->found = false;
        minimatch_expand(&rule->cr.match, &match);
        port_refs_visit_match(&match, look_at_port, r);
        port_refs_visit_actions(actions->ofpacts, actions->ofpacts_len,
                                look_at_port, r);

        ovs_mutex_lock(&rule->mutex);
        if (r->found && rule->modified <= r->last_modified) {
            rule_collection_add(&r->rules, rule);
        }
        ovs_mutex_unlock(&rule->mutex);
    }
    cursor_close(cursor);
}

/* Makes 'flow' a renumbered copy of 'old', with its ages and counters.  Leaves
 * 'flow->rule' null if the bridge would not take that. */
static void
copy_rule(struct renumber *r, struct rule *old, struct decoded_flow *flow)
    OVS_REQUIRES(ofproto_mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    const struct rule_actions *actions = rule_get_actions(old);
    struct ofproto *ofproto = old->ofproto;
    struct ofputil_flow_mod fm = {
        .command = OFPFC_ADD,
        .table_id = old->table_id,
        .priority = old->cr.priority,
        .flags = old->flags,
        .idle_timeout = old->idle_timeout,
        .hard_timeout = old->hard_timeout,
        .importance = old->importance,
        .new_cookie = old->flow_cookie,
        .buffer_id = UINT32_MAX,
        .ofpacts = xmemdup(actions->ofpacts, actions->ofpacts_len),
        .ofpacts_len = actions->ofpacts_len,
        .ofpacts_tlv_bitmap = rule_ofpacts_tlvs(old),
    };
    struct ofproto_flow_mod ofm;
    struct match match;

    minimatch_expand(&old->cr.match, &match);
    port_refs_visit_match(&match, renumbering_apply, r->renumbering);
    port_refs_visit_actions(fm.ofpacts, fm.ofpacts_len, renumbering_apply,
                            r->renumbering);
    minimatch_init(&fm.match, &match);

    if (!ofproto_flow_mod_prepare(ofproto, &ofm, &fm)) {
        const struct ofproto_class *class = ofproto->ofproto_class;
        struct pkt_stats stats;
        long long int used;

        *flow = (struct decoded_flow) {
            ofm.temp_rule, ofm.conjs, ofm.n_conjs
        };
        flow->rule->created = old->created;
        flow->rule->modified = old->modified;
        if (class->rule_set_stats) {
            class->rule_get_stats(old, &stats, &used);
            class->rule_set_stats(flow->rule, &stats, used);
        }
    }
    minimatch_destroy(&fm.match);
    free(fm.ofpacts);
}

static void
delete_rule(struct transaction *txn, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofputil_flow_mod fm = {
        .command = OFPFC_DELETE_STRICT,
        .table_id = rule->table_id,
        .priority = rule->cr.priority,
        .match = rule->cr.match,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };
    struct ofproto_flow_mod ofm;
    enum ofperr error;

    ovs_assert(!ofproto_flow_mod_prepare(txn->ofproto, &ofm, &fm));
    ovs_assert(transaction_apply(txn, &ofm, NULL, &error));
}

/* Two ports may be trading numbers, so all the old flows go first. */
static void
renumber_rules(struct renumber *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule **rules = rule_collection_rules(&r->rules);
    size_t n = rule_collection_n(&r->rules);
    struct decoded_flow *flows = xcalloc(n, sizeof *flows);
    struct ofproto *ofproto = r->txn.ofproto;

    for (size_t i = 0; i < n; i++) {
        copy_rule(r, rules[i], &flows[i]);
    }
    for (size_t i = 0; i < n; i++) {
        if (rules[i]->state == RULE_INSERTED) {
            delete_rule(&r->txn, rules[i]);
        }
    }
    for (size_t i = 0; i < n; i++) {
        struct rule *rule = flows[i].rule;

        /* A flow that came since the restore is the more recent word. */
        if (rule && !classifier_find_rule_exactly(
                &ofproto->tables[rule->table_id].cls, &rule->cr,
                OVS_VERSION_MAX)) {
            restore_insert_flow(&r->txn, &flows[i]);
        }
        ofproto_rule_unref(flows[i].rule);
        free(flows[i].conjs);
    }
    restore_sort_subtables(ofproto);
    r->changed |= n > 0;
    free(flows);
}

static void
renumber_group(struct renumber *r, const struct ofgroup *old)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto_group_mod ogm = {
        .gm = {
            .command = OFPGC11_MODIFY,
            .type = old->type,
            .group_id = old->group_id,
            .command_bucket_id = OFPG15_BUCKET_ALL,
        },
    };
    long long int modified = old->modified;

    ovs_list_init(&ogm.gm.buckets);
    ofputil_bucket_clone_list(&ogm.gm.buckets, &old->buckets, NULL);
    ofputil_group_properties_copy(&ogm.gm.props, &old->props);
    port_refs_visit_buckets(&ogm.gm.buckets, renumbering_apply,
                            r->renumbering);
    if (!transaction_apply_group_mod(&r->txn, &ogm)) {
        *CONST_CAST(long long int *, &ogm.new_group->modified) = modified;
    }
    ofputil_uninit_group_mod(&ogm.gm);
    r->changed = true;
}

static void
renumber_groups(struct renumber *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct group_collection groups;
    struct ofgroup *group;

    group_collection_init(&groups);
    CMAP_FOR_EACH (group, cmap_node, &r->txn.ofproto->groups) {
        if (versions_visible_in_version(&group->versions, OVS_VERSION_MAX)
            && group->modified <= r->last_modified) {
            r->found = false;
            port_refs_visit_buckets(&group->buckets, look_at_port, r);
            if (r->found) {
                group_collection_add(&groups, group);
            }
        }
    }
    GROUP_COLLECTION_FOR_EACH (group, &groups) {
        renumber_group(r, group);
    }
    group_collection_destroy(&groups);
}

static enum stage_result
renumber_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct renumber *r = CONTAINER_OF(txn, struct renumber, txn);

    slice_start_endless(&txn->slice);
    renumber_rules(r);
    renumber_groups(r);
    return STAGE_DONE;
}

/* Applies 'renumbering', in one version, to the flows and groups of 'ofproto'
 * that have not changed since 'last_modified'.  Returns true if it changed
 * any. */
bool
renumber_tables(struct ofproto *ofproto, struct renumbering *renumbering,
                long long int last_modified)
    OVS_EXCLUDED(ofproto_mutex)
{
    static const struct transaction_class class = { .stage = renumber_stage };
    struct renumber r = {
        .renumbering = renumbering,
        .last_modified = last_modified,
    };

    rule_collection_init(&r.rules);
    ovs_mutex_lock(&ofproto_mutex);
    transaction_settle(ofproto);
    collect_rules(&r, ofproto);
    transaction_start(&r.txn, &class, ofproto, NULL);
    transaction_settle(ofproto);
    ovs_mutex_unlock(&ofproto_mutex);
    rule_collection_destroy(&r.rules);

    return r.changed;
}
