/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SWITCH_CACHE_H
#define UTILITIES_CAB_SWITCH_CACHE_H 1

/* The cache in one switch: a record of its buckets and rules, and the requests
 * that make the switch match it.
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

#include "utilities/cab/adapter.h"
#include "utilities/cab/backoff.h"
#include "utilities/cab/pipeline.h"
#include "utilities/controller/switch-conn.h"

struct cab_stats {
    uint64_t misses;
    uint64_t uncached;          /* Misses whose bucket did not fit. */
    uint64_t rejected;          /* Requests, by a switch. */
    uint64_t buckets_added, buckets_evicted, buckets_expired;
    uint64_t buckets_kept, buckets_outdated; /* When reconciling. */
    uint64_t buckets_shrunk;    /* To shed idle rules. */
    uint64_t rules_added, rules_deleted;
};

/* What the caches of all switches share. */
struct cab {
    const struct cab_settings *settings;
    struct policy *policy;
    struct bucket_tree *tree;
    struct carver *carver;      /* NULL unless the bucket size is "auto". */
    uint64_t last_id;
    struct cab_stats stats;
};

struct cached_bucket {
    struct cache_item item;
    struct hmap_node id_node;
    uint64_t id;
    uint32_t direct_rule;       /* As from bucket_direct_rule(). */

    /* Until the bucket is sent, it is in 'pending', behind this round. */
    struct ovs_list pending_node;
    uint64_t round;             /* 0 once it is sent. */
    size_t n_before;            /* Buckets in the switch when it was sent. */

    uint64_t n_packets, n_bytes; /* As last listed. */
    uint64_t last_dump;
};

struct cached_rule {
    uint64_t id;                /* 0 if it is not in the switch. */
    bool is_lost;               /* Rejected, or removed by someone else. */
    uint32_t n_direct;          /* Buckets that have its actions. */
    struct backoff backoff;     /* For the rule itself. */
    struct backoff direct_backoff; /* For those buckets. */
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
    struct adapter *adapter;    /* NULL unless the bucket size is "auto". */
    struct shape_backoffs backoffs;

    /* Direct buckets that we deleted, by ID, until their last counters come.
     * Their items are out of the cache. */
    struct hmap departing;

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

/* A tag has its kind in the top bits. */
#define TAG_SHIFT 60
enum tag_kind {
    KIND_OTHER = TAG_OTHER,
    KIND_MISS,
    KIND_ROUND,                 /* With its number. */
    KIND_BUCKET,                /* With its ID. */
    KIND_RULE,                  /* With the rules before it << 32 | index. */
};
BUILD_ASSERT_DECL(CAB_MAX_CAPACITY < 1 << (TAG_SHIFT - 32));

static inline uint64_t
make_tag(enum tag_kind kind, uint64_t value)
{
    return (uint64_t) kind << TAG_SHIFT | value;
}

struct switch_cache *switch_cache_create(struct cab *, struct switch_conn *);
void switch_cache_destroy(struct switch_cache *);

void switch_cache_flush(struct switch_cache *);
void switch_cache_finish_round(struct switch_cache *, uint64_t round);

struct cached_bucket *switch_cache_find_bucket(const struct switch_cache *,
                                               uint64_t id);
bool switch_cache_want_bucket(struct switch_cache *, const struct bucket *);
void switch_cache_count_packets(struct switch_cache *, struct cached_bucket *,
                                uint64_t n_packets, uint64_t n_bytes);

void switch_cache_delete_bucket(struct switch_cache *, struct cached_bucket *);
void switch_cache_forget_bucket(struct switch_cache *, struct cached_bucket *);
void switch_cache_note_removal(struct switch_cache *,
                               const struct ofputil_flow_removed *);
void switch_cache_forget_departed(struct switch_cache *, uint64_t n);

void switch_cache_adopt_rule(struct switch_cache *, uint32_t rule,
                             const struct flow_entry *);
void switch_cache_adopt_bucket(struct switch_cache *, const struct bucket *,
                               const struct flow_entry *);

#endif /* utilities/cab/switch-cache.h */
