/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/rule-copy.h"

#include "util.h"

/* Returns a new rule that a Flow-Mod could insert in place of 'rule'. */
struct rule *
rule_copy(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *copy;

    /* This fails only for a bridge that is gone, which 'rule' prevents. */
    ovs_assert(!ofproto_rule_clone(rule, &copy));
    return copy;
}

/* Returns a record of 'rule' as it is now, with its serial, ages and counters.
 * Like 'rule', it keeps its tunnel options mapped, since actions point into
 * the map. */
struct rule *
rule_copy_for_reading(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto_class *class = rule->ofproto->ofproto_class;
    struct rule *copy = rule_copy(rule);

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
