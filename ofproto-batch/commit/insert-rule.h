/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_INSERT_RULE_H
#define OFPROTO_BATCH_INSERT_RULE_H 1

#include "ofproto/ofproto-provider.h"

/* Adds 'rule' to its table as a Flow-Mod would.  Takes ownership of 'rule' and
 * 'conjs', which came from ofproto_flow_mod_prepare().  If 'keep_counts', it
 * inherits the counters of any rule that it replaces. */
static inline enum ofperr
insert_prepared_rule(struct rule *rule, struct cls_conjunction *conjs,
                     size_t n_conjs, bool keep_counts)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto_flow_mod ofm;

    ofm.command = OFPFC_ADD;
    ofm.table_id = rule->table_id;
    ofm.temp_rule = rule;
    ofm.criteria.version = OVS_VERSION_NOT_REMOVED;
    ofm.conjs = conjs;
    ofm.n_conjs = n_conjs;
    ofm.modify_keep_counts = keep_counts;
    return ofproto_flow_mod_apply(rule->ofproto, &ofm, NULL, NULL);
}

#endif /* ofproto-batch/commit/insert-rule.h */
