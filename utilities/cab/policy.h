/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_POLICY_H
#define UTILITIES_CAB_POLICY_H 1

/* The whole set of rules.  A rule is known by its index, which is its place in
 * order of falling priority. */

#include "utilities/cab/field-space.h"
#include "utilities/controller/rule-file.h"

#define NO_RULE UINT32_MAX

/* Only a plain rule is sure to take the packets in its region, so only a plain
 * rule hides later ones. */
enum rule_kind {
    RULE_PLAIN,
    RULE_CLAUSE,                /* Has "conjunction" actions. */
    RULE_CONJUNCTION,           /* Matches on conj_id, which regions omit. */
};

/* What a policy does with a packet.  Either may be NO_RULE. */
struct verdict {
    uint32_t winner;
    uint32_t first_plain;       /* The winner, unless a conjunction is. */
};

struct policy_rule {
    const struct flow_entry *entry;
    uint64_t dimensions;        /* The ones that it matches on. */
    enum rule_kind kind;
    uint32_t conj_id;           /* For RULE_CONJUNCTION. */

    /* What no entry in a switch counts any longer, or ever did. */
    uint64_t n_packets;
    uint64_t n_bytes;
};

struct policy {
    struct flow_set entries;
    struct field_space space;

    struct policy_rule *rules;
    struct ternary *regions;    /* Those of the rules, back to back. */
    size_t n_rules;
};

char *policy_read(const char *file_name, const struct rule_syntax *,
                  struct policy **) OVS_WARN_UNUSED_RESULT;
void policy_destroy(struct policy *);

struct overlap_index *policy_create_index(const struct policy *);
uint32_t policy_find(const struct policy *, int priority,
                     const struct minimatch *);
struct verdict policy_decide(const struct policy *, const uint32_t *rules,
                             size_t n, const struct ternary *packet);
size_t policy_drop_hidden(const struct policy *, const struct ternary *region,
                          uint32_t rules[], size_t n);
void policy_take_counters(struct policy *, const struct policy *old);

static inline const struct ternary *
policy_region(const struct policy *policy, uint32_t rule)
{
    return &policy->regions[rule * policy->space.words.n_words];
}

static inline bool
policy_is_plain(const struct policy *policy, uint32_t rule)
{
    return policy->rules[rule].kind == RULE_PLAIN;
}

static inline const struct ofputil_flow_mod *
policy_flow_mod(const struct policy *policy, uint32_t rule)
{
    return &policy->rules[rule].entry->fm;
}

#endif /* utilities/cab/policy.h */
