/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SWITCH_CACHE_H
#define UTILITIES_CAB_SWITCH_CACHE_H 1

/* The cache in one switch.
 *
 * Invariant: while a bucket is in the switch, so are all of its rules.
 *
 * Misses change only 'cache'.  Then switch_cache_flush() sends a round of
 * requests, with a barrier after each kind:
 *
 *     1. Delete buckets.
 *     2. Delete the rules that no bucket needs any more.
 *     3. Add the rules that new buckets need.
 *     4. Once the switch has confirmed those rules, add the new buckets.
 *
 * So the invariant and the capacity hold wherever the requests break off. */

#include "utilities/cab/cache.h"
#include "utilities/cab/pipeline.h"
#include "utilities/controller/switch-conn.h"

struct cab_stats {
    uint64_t misses;
    uint64_t uncached;          /* Misses whose bucket did not fit. */
    uint64_t rejected;          /* Requests, by a switch. */
    uint64_t buckets_added, buckets_evicted, buckets_expired;
    uint64_t buckets_kept, buckets_outdated; /* When reconciling. */
    uint64_t rules_added, rules_deleted;
};

/* What the caches of all switches share. */
struct cab {
    const struct cab_settings *settings;
    struct policy *policy;
    struct bucket_tree *tree;
    uint64_t last_id;
    struct cab_stats stats;
};

struct cached_bucket {
    struct cache_item item;
    struct hmap_node id_node;
    uint64_t id;

    /* Until the bucket is sent, it is in 'pending', behind this round. */
    struct ovs_list pending_node;
    uint64_t round;             /* 0 once it is sent. */
    size_t n_before;            /* Buckets in the switch when it was sent. */

    uint64_t n_packets;         /* As last listed. */
    uint64_t last_dump;
};

struct cached_rule {
    uint64_t id;                /* 0 if it is not in the switch. */
    bool is_lost;               /* Rejected, or removed by someone else. */
    long long int retry_at;     /* After a rejection. */
    uint64_t n_packets, n_bytes; /* As last listed. */
    uint64_t last_dump;
};

struct switch_cache {
    struct cab *cab;
    struct switch_conn *conn;

    struct cache cache;         /* Of "struct cached_bucket"s. */
    struct hmap by_id;
    struct ovs_list pending;
    struct cached_rule *rules;  /* For each rule of the policy. */

    size_t n_sent_buckets, n_sent_rules;
    uint64_t round;             /* The next to be sent. */
    bool has_deleted_buckets;   /* In that round. */
    bool has_new_buckets;       /* Likewise. */
    bool has_lost_rules;

    long long int miss_due;     /* When to add the table-miss entry. */
    uint64_t miss_last_dump;

    /* A 'last_dump' is the number of the last dump that listed an entry, or
     * that may have begun before the entry was sent. */
    uint64_t n_dumps;

    /* What the tables held when they were full, until 'limits_expire'. */
    size_t max_buckets, max_rules;
    long long int limits_expire;
};

/* For requests whose rejection is only logged. */
#define TAG_OTHER 0

struct switch_cache *switch_cache_create(struct cab *, struct switch_conn *);
void switch_cache_destroy(struct switch_cache *);

void switch_cache_handle(struct switch_cache *, const struct switch_event *);
void switch_cache_flush(struct switch_cache *);
void switch_cache_refresh(struct switch_cache *, const struct flow_set *);

const struct cached_bucket *switch_cache_find_bucket(
    const struct switch_cache *, uint64_t id);

void switch_cache_adopt_rule(struct switch_cache *, uint32_t rule,
                             const struct flow_entry *);
void switch_cache_adopt_bucket(struct switch_cache *, const struct bucket *,
                               const struct flow_entry *);

#endif /* utilities/cab/switch-cache.h */
