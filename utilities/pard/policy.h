/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_POLICY_H
#define UTILITIES_PARD_POLICY_H 1

/* The aggregates and the steering rules, which all switches share.
 *
 * A change takes effect on trial, and ends with policy_keep() or
 * policy_revert().  Either of those, and the change itself, may free rules. */

#include "classifier.h"
#include "utilities/controller/flow-set.h"

#define RULE_ID_BITS 44
#define RULE_ID_MASK ((UINT64_C(1) << RULE_ID_BITS) - 1)
#define RULE_ID_FMT "%011"PRIx64

/* Among an aggregate's fields, says that its flows get no entries. */
#define NO_REPORT "no_report"

struct pard_rule {
    const struct ofputil_flow_mod *fm;
    int line;                   /* 0 if it is from a command. */
    bool is_reported;           /* Only for aggregates. */

    /* A hash of the priority and the match.  It marks an aggregate's entries,
     * so that they can be adopted, even after its actions have changed. */
    uint64_t id;

    /* A priority, in the same order as those of the 'fm's, that leaves the
     * next one free.  Only for aggregates, and only with MODE_ST. */
    int level;

    /* Private. */
    struct hmap_node id_node;
    struct cls_rule cls_rule;
};

struct rule_table {
    struct pard_rule *rules;    /* In the order of the file. */
    size_t n;
    struct flow_wildcards fields; /* What any of them matches on. */

    /* Private. */
    struct flow_set source;
    struct hmap by_id;
    struct classifier classifier;
};

const struct pard_rule *rule_table_find(const struct rule_table *,
                                        uint64_t id);
const struct pard_rule *rule_table_lookup(const struct rule_table *,
                                          const struct flow *);

struct rule_table *rule_table_filter(
    const struct rule_table *,
    bool (*keep)(const struct ofputil_flow_mod *, const void *aux),
    const void *aux);
void rule_table_destroy(struct rule_table *);

const struct rule_table *policy_aggregates(void);
const struct rule_table *policy_steering(void);

/* These return NULL, or a message for the caller to free. */
char *policy_load(const struct ofputil_port_map *) OVS_WARN_UNUSED_RESULT;
char *policy_edit(enum ofp_flow_mod_command, const char *text,
                  const struct ofputil_port_map *) OVS_WARN_UNUSED_RESULT;
char *policy_find_aggregate(const char *name, const struct ofputil_port_map *,
                            const struct pard_rule **) OVS_WARN_UNUSED_RESULT;
char *policy_parse_actions(struct ofputil_flow_mod *, const char *actions,
                           const struct ofputil_port_map *)
    OVS_WARN_UNUSED_RESULT;

bool policy_is_on_trial(void);
void policy_keep(void);
void policy_revert(void);

#endif /* utilities/pard/policy.h */
