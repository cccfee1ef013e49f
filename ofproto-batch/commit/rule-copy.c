/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/rule-copy.h"

#include "util.h"

static struct rule *
copy__(struct rule *rule, uint64_t match_tlvs, uint64_t action_tlvs)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *copy;

    /* This fails only for a bridge that is gone, which 'rule' prevents. */
    ovs_assert(!ofproto_rule_clone(rule, match_tlvs, action_tlvs, &copy));
    return copy;
}

/* Returns a new rule that a Flow-Mod could insert in place of 'rule'. */
struct rule *
rule_copy(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    return copy__(rule, rule->match_tlv_bitmap, rule->ofpacts_tlv_bitmap);
}

/* Returns a record of 'rule' as it is now, with its serial, ages and counters.
 * Unlike 'rule', it does not keep its tunnel options mapped. */
struct rule *
rule_copy_for_reading(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto_class *class = rule->ofproto->ofproto_class;
    struct rule *copy = copy__(rule, 0, 0);

    copy->serial = rule->serial;
    ovs_mutex_lock(&copy->mutex);
    ovs_mutex_lock(&rule->mutex);
    copy->created = rule->created;
    copy->modified = rule->modified;
    ovs_mutex_unlock(&rule->mutex);
    ovs_mutex_unlock(&copy->mutex);

    if (class->rule_set_stats) {
        struct pkt_stats stats;
        long long int used;

        class->rule_get_stats(rule, &stats, &used);
        class->rule_set_stats(copy, &stats, used);
    }
    return copy;
}
