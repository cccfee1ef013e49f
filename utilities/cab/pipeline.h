/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_PIPELINE_H
#define UTILITIES_CAB_PIPELINE_H 1

/* The entries that make up the two tables.
 *
 * The first table has the buckets, which lead to the second unless they are
 * direct, and a table-miss entry that reports a packet.  The second has the
 * rules.
 *
 * Each entry has a cookie that no other has had, so that late news about one
 * is not taken for news about its successor.  An "ID" is that cookie without
 * the mark. */

#include "utilities/cab/bucket-tree.h"
#include "utilities/controller/options.h"

#define CAB_MAX_CAPACITY 10000000

/* How often a switch's counters are read while there are misses. */
#define CAB_POLL_MSEC 500

struct cab_settings {
    struct controller_options controller;
    struct bucket_settings buckets;
    int rule_table;             /* After 'controller.table_id'. */
    int capacity;               /* Buckets plus rules. */
    int idle_timeout;           /* Of a bucket, in seconds, or 0. */
};

#define MISS_ID 0
#define RULE_ID_FLAG (UINT64_C(1) << (COOKIE_MARK_SHIFT - 1))

struct rule_syntax pipeline_syntax(const struct cab_settings *,
                                   const struct ofputil_port_map *);

bool pipeline_bucket_match(const struct policy *, const struct bucket *,
                           struct minimatch *);
bool pipeline_unmask_ports(const struct policy *, const struct flow *,
                           struct bucket *);

/* The caller must destroy the Flow-Mod of each of these. */
void pipeline_miss(const struct cab_settings *, struct ofputil_flow_mod *);
void pipeline_bucket(const struct cab_settings *, const struct policy *,
                     const struct minimatch *, uint32_t direct_rule,
                     uint64_t id, struct ofputil_flow_mod *);

/* This one points into the policy. */
struct ofputil_flow_mod pipeline_rule(const struct cab_settings *,
                                      const struct policy *, uint32_t rule,
                                      uint64_t id);

#endif /* utilities/cab/pipeline.h */
