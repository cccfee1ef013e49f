/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/switch-cache.h"

#include "hash.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"
#include "util.h"

/* A switch need not report a removal, so we wait for only this many dumps. */
#define DEPARTURE_DUMPS 10

struct switch_cache *
switch_cache_create(struct cab *cab, struct switch_conn *conn)
{
    struct switch_cache *sc = xzalloc(sizeof *sc);

    sc->cab = cab;
    sc->conn = conn;
    cache_init(&sc->cache, cab->policy->n_rules);
    hmap_init(&sc->by_id);
    ovs_list_init(&sc->pending);
    sc->rules = xcalloc(cab->policy->n_rules, sizeof *sc->rules);
    if (cab->carver) {
        sc->adapter = adapter_create(cab->policy, cab->carver, &sc->cache,
                                     cab->settings->capacity);
    }
    shape_backoffs_init(&sc->backoffs);
    hmap_init(&sc->departing);
    sc->round = 1;
    sc->max_buckets = sc->max_rules = SIZE_MAX;
    return sc;
}

/* Buckets. */

static struct cached_bucket *
find_bucket(const struct hmap *by_id, uint64_t id)
{
    struct cached_bucket *b;

    HMAP_FOR_EACH_WITH_HASH (b, id_node, hash_uint64(id), by_id) {
        if (b->id == id) {
            return b;
        }
    }
    return NULL;
}

/* Returns the bucket with 'id', whether it has been sent or not, or NULL. */
struct cached_bucket *
switch_cache_find_bucket(const struct switch_cache *sc, uint64_t id)
{
    return find_bucket(&sc->by_id, id);
}

/* Takes ownership of 'match'. */
static struct cached_bucket *
insert_bucket(struct switch_cache *sc, const struct bucket *bucket,
              struct minimatch *match, uint64_t id)
{
    struct cached_bucket *b = xzalloc(sizeof *b);

    b->id = id;
    b->direct_rule = bucket_direct_rule(bucket);
    if (b->direct_rule != NO_RULE) {
        sc->rules[b->direct_rule].n_direct++;
    }
    cache_insert(&sc->cache, &b->item, match, bucket->rules, bucket->n_rules,
                 time_usec());
    if (sc->adapter) {
        cache_index(&sc->cache, &b->item, bucket);
    }
    hmap_insert(&sc->by_id, &b->id_node, hash_uint64(id));
    return b;
}

/* The caller must destroy 'fm'. */
static void
bucket_to_flow_mod(const struct switch_cache *sc,
                   const struct cached_bucket *b, struct ofputil_flow_mod *fm)
{
    pipeline_bucket(sc->cab->settings, sc->cab->policy, &b->item.match,
                    b->direct_rule, b->id, fm);
}

/* Takes the counters of 'b'.  A direct bucket counts for its rule. */
void
switch_cache_count_packets(struct switch_cache *sc, struct cached_bucket *b,
                           uint64_t n_packets, uint64_t n_bytes)
{
    if (b->direct_rule != NO_RULE && n_packets > b->n_packets
        && n_packets != UINT64_MAX) {
        struct policy_rule *rule = &sc->cab->policy->rules[b->direct_rule];

        rule->n_packets += n_packets - b->n_packets;
        rule->n_bytes += n_bytes - b->n_bytes;
    }
    b->n_packets = n_packets;
    b->n_bytes = n_bytes;
}

/* Leaves 'b' itself for the caller to free. */
static void
unlink_bucket(struct switch_cache *sc, struct cached_bucket *b)
{
    if (b->round) {
        ovs_list_remove(&b->pending_node);
    } else {
        sc->n_sent_buckets--;
    }
    if (b->direct_rule != NO_RULE) {
        sc->rules[b->direct_rule].n_direct--;
    }
    hmap_remove(&sc->by_id, &b->id_node);
    cache_remove(&sc->cache, &b->item);
}

/* Frees 'b', which is not in the switch, and takes it off the record. */
void
switch_cache_forget_bucket(struct switch_cache *sc, struct cached_bucket *b)
{
    unlink_bucket(sc, b);
    free(b);
}

/* Deletes 'b' from the record and from the switch.  'b' may be freed. */
void
switch_cache_delete_bucket(struct switch_cache *sc, struct cached_bucket *b)
{
    if (!b->round) {
        struct ofputil_flow_mod fm;

        bucket_to_flow_mod(sc, b, &fm);
        switch_conn_delete(sc->conn, &fm, TAG_OTHER);
        flow_mod_destroy(&fm);
        sc->has_deleted_buckets = true;
    }

    if (b->round || b->direct_rule == NO_RULE) {
        switch_cache_forget_bucket(sc, b);
    } else {
        unlink_bucket(sc, b);
        b->last_dump = sc->n_dumps;
        hmap_insert(&sc->departing, &b->id_node, hash_uint64(b->id));
    }
}

/* Counts and frees the bucket that 'fr' is about, if it is on record.
 *
 * An entry that was put back from an earlier run may have a live one's ID. */
