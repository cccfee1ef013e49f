/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/switch-cache.h"

#include "hash.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"
#include "util.h"
#include "utilities/controller/packet-report.h"

VLOG_DEFINE_THIS_MODULE(switch_cache);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

/* Others may free entries, so a table that was full is tried again. */
#define LIMITS_MSEC 30000

/* For an entry that was rejected for any other reason. */
#define RETRY_MSEC 1000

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

static uint64_t
make_tag(enum tag_kind kind, uint64_t value)
{
    return (uint64_t) kind << TAG_SHIFT | value;
}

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
    sc->round = 1;
    sc->max_buckets = sc->max_rules = SIZE_MAX;
    return sc;
}

/* Buckets. */

static struct cached_bucket *
find_bucket(const struct switch_cache *sc, uint64_t id)
{
    struct cached_bucket *b;

    HMAP_FOR_EACH_WITH_HASH (b, id_node, hash_uint64(id), &sc->by_id) {
        if (b->id == id) {
            return b;
        }
    }
    return NULL;
}

/* Returns the bucket with 'id', whether it has been sent or not, or NULL. */
const struct cached_bucket *
switch_cache_find_bucket(const struct switch_cache *sc, uint64_t id)
{
    return find_bucket(sc, id);
}

/* Takes ownership of 'match'. */
static struct cached_bucket *
insert_bucket(struct switch_cache *sc, const struct bucket *bucket,
              struct minimatch *match, uint64_t id)
{
    struct cached_bucket *b = xzalloc(sizeof *b);

    b->id = id;
    cache_insert(&sc->cache, &b->item, match, bucket->rules, bucket->n_rules);
    hmap_insert(&sc->by_id, &b->id_node, hash_uint64(id));
    return b;
}

/* For a bucket that is not in the switch, or is about to leave it. */
static void
forget_bucket(struct switch_cache *sc, struct cached_bucket *b)
{
    if (b->round) {
        ovs_list_remove(&b->pending_node);
    } else {
        sc->n_sent_buckets--;
    }
    hmap_remove(&sc->by_id, &b->id_node);
    cache_remove(&sc->cache, &b->item);
    free(b);
}

static void
delete_bucket(struct switch_cache *sc, struct cached_bucket *b)
{
    if (!b->round) {
        struct ofputil_flow_mod fm;

        pipeline_bucket(sc->cab->settings, &b->item.match, b->id, &fm);
        switch_conn_delete(sc->conn, &fm, TAG_OTHER);
        flow_mod_destroy(&fm);
        sc->has_deleted_buckets = true;
    }
    forget_bucket(sc, b);
}

/* Leaves the switch as it is. */
void
switch_cache_destroy(struct switch_cache *sc)
{
    struct cached_bucket *b;

    LIST_FOR_EACH_SAFE (b, item.lru_node, &sc->cache.lru) {
        forget_bucket(sc, b);
    }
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
        delete_bucket(sc, CONTAINER_OF(cache_coldest(&sc->cache),
                                       struct cached_bucket, item));
        sc->cab->stats.buckets_evicted++;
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
                delete_bucket(sc, b);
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

static void
finish_round(struct switch_cache *sc, uint64_t round)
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

        pipeline_bucket(sc->cab->settings, &b->item.match, b->id, &fm);
        switch_conn_flow_mod(sc->conn, &fm, make_tag(KIND_BUCKET, b->id));
        flow_mod_destroy(&fm);
        sc->cab->stats.buckets_added++;
    }

    /* A switch may reorder requests, and the next may delete one of these. */
    switch_conn_barrier(sc->conn, TAG_OTHER);
}

/* Events. */

/* A lost rule has to leave the record before it can be sent again. */
static bool
are_rules_usable(const struct switch_cache *sc, const struct bucket *bucket,
                 long long int now)
{
    for (size_t i = 0; i < bucket->n_rules; i++) {
        const struct cached_rule *rule = &sc->rules[bucket->rules[i]];

        if (rule->is_lost || now < rule->retry_at) {
            return false;
        }
    }
    return true;
}

/* Returns false if the switch cannot take 'bucket' now. */
static bool
want_bucket(struct switch_cache *sc, const struct bucket *bucket)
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
        cache_touch(&sc->cache, item);
        minimatch_destroy(&match);
    } else {
        struct cached_bucket *b = insert_bucket(sc, bucket, &match,
                                                ++sc->cab->last_id);

        b->round = sc->round;
        ovs_list_push_back(&sc->pending, &b->pending_node);
        sc->has_new_buckets = true;
    }
    return true;
}

