/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/policy.h"

#include "openvswitch/meta-flow.h"
#include "util.h"

/* Returns a field in 'wc' whose value a packet-in does not tell, or NULL. */
static const struct mf_field *
find_unreported_field(const struct flow_wildcards *wc)
{
    static const enum mf_field_id ids[] = {
        MFF_DP_HASH, MFF_RECIRC_ID, MFF_CONJ_ID, MFF_ACTSET_OUTPUT,
    };

    for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
        if (!mf_is_all_wild(mf_from_id(ids[i]), wc)) {
            return mf_from_id(ids[i]);
        }
    }
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
collect_masks(const struct flow_set *entries, const char *file_name,
              struct flow_wildcards *used)
{
    const struct flow_entry *entry;

    flow_wildcards_init_catchall(used);
    FLOW_SET_FOR_EACH (entry, entries) {
        flow_union_with_miniflow(&used->masks, &entry->fm.match.mask->masks);

        const struct mf_field *mf = find_unreported_field(used);
        if (mf) {
            return xasprintf("%s:%d: a rule cannot match on %s, because a "
                             "switch does not report it", file_name,
                             entry->line, mf->name);
        }
    }
    return NULL;
}

static int
compare_entries(const struct flow_entry *a, const struct flow_entry *b)
{
    return (a->fm.priority != b->fm.priority ? b->fm.priority - a->fm.priority
            : a->line - b->line);
}

static int
compare_rules(const void *a, const void *b)
{
    return compare_entries(((const struct policy_rule *) a)->entry,
                           ((const struct policy_rule *) b)->entry);
}

static void
index_rules(struct policy *policy)
{
    const struct field_space *space = &policy->space;
    size_t n = flow_set_count(&policy->entries);
    const struct flow_entry *entry;

    policy->rules = xcalloc(n, sizeof *policy->rules);
    FLOW_SET_FOR_EACH (entry, &policy->entries) {
        policy->rules[policy->n_rules++].entry = entry;
    }
    qsort(policy->rules, n, sizeof *policy->rules, compare_rules);

    policy->regions = xcalloc(n * space->n_words, sizeof *policy->regions);
    for (size_t i = 0; i < n; i++) {
        struct match match;

        minimatch_expand(&policy_flow_mod(policy, i)->match, &match);
        region_from_match(space, &match, &policy->regions[i * space->n_words]);
        policy->rules[i].dimensions = field_space_dimensions_of(space, &match);
    }
}

/* Stores a new policy in '*policyp' and returns NULL, or returns a message for
 * the caller to free. */
char * OVS_WARN_UNUSED_RESULT
policy_read(const char *file_name, const struct rule_syntax *syntax,
            struct policy **policyp)
{
    struct policy *policy = xzalloc(sizeof *policy);
    struct flow_wildcards used;

    char *error = rule_file_read(&policy->entries, file_name, syntax);
    if (error) {
        free(policy);
        return error;
    }
    error = collect_masks(&policy->entries, file_name, &used);
    if (error) {
        policy_destroy(policy);
        return error;
    }

    field_space_init(&policy->space, &used);
    index_rules(policy);
    *policyp = policy;
    return NULL;
}

void
policy_destroy(struct policy *policy)
{
    if (policy) {
        flow_set_destroy(&policy->entries);
        free(policy->rules);
        free(policy->regions);
        free(policy);
    }
}

/* Returns the rule with 'priority' and 'match', or NO_RULE. */
uint32_t
policy_find(const struct policy *policy, int priority,
            const struct minimatch *match)
{
    struct ofputil_flow_mod fm = { .match = *match, .priority = priority };
    struct policy_rule key = { .entry = flow_set_find(&policy->entries, &fm) };

    if (!key.entry) {
        return NO_RULE;
    }

    const struct policy_rule *rule = bsearch(&key, policy->rules,
                                             policy->n_rules, sizeof key,
                                             compare_rules);
    return rule - policy->rules;
}

/* A rule goes on counting where one with its priority and match left off. */
void
policy_take_counters(struct policy *policy, const struct policy *old)
{
    for (size_t i = 0; i < old->n_rules; i++) {
        const struct ofputil_flow_mod *fm = policy_flow_mod(old, i);
        uint32_t rule = (old->rules[i].n_packets
                         ? policy_find(policy, fm->priority, &fm->match)
                         : NO_RULE);

        if (rule != NO_RULE) {
            policy->rules[rule].n_packets = old->rules[i].n_packets;
            policy->rules[rule].n_bytes = old->rules[i].n_bytes;
        }
    }
}