void
switch_cache_note_removal(struct switch_cache *sc,
                          const struct ofputil_flow_removed *fr)
{
    uint64_t id = cookie_value(fr->cookie);
    struct cached_bucket *b = find_bucket(&sc->departing, id);
    struct ofputil_flow_mod fm;
    struct minimatch match;

    if (b) {
        switch_cache_count_packets(sc, b, fr->packet_count, fr->byte_count);
        hmap_remove(&sc->departing, &b->id_node);
        free(b);
        return;
    }

    b = find_bucket(&sc->by_id, id);
    if (!b) {
        return;
    }

    bucket_to_flow_mod(sc, b, &fm);
    minimatch_init(&match, &fr->match);
    if (fm.table_id == fr->table_id && fm.priority == fr->priority
        && minimatch_equal(&fm.match, &match)) {
        switch_cache_count_packets(sc, b, fr->packet_count, fr->byte_count);
        switch_cache_forget_bucket(sc, b);
        sc->cab->stats.buckets_expired++;
    }
    minimatch_destroy(&match);
    flow_mod_destroy(&fm);
}

/* Stops waiting for the buckets that were deleted long before dump 'n'. */
void
switch_cache_forget_departed(struct switch_cache *sc, uint64_t n)
{
    struct cached_bucket *b;

    HMAP_FOR_EACH_SAFE (b, id_node, &sc->departing) {
        if (b->last_dump + DEPARTURE_DUMPS < n) {
            hmap_remove(&sc->departing, &b->id_node);
            free(b);
        }
    }
}

/* Leaves the switch as it is. */
void
switch_cache_destroy(struct switch_cache *sc)
{
    struct cached_bucket *b;

    LIST_FOR_EACH_SAFE (b, item.lru_node, &sc->cache.lru) {
        switch_cache_forget_bucket(sc, b);
    }
    switch_cache_forget_departed(sc, UINT64_MAX);
    hmap_destroy(&sc->departing);
    shape_backoffs_destroy(&sc->backoffs);
    adapter_destroy(sc->adapter);
    cache_destroy(&sc->cache);
    hmap_destroy(&sc->by_id);
    free(sc->rules);
    free(sc);
}

static bool
fits(const struct switch_cache *sc, size_t n_buckets, size_t n_rules)
{
    return (n_buckets + n_rules <= sc->cab->settings->capacity
            && n_buckets <= sc->max_buckets && n_rules <= sc->max_rules);
}

static void
evict(struct switch_cache *sc)
{
    while (!fits(sc, hmap_count(&sc->cache.items), sc->cache.n_rules)) {
        switch_cache_delete_bucket(sc, CONTAINER_OF(cache_coldest(&sc->cache),
                                                    struct cached_bucket,
                                                    item));
        sc->cab->stats.buckets_evicted++;
        if (sc->adapter) {
            adapter_note_eviction(sc->adapter, time_usec());
        }
    }
}

static void
delete_buckets_of_lost_rules(struct switch_cache *sc)
{
    struct cached_bucket *b;

    if (!sc->has_lost_rules) {
        return;
    }
    sc->has_lost_rules = false;

    LIST_FOR_EACH_SAFE (b, item.lru_node, &sc->cache.lru) {
        for (size_t i = 0; i < b->item.n_rules; i++) {
            if (sc->rules[b->item.rules[i]].is_lost) {
                switch_cache_delete_bucket(sc, b);
                break;
            }
        }
    }
}

/* Rounds. */

/* Returns true if there was any to delete. */
static bool
delete_rules(struct switch_cache *sc)
{
    struct cab *cab = sc->cab;
    size_t n_before = sc->n_sent_rules;

    for (size_t i = 0; i < sc->cache.n_changed; i++) {
        uint32_t index = sc->cache.changed[i];
        struct cached_rule *rule = &sc->rules[index];

        if (rule->id && !sc->cache.refs[index]) {
            struct ofputil_flow_mod fm = pipeline_rule(cab->settings,
                                                       cab->policy, index,
                                                       rule->id);

            switch_conn_delete(sc->conn, &fm, TAG_OTHER);
            rule->id = 0;
            rule->is_lost = false;
            sc->n_sent_rules--;
            cab->stats.rules_deleted++;
        }
    }
    return sc->n_sent_rules < n_before;
}

static void
add_rules(struct switch_cache *sc)
{
    struct cab *cab = sc->cab;

    for (size_t i = 0; i < sc->cache.n_changed; i++) {
        uint32_t index = sc->cache.changed[i];
        struct cached_rule *rule = &sc->rules[index];

        if (!rule->id && sc->cache.refs[index]) {
            rule->id = RULE_ID_FLAG | ++cab->last_id;
            rule->last_dump = sc->n_dumps + 1;

            struct ofputil_flow_mod fm = pipeline_rule(cab->settings,
                                                       cab->policy, index,
                                                       rule->id);
            uint64_t n_before = sc->n_sent_rules++;

            switch_conn_flow_mod(sc->conn, &fm,
                                 make_tag(KIND_RULE, n_before << 32 | index));
            cab->stats.rules_added++;
        }
    }
}

