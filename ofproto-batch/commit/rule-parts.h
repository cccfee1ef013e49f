/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RULE_PARTS_H
#define OFPROTO_BATCH_RULE_PARTS_H 1

/* The parts of a rule that lie outside "struct rule", kept small.
 *
 *   - Its match has its values in a slab, and shares its mask with other rules
 *     (see shared.h).  It reads like any minimatch, but only these functions
 *     may destroy or replace it.
 *
 *   - Its actions are shared too.
 *
 *   - What only some rules need is in "extras", which the others go without.
 *
 *
 * Thread-safety
 * =============
 *
 * Any thread may read a rule's extras, as their annotations allow.  Changing
 * them takes 'ofproto_mutex', unless no other thread knows of the rule. */

#include "ofproto-batch/lib/memory/shared.h"
#include "ofproto/ofproto-provider.h"

struct rule_extras {
    struct rule *rule;

    /* If nonnull, 'evg_node' is in this group's heap. */
    struct eviction_group *eviction_group OVS_GUARDED_BY(ofproto_mutex);
    struct heap_node evg_node OVS_GUARDED_BY(ofproto_mutex);

    /* In its meter's 'rules' and its bridge's 'expirable', or else empty. */
    struct ovs_list meter_list_node OVS_GUARDED_BY(ofproto_mutex);
    struct ovs_list expirable OVS_GUARDED_BY(ofproto_mutex);

    /* A bit for each tunnel option that its match or its actions use. */
    uint64_t match_tlv_bitmap;
    uint64_t ofpacts_tlv_bitmap;
};

extern const struct rule_extras no_rule_extras;

/* Returns the extras of 'rule', for reading: all zeros if it has none. */
static inline const struct rule_extras *
rule_get_extras(const struct rule *rule)
{
    struct rule_extras *extras;

    atomic_read_explicit(&CONST_CAST(struct rule *, rule)->extras, &extras,
                         memory_order_acquire);
    return extras ? extras : &no_rule_extras;
}

static inline uint64_t
rule_match_tlvs(const struct rule *rule)
{
    return rule_get_extras(rule)->match_tlv_bitmap;
}

static inline uint64_t
rule_ofpacts_tlvs(const struct rule *rule)
{
    return rule_get_extras(rule)->ofpacts_tlv_bitmap;
}

struct rule_extras *rule_extras(struct rule *);
void rule_set_tlv_bitmaps(struct rule *, uint64_t match, uint64_t ofpacts);
void rule_make_expirable(struct rule *) OVS_REQUIRES(ofproto_mutex);
void rule_leave_lists(struct rule *) OVS_REQUIRES(ofproto_mutex);

void rule_parts_init(struct rule *);
void rule_parts_destroy(struct rule *);
void rule_replace_match(struct rule *, const struct rule *model);

const struct rule_actions *rule_actions_share(struct rule_actions *);
void rule_actions_release(struct rule_actions *);

#endif /* ofproto-batch/commit/rule-parts.h */
