/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SUBTABLE_H
#define OFPROTO_BATCH_SUBTABLE_H 1

/* What we need from the inside of a classifier.
 *
 * A classifier has a "struct cls_subtable" for each mask, and that has a
 * "struct cls_match" for each rule.  Upstream may change both at any time, so
 * no file outside this folder names one of their members.  They use the
 * functions below, and these of upstream's: get_cls_match(), cls_match_next(),
 * cls_match_visible_in_version(), and the ones that hash and fold a minimask.
 *
 *
 * Thread-safety
 * =============
 *
 * Unless a function is for the classifier's writer, RCU protects its use. */

#include "classifier.h"
#include "classifier-private.h"

/* Subtables. */

/* Iterates over the subtables of CLS, including those that classifier_defer()
 * keeps out of its 'subtables'.  For the writer. */
#define SUBTABLE_FOR_EACH_UNORDERED(SUBTABLE, CLS) \
    CMAP_FOR_EACH (SUBTABLE, cmap_node,            \
                   &(CLS)->subtables_map)

static inline const struct minimask *
subtable_mask(const struct cls_subtable *subtable)
{
    return &subtable->mask;
}

/* Returns the highest priority in 'subtable'.  For the writer. */
static inline int
subtable_max_priority(const struct cls_subtable *subtable)
{
    return subtable->max_priority;
}

static inline unsigned int
subtable_n_at_max_priority(const struct cls_subtable *subtable)
{
    return subtable->max_count;
}

/* Counts rules that differ only in priority or version as one. */
static inline size_t
subtable_n_matches(const struct cls_subtable *subtable)
{
    return cmap_count(&subtable->rules);
}

/* Returns the list of its "struct cls_rule"s, in every version. */
static inline const struct rculist *
subtable_rules(const struct cls_subtable *subtable)
{
    return &subtable->rules_list;
}

/* Returns the part of 'subtable' that belongs to the lookup tree, whose mutex
 * protects it. */
static inline struct subtable_state *
subtable_state(const struct cls_subtable *subtable)
{
    return CONST_CAST(struct subtable_state *, &subtable->tree);
}

/* Estimates the memory of 'subtable' if it has 'n_rules' rules. */
static inline size_t
subtable_n_bytes(const struct cls_subtable *subtable, size_t n_rules)
{
    size_t values = (sizeof(struct miniflow) + MINIFLOW_VALUES_SIZE(
                         miniflow_n_values(&subtable->mask.masks)));

    /* A rule has a value and a mask, and its cls_match has the value again. */
    return (sizeof *subtable
            + n_rules * (offsetof(struct cls_match, flow) + 3 * values));
}

/* Their entries. */

static inline const struct cls_rule *
cls_match_rule(const struct cls_match *match)
{
    return match->cls_rule;
}

static inline int
cls_match_priority(const struct cls_match *match)
{
    return match->priority;
}

/* Returns true if 'match' is a clause of a conjunctive match. */
static inline bool
cls_match_is_clause(const struct cls_match *match)
{
    return ovsrcu_get(struct cls_conjunction_set *, &match->conj_set) != NULL;
}

/* Returns false if 'match' is for any conjunction ID. */
static inline bool
cls_match_may_have_conj_id(const struct cls_match *match)
{
    return FLOWMAP_HAS_FIELD(&match->flow.map, conj_id);
}

/* Returns the number that the lookup tree gave 'match'.  These ascend along
 * subtable_rules(), and may wrap around.  For the writer. */
static inline uint32_t
cls_match_serial(const struct cls_match *match)
{
    return match->serial;
}

static inline void
cls_match_set_serial(struct cls_match *match, uint32_t serial)
{
    match->serial = serial;
}

/* Prefetches what a lookup reads once 'match', in 'subtable', has won. */
static inline void
cls_match_prefetch(const struct cls_match *match,
                   const struct cls_subtable *subtable)
{
    OVS_PREFETCH(match);
    OVS_PREFETCH(&match->cls_rule);
    OVS_PREFETCH(&subtable->mask);
}

#endif /* ofproto-batch/base/subtable.h */