static void
add_miss(struct switch_cache *sc)
{
    struct ofputil_flow_mod fm;

    pipeline_miss(sc->cab->settings, &fm);
    switch_conn_flow_mod(sc->conn, &fm, make_tag(KIND_MISS, 0));
    flow_mod_destroy(&fm);
    sc->miss_due = LLONG_MAX;
    sc->miss_last_dump = sc->n_dumps + 1;
}

void
switch_cache_flush(struct switch_cache *sc)
{
    delete_buckets_of_lost_rules(sc);
    evict(sc);
    if (sc->has_deleted_buckets) {
        switch_conn_barrier(sc->conn, TAG_OTHER);
    }
    if (delete_rules(sc)) {
        switch_conn_barrier(sc->conn, TAG_OTHER);
    }
    add_rules(sc);
    if (sc->has_new_buckets) {
        switch_conn_barrier(sc->conn, make_tag(KIND_ROUND, sc->round++));
    }
    sc->cache.n_changed = 0;
    sc->has_deleted_buckets = sc->has_new_buckets = false;

    if (time_msec() >= sc->miss_due) {
        add_miss(sc);
    }
    poll_timer_wait_until(sc->miss_due);
}

/* Sends the buckets that waited for the switch to confirm 'round'. */
void
switch_cache_finish_round(struct switch_cache *sc, uint64_t round)
{
    struct cached_bucket *b;

    delete_buckets_of_lost_rules(sc);
    LIST_FOR_EACH_SAFE (b, pending_node, &sc->pending) {
        struct ofputil_flow_mod fm;

        if (b->round > round) {
            break;
        }
        ovs_list_remove(&b->pending_node);
        b->round = 0;
        b->n_before = sc->n_sent_buckets++;
        b->last_dump = sc->n_dumps + 1;

        bucket_to_flow_mod(sc, b, &fm);
        switch_conn_flow_mod(sc->conn, &fm, make_tag(KIND_BUCKET, b->id));
        flow_mod_destroy(&fm);
        sc->cab->stats.buckets_added++;
    }

    /* A switch may reorder requests, and the next may delete one of these. */
    switch_conn_barrier(sc->conn, TAG_OTHER);
}

/* New buckets. */

/* A lost rule has to leave the record before it can be sent again. */
static bool
are_rules_usable(const struct switch_cache *sc, const struct bucket *bucket,
                 long long int now)
{
    uint32_t direct = bucket_direct_rule(bucket);

    for (size_t i = 0; i < bucket->n_rules; i++) {
        const struct cached_rule *rule = &sc->rules[bucket->rules[i]];

        if (rule->is_lost || now < rule->backoff.until) {
            return false;
        }
    }
    return direct == NO_RULE || now >= sc->rules[direct].direct_backoff.until;
}

/* Caches 'bucket', or returns false if the switch cannot take it now. */
bool
switch_cache_want_bucket(struct switch_cache *sc, const struct bucket *bucket)
{
    long long int now = time_msec();
    struct minimatch match;

    if (now >= sc->limits_expire) {
        sc->max_buckets = sc->max_rules = SIZE_MAX;
    }
    if (!fits(sc, 1, bucket->n_rules) || !are_rules_usable(sc, bucket, now)
        || switch_conn_is_backlogged(sc->conn)
        || !pipeline_bucket_match(sc->cab->policy, bucket, &match)) {
        return false;
    }

    struct cache_item *item = cache_find(&sc->cache, &match);
    if (item) {
        /* The packet came before its bucket did. */
        cache_touch(&sc->cache, item, time_usec());
        minimatch_destroy(&match);
    } else if (!shape_backoffs_allow(&sc->backoffs, &sc->cab->policy->space,
                                     &match, now)) {
        minimatch_destroy(&match);
        return false;
    } else {
        struct cached_bucket *b = insert_bucket(sc, bucket, &match,
                                                ++sc->cab->last_id);

        b->round = sc->round;
        ovs_list_push_back(&sc->pending, &b->pending_node);
        sc->has_new_buckets = true;
    }
    return true;
}

/* The next round deletes the rule, unless a bucket needs it by then. */
void
switch_cache_adopt_rule(struct switch_cache *sc, uint32_t index,
                        const struct flow_entry *entry)
{
    sc->rules[index] = (struct cached_rule) {
        .id = cookie_value(entry->fm.new_cookie),
        .n_packets = entry->n_packets,
        .n_bytes = entry->n_bytes,
    };
    sc->n_sent_rules++;
    cache_note_change(&sc->cache, index);
}

/* All of its rules must have been adopted, and no bucket may have its ID. */
void
switch_cache_adopt_bucket(struct switch_cache *sc, const struct bucket *bucket,
                          const struct flow_entry *entry)
{
    struct minimatch match;

    minimatch_clone(&match, &entry->fm.match);

    struct cached_bucket *b = insert_bucket(
        sc, bucket, &match, cookie_value(entry->fm.new_cookie));
    b->n_packets = entry->n_packets;
    b->n_bytes = entry->n_bytes;
    sc->n_sent_buckets++;
}