/* The packet goes out by its rule's actions and not through the tables again,
 * so it neither waits for its bucket nor depends on there being room. */
static void
handle_miss(struct switch_cache *sc, const struct packet_report *packet)
{
    struct cab *cab = sc->cab;
    struct bucket bucket;
    uint32_t winner = bucket_tree_lookup(cab->tree, &packet->flow, &bucket);

    if (winner == NO_RULE) {
        switch_conn_forward(sc->conn, packet, NULL, 0, TAG_OTHER);
    } else {
        struct policy_rule *rule = &cab->policy->rules[winner];

        switch_conn_forward(sc->conn, packet, rule->entry->fm.ofpacts,
                            rule->entry->fm.ofpacts_len, TAG_OTHER);
        rule->n_packets++;
        rule->n_bytes += packet->total_len;
    }

    cab->stats.misses++;
    cab->stats.uncached += !want_bucket(sc, &bucket);
}

/* The rule stays on record until its buckets are gone, and is then deleted
 * like any other, in case the bad news was about an earlier copy. */
static void
lose_rule(struct switch_cache *sc, uint32_t index)
{
    if (sc->rules[index].id) {
        sc->rules[index].is_lost = sc->has_lost_rules = true;
    }
}

static void
note_removed_rule(struct switch_cache *sc, uint32_t index)
{
    if (!sc->rules[index].is_lost) {
        VLOG_WARN_RL(&rl, "%s: someone else removed the rule of line %d",
                     switch_conn_name(sc->conn),
                     sc->cab->policy->rules[index].entry->line);
        lose_rule(sc, index);
    }
}

static void
handle_rule_removal(struct switch_cache *sc,
                    const struct ofputil_flow_removed *fr)
{
    struct policy *policy = sc->cab->policy;
    struct minimatch match;

    minimatch_init(&match, &fr->match);
    uint32_t index = policy_find(policy, fr->priority, &match);
    minimatch_destroy(&match);

    if (index != NO_RULE) {
        policy->rules[index].n_packets += fr->packet_count;
        policy->rules[index].n_bytes += fr->byte_count;
        sc->rules[index].n_packets = sc->rules[index].n_bytes = 0;
        if (sc->rules[index].id == cookie_value(fr->cookie)) {
            note_removed_rule(sc, index);
        }
    }
}

/* An entry that was put back from an earlier run may have a live one's ID. */
static void
handle_bucket_removal(struct switch_cache *sc,
                      const struct ofputil_flow_removed *fr)
{
    struct cached_bucket *b = find_bucket(sc, cookie_value(fr->cookie));
    struct ofputil_flow_mod fm;
    struct minimatch match;

    if (!b) {
        return;
    }

    pipeline_bucket(sc->cab->settings, &b->item.match, b->id, &fm);
    minimatch_init(&match, &fr->match);
    if (fm.table_id == fr->table_id && fm.priority == fr->priority
        && minimatch_equal(&fm.match, &match)) {
        forget_bucket(sc, b);
        sc->cab->stats.buckets_expired++;
    }
    minimatch_destroy(&match);
    flow_mod_destroy(&fm);
}

static void
handle_removal(struct switch_cache *sc, const struct ofputil_flow_removed *fr)
{
    uint64_t id = cookie_value(fr->cookie);

    if (id == MISS_ID) {
        sc->miss_due = 0;
    } else if (id & RULE_ID_FLAG) {
        handle_rule_removal(sc, fr);
    } else {
        handle_bucket_removal(sc, fr);
    }
}

/* Returns true if 'event' says that a table was full with 'n' entries. */
static bool
learn_limit(struct switch_cache *sc, const struct switch_event *event,
            size_t *limit, size_t n)
{
    if (event->error != OFPERR_OFPFMFC_TABLE_FULL) {
        return false;
    } else if (n < *limit) {
        VLOG_INFO_RL(&rl, "%s: the table is full at %"PRIuSIZE" %s",
                     switch_conn_name(sc->conn), n,
                     limit == &sc->max_rules ? "rules" : "buckets");
        *limit = n;
        sc->limits_expire = time_msec() + LIMITS_MSEC;
    }
    return true;
}

