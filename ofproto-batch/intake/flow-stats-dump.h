/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_STATS_DUMP_H
#define OFPROTO_BATCH_FLOW_STATS_DUMP_H 1

/* Dumps of flow statistics, and their aggregates.  flow-dump.h runs them. */

#include "ofproto/ofproto-provider.h"

struct ofconn;

struct flow_dump *flow_stats_dump_from_rules(struct ofproto *,
                                             struct rule_collection *);

/* Also a hook for ofproto, which answers the small requests. */
void flow_stats_dump_append(struct ofconn *, struct rule *, long long int now,
                            const struct tun_table *,
                            struct ovs_list *replies);

#endif /* ofproto-batch/intake/flow-stats-dump.h */
