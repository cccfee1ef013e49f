/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/rule-parts.h"

#include "ofproto-batch/lib/match/words.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"

/* Extras. */

const struct rule_extras no_rule_extras;

/* Returns the extras of 'rule', for writing.  Creates them if need be. */
struct rule_extras *
rule_extras(struct rule *rule)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct rule_extras *extras;

    atomic_read_relaxed(&rule->extras, &extras);
    if (!extras) {
        extras = slab_zalloc(sizeof *extras);
        extras->rule = rule;
        ovs_list_init(&extras->meter_list_node);
        ovs_list_init(&extras->expirable);
        atomic_store_explicit(&rule->extras, extras, memory_order_release);
    }
    return extras;
}

/* Notes the tunnel options that the new 'rule' uses. */
void
rule_set_tlv_bitmaps(struct rule *rule, uint64_t match, uint64_t ofpacts)
{
    if (match || ofpacts) {
        rule_extras(rule)->match_tlv_bitmap = match;
        rule_extras(rule)->ofpacts_tlv_bitmap = ofpacts;
    }
}

/* Puts 'rule' in its bridge's list of those that may time out, if it is not
 * there yet. */
void
rule_make_expirable(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule_extras *extras = rule_extras(rule);

    if (ovs_list_is_empty(&extras->expirable)) {
        ovs_list_push_back(&rule->ofproto->expirable, &extras->expirable);
    }
}

/* Takes 'rule' out of that list and of its meter's, if it is in them. */
void
rule_leave_lists(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    if (rule_get_extras(rule) != &no_rule_extras) {
        struct rule_extras *extras = rule_extras(rule);

        ovs_list_remove(&extras->expirable);
        ovs_list_init(&extras->expirable);
        ovs_list_remove(&extras->meter_list_node);
        ovs_list_init(&extras->meter_list_node);
    }
}

/* Matches. */

static struct minimatch *
get_match(struct rule *rule)
{
    return CONST_CAST(struct minimatch *, &rule->cr.match);
}

/* Replaces the ordinary minimatch of 'rule' by a compact one. */
static void
pack_match(struct rule *rule)
{
    struct minimatch *match = get_match(rule);
    struct minimatch old = *match;
    size_t size = miniflow_size(old.flow);

    match->flow = slab_memdup(old.flow, size);
    match->mask = (struct minimask *) shared_copy(old.mask, size);
    old.tun_md = NULL;
    minimatch_destroy(&old);
}

static void
destroy_match(struct rule *rule)
{
    struct minimatch *match = get_match(rule);

    slab_free(match->flow, miniflow_size(match->flow));
    shared_release(match->mask);

    /* That leaves only 'tun_md' for the library to free. */
    match->flow = NULL;
    cls_rule_destroy(CONST_CAST(struct cls_rule *, &rule->cr));
}

/* Gives 'rule', which is in no table, the match and priority of 'model'. */
void
rule_replace_match(struct rule *rule, const struct rule *model)
{
    destroy_match(rule);
    cls_rule_clone(CONST_CAST(struct cls_rule *, &rule->cr), &model->cr);
    pack_match(rule);

    if (rule_match_tlvs(rule) != rule_match_tlvs(model)) {
        mf_vl_mff_unref(&rule->ofproto->vl_mff_map, rule_match_tlvs(rule));
        rule_extras(rule)->match_tlv_bitmap = rule_match_tlvs(model);
        mf_vl_mff_ref(&rule->ofproto->vl_mff_map, rule_match_tlvs(rule));
    }
}

/* Call once the new 'rule' has an ordinary cls_rule. */
void
rule_parts_init(struct rule *rule)
{
    atomic_init(&rule->extras, NULL);
    pack_match(rule);
}

/* Destroys the cls_rule and the extras of 'rule'. */
void
rule_parts_destroy(struct rule *rule)
{
    struct rule_extras *extras;

    atomic_read_relaxed(&rule->extras, &extras);
    slab_free(extras, sizeof *extras);
    destroy_match(rule);
}

/* Actions. */

/* Takes 'actions', which are from shared_alloc(), and returns them or equal
 * ones, for rule_actions_release(). */
const struct rule_actions *
rule_actions_share(struct rule_actions *actions)
{
    const struct ofpact *a;

    /* Each bridge writes its own datapath's meter IDs into these. */
    OFPACT_FOR_EACH_FLATTENED (a, actions->ofpacts, actions->ofpacts_len) {
        if (a->type == OFPACT_METER || a->type == OFPACT_CONTROLLER) {
            return actions;
        }
    }
    return shared_merge(actions);
}

void
rule_actions_release(struct rule_actions *actions)
{
    shared_release(actions);
}