static void
handle_rejection(struct switch_cache *sc, const struct switch_event *event)
{
    uint64_t value = event->tag & ((UINT64_C(1) << TAG_SHIFT) - 1);
    enum tag_kind kind = event->tag >> TAG_SHIFT;
    struct ds s = DS_EMPTY_INITIALIZER;
    bool is_expected = false;

    sc->cab->stats.rejected++;
    if (kind == KIND_RULE) {
        uint32_t index = value;

        lose_rule(sc, index);
        is_expected = learn_limit(sc, event, &sc->max_rules, value >> 32);
        if (!is_expected) {
            sc->rules[index].retry_at = time_msec() + RETRY_MSEC;
        }
        ds_put_format(&s, "line %d: ",
                      sc->cab->policy->rules[index].entry->line);
    } else if (kind == KIND_BUCKET) {
        struct cached_bucket *b = find_bucket(sc, value);

        is_expected = learn_limit(sc, event, &sc->max_buckets,
                                  b ? b->n_before : SIZE_MAX);
        if (b) {
            forget_bucket(sc, b);
        }
    } else if (kind == KIND_MISS) {
        sc->miss_due = time_msec() + RETRY_MSEC;
    }

    if (!is_expected && !VLOG_DROP_WARN(&rl)) {
        switch_event_format_rejection(event, &s);
        VLOG_WARN("%s: %s", switch_conn_name(sc->conn), ds_cstr(&s));
    }
    ds_destroy(&s);
}

void
switch_cache_handle(struct switch_cache *sc, const struct switch_event *event)
{
    if (event->type == SWITCH_PACKET) {
        /* A rule may send packets to controllers too. */
        if (cookie_value(event->packet->pin.cookie) == MISS_ID) {
            handle_miss(sc, event->packet);
        }
    } else if (event->type == SWITCH_REMOVED) {
        handle_removal(sc, event->removed);
    } else if (event->type == SWITCH_REJECTED) {
        handle_rejection(sc, event);
    } else if (event->tag >> TAG_SHIFT == KIND_ROUND) {
        finish_round(sc, event->tag - make_tag(KIND_ROUND, 0));
    }
}

/* What the switch lists. */

static void
take_listed(struct switch_cache *sc, const struct flow_entry *entry)
{
    uint64_t id = cookie_value(entry->fm.new_cookie);
    struct cached_bucket *b;

    if (id == MISS_ID) {
        sc->miss_last_dump = sc->n_dumps;
    } else if (id & RULE_ID_FLAG) {
        uint32_t index = policy_find(sc->cab->policy, entry->fm.priority,
                                     &entry->fm.match);
        if (index != NO_RULE) {
            sc->rules[index].n_packets = entry->n_packets;
            sc->rules[index].n_bytes = entry->n_bytes;
            sc->rules[index].last_dump = sc->n_dumps;
        }
    } else if ((b = find_bucket(sc, id))) {
        b->last_dump = sc->n_dumps;
        if (b->n_packets != entry->n_packets) {
            b->n_packets = entry->n_packets;
            cache_touch(&sc->cache, &b->item);
        }
    }
}

/* Takes the counters in 'found', which are the only sign that a bucket is in
 * use.  Also notices what is gone: a switch does not report an entry that was
 * overwritten, nor every removal in OpenFlow 1.3. */
void
switch_cache_refresh(struct switch_cache *sc, const struct flow_set *found)
{
    const struct flow_entry *entry;
    struct cached_bucket *b;

    sc->n_dumps++;
    FLOW_SET_FOR_EACH (entry, found) {
        take_listed(sc, entry);
    }

    if (sc->miss_last_dump < sc->n_dumps && sc->miss_due == LLONG_MAX) {
        sc->miss_due = 0;
    }
    LIST_FOR_EACH_SAFE (b, item.lru_node, &sc->cache.lru) {
        for (size_t i = 0; i < b->item.n_rules; i++) {
            const struct cached_rule *rule = &sc->rules[b->item.rules[i]];

            if (rule->id && rule->last_dump < sc->n_dumps) {
                note_removed_rule(sc, b->item.rules[i]);
            }
        }
        if (!b->round && b->last_dump < sc->n_dumps) {
            forget_bucket(sc, b);
            sc->cab->stats.buckets_expired++;
        }
    }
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
    insert_bucket(sc, bucket, &match, cookie_value(entry->fm.new_cookie))
        ->n_packets = entry->n_packets;
    sc->n_sent_buckets++;
}
