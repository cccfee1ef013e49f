/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/policy.h"

#include "flow.h"
#include "ofproto-batch/lib/match/overlap-index.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"

/* Returns a field in 'wc' whose value a packet-in does not tell, or NULL. */
static const struct mf_field *
find_unreported_field(const struct flow_wildcards *wc)
{
    static const enum mf_field_id ids[] = {
        MFF_DP_HASH, MFF_RECIRC_ID, MFF_ACTSET_OUTPUT,
    };

    for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
        if (!mf_is_all_wild(mf_from_id(ids[i]), wc)) {
            return mf_from_id(ids[i]);
        }
    }
    return NULL;
}

static enum rule_kind
kind_of(const struct ofputil_flow_mod *fm)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
        if (a->type == OFPACT_CONJUNCTION) {
            return RULE_CLAUSE;
        }
    }
    return (MINIFLOW_GET_U32(&fm->match.mask->masks, conj_id)
            ? RULE_CONJUNCTION : RULE_PLAIN);
}

/* Only a conjunction of the policy's own may be what conj_id tells. */
static bool
misuses_conj_id(const struct ofputil_flow_mod *fm)
{
    return (MINIFLOW_GET_U32(&fm->match.mask->masks, conj_id)
            && (!MINIFLOW_GET_U32(fm->match.flow, conj_id)
                || kind_of(fm) == RULE_CLAUSE));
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
        } else if (misuses_conj_id(&entry->fm)) {
            return xasprintf("%s:%d: a rule that matches on conj_id cannot "
                             "match 0 or be a clause", file_name, entry->line);
        }
    }
    used->masks.conj_id = 0;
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

    policy->regions = xcalloc(n * space->words.n_words,
                              sizeof *policy->regions);
    for (size_t i = 0; i < n; i++) {
        struct match match;

        minimatch_expand(&policy_flow_mod(policy, i)->match, &match);
        region_from_match(&space->words, &match,
                          &policy->regions[i * space->words.n_words]);
        policy->rules[i].dimensions = field_space_dimensions_of(space, &match);
        policy->rules[i].kind = kind_of(policy_flow_mod(policy, i));
        policy->rules[i].conj_id = match.flow.conj_id;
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

/* Returns an index of all the rules, for the caller to destroy. */
struct overlap_index *
policy_create_index(const struct policy *policy)
{
    struct overlap_index *index
        = overlap_index_create(policy->regions, policy->space.words.n_words);

    for (size_t i = 0; i < policy->n_rules; i++) {
        overlap_index_insert(index, i);
    }
    return index;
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

/* Returns true if the clauses among the 'n' 'matching' rules, at the priority
 * of the first, complete 'conjunction'. */
static bool
is_complete(const struct policy *policy, const uint32_t *matching, size_t n,
            const struct ofpact_conjunction *conjunction)
{
    int priority = policy_flow_mod(policy, matching[0])->priority;
    uint64_t clauses = 0;

    for (size_t i = 0; i < n; i++) {
        const struct ofputil_flow_mod *fm = policy_flow_mod(policy,
                                                            matching[i]);
        const struct ofpact *a;

        if (fm->priority != priority) {
            break;
        }
        OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
            if (a->type == OFPACT_CONJUNCTION
                && ofpact_get_CONJUNCTION(a)->id == conjunction->id) {
                clauses |= UINT64_C(1) << ofpact_get_CONJUNCTION(a)->clause;
            }
        }
    }
    return count_1bits(clauses) >= conjunction->n_clauses;
}

/* Returns the first of the 'n' 'matching' rules that takes 'conj_id', or else
 * 'first_plain'. */
static uint32_t
find_conjunction(const struct policy *policy, const uint32_t *matching,
                 size_t n, uint32_t conj_id, uint32_t first_plain)
{
    for (size_t i = 0; i < n; i++) {
        const struct policy_rule *rule = &policy->rules[matching[i]];

        if (rule->kind == RULE_CONJUNCTION && rule->conj_id == conj_id) {
            return matching[i];
        }
    }
    return first_plain;
}

/* Returns the winner for a packet that matches 'first_plain' and, before it,
 * the 'n' 'matching' rules.  As in Open vSwitch, the highest complete
 * conjunction above 'first_plain' sets conj_id for a second lookup. */
static uint32_t
decide_conjunctions(const struct policy *policy, const uint32_t *matching,
                    size_t n, uint32_t first_plain)
{
    int lowest = (first_plain == NO_RULE ? 0
                  : policy_flow_mod(policy, first_plain)->priority + 1);

    for (size_t i = 0; i < n; i++) {
        const struct ofputil_flow_mod *fm = policy_flow_mod(policy,
                                                            matching[i]);
        const struct ofpact *a;

        if (fm->priority < lowest) {
            break;
        }
        OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
            if (a->type == OFPACT_CONJUNCTION
                && is_complete(policy, &matching[i], n - i,
                               ofpact_get_CONJUNCTION(a))) {
                uint32_t winner = find_conjunction(
                    policy, matching, n, ofpact_get_CONJUNCTION(a)->id,
                    first_plain);

                if (winner != NO_RULE) {
                    return winner;
                }
            }
        }
    }
    return first_plain;
}

/* Looks 'packet' up among the 'n' 'rules', which are in order and include all
 * that can take it. */
struct verdict
policy_decide(const struct policy *policy, const uint32_t *rules, size_t n,
              const struct ternary *packet)
{
    struct verdict verdict = { .first_plain = NO_RULE };
    uint32_t *matching = NULL;
    size_t n_matching = 0;

    for (size_t i = 0; i < n && verdict.first_plain == NO_RULE; i++) {
        if (!regions_overlap(policy_region(policy, rules[i]), packet,
                             policy->space.words.n_words)) {
            continue;
        } else if (policy_is_plain(policy, rules[i])) {
            verdict.first_plain = rules[i];
        } else {
            matching = matching ? matching : xmalloc(n * sizeof *matching);
            matching[n_matching++] = rules[i];
        }
    }
    verdict.winner = decide_conjunctions(policy, matching, n_matching,
                                         verdict.first_plain);
    free(matching);
    return verdict;
}

/* Takes out of the 'n' 'rules', which are in order and overlap 'region', each
 * that a single earlier one hides within it.  Returns how many are left. */
size_t
policy_drop_hidden(const struct policy *policy, const struct ternary *region,
                   uint32_t rules[], size_t n)
{
    /* The first words, such as the Ethertype, are soon fixed for good. */
    size_t skip = region_count_fixed_words(&policy->space, region);
    size_t n_words = policy->space.words.n_words - skip;
    size_t n_kept = 0;

    for (size_t i = 0; i < n; i++) {
        const struct ternary *rule = policy_region(policy, rules[i]) + skip;
        size_t j = 0;

        while (j < n_kept
               && !(region_covers(policy_region(policy, rules[j]) + skip, rule,
                                  region + skip, n_words)
                    && policy_is_plain(policy, rules[j]))) {
            j++;
        }
        if (j == n_kept) {
            rules[n_kept++] = rules[i];
        }
    }
    return n_kept;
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
