/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/scheme.h"

#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/cab/adapter.h"
#include "utilities/cab/dependents.h"

/* A packet-in and a packet-out in OpenFlow 1.3, each with a 64-byte packet. */
#define MISS_BYTES ((42 + 64) + (40 + 64))

/* The sizes of the Flow-Mods for an entry. */
struct entry_bytes {
    uint16_t add, delete;
};

/* A bucket, a micro-rule or an exact match, each of which is an entry, or the
 * rules that one rule depends on, which together are none. */
struct item {
    struct cache_item up;
    struct entry_bytes bytes;
};

struct rule_state {
    bool is_in_switch;
    struct entry_bytes bytes;   /* 0 until needed. */
    long long int requested;
    uint64_t n_new_packets;     /* Since the counters were last read. */
};

struct scheme {
    enum scheme_type type;
    const struct policy *policy;
    struct cab_settings settings;
    int rtt_usec;

    struct cache cache;
    struct rule_state *rules;
    struct dependents *dependents; /* For SCHEME_CDR. */
    struct carver *carver;      /* For SCHEME_CMR, and for 'adapter'. */

    /* For buckets that size themselves. */
    struct adapter *adapter;
    long long int next_poll;    /* When the counters are read again. */

    struct scheme_result result;
};

/* 'policy' must outlast the scheme. */
struct scheme *
scheme_create(enum scheme_type type, const struct policy *policy,
              const struct cab_settings *settings, int rtt_usec)
{
    struct scheme *s = xzalloc(sizeof *s);

    s->type = type;
    s->policy = policy;
    s->settings = *settings;
    s->rtt_usec = rtt_usec;
    cache_init(&s->cache, policy->n_rules);

    s->rules = xcalloc(policy->n_rules, sizeof *s->rules);
    if (type == SCHEME_CDR) {
        s->dependents = dependents_create(policy, settings->capacity);
    } else if (type == SCHEME_CMR) {
        s->carver = carver_create(policy);
    } else if (type == SCHEME_CAB && settings->buckets.is_auto) {
        s->carver = carver_create(policy);
        s->adapter = adapter_create(policy, s->carver, &s->cache,
                                    settings->capacity);
    }
    return s;
}

static void
remove_item(struct scheme *s, struct item *item)
{
    cache_remove(&s->cache, &item->up);
    free(item);
}

void
scheme_destroy(struct scheme *s)
{
    struct item *item;

    LIST_FOR_EACH_SAFE (item, up.lru_node, &s->cache.lru) {
        remove_item(s, item);
    }
    cache_destroy(&s->cache);
    adapter_destroy(s->adapter);
    carver_destroy(s->carver);
    dependents_destroy(s->dependents);
    free(s->rules);
    free(s);
}

const struct scheme_result *
scheme_result(const struct scheme *s)
{
    return &s->result;
}

/* Bandwidth. */

static uint16_t
encoded_size(const struct ofputil_flow_mod *fm)
{
    struct ofpbuf *msg = ofputil_encode_flow_mod(fm, OFPUTIL_P_OF13_OXM);
    uint16_t size = msg->size;

    ofpbuf_delete(msg);
    return size;
}

static struct entry_bytes
measure(const struct ofputil_flow_mod *fm)
{
    struct ofputil_flow_mod without_actions = *fm;

    without_actions.ofpacts_len = 0;
    return (struct entry_bytes) { encoded_size(fm),
                                  encoded_size(&without_actions) };
}

static struct entry_bytes
measure_item(const struct scheme *s, const struct minimatch *match,
             uint32_t direct_rule)
{
    struct ofputil_flow_mod fm;

    pipeline_bucket(&s->settings, s->policy, match, direct_rule, 0, &fm);
    if (s->type != SCHEME_CAB && direct_rule == NO_RULE) {
        flow_mod_set_actions(&fm, NULL, 0);
    }

    struct entry_bytes bytes = measure(&fm);
    flow_mod_destroy(&fm);
    return bytes;
}

static void
send_rules(struct scheme *s, long long int now)
{
    for (size_t i = 0; i < s->cache.n_changed; i++) {
        uint32_t index = s->cache.changed[i];
        struct rule_state *rule = &s->rules[index];

        if (!rule->bytes.add) {
            rule->bytes = measure(policy_flow_mod(s->policy, index));
        }
        if (rule->is_in_switch && !s->cache.refs[index]) {
            rule->is_in_switch = false;
            s->result.control_bytes += rule->bytes.delete;
        } else if (!rule->is_in_switch && s->cache.refs[index]) {
            rule->is_in_switch = true;
            rule->requested = now;
            s->result.control_bytes += rule->bytes.add;
            s->result.entries_added++;
        }
    }
    s->cache.n_changed = 0;
}

/* The switch. */

static struct item *
item_cast(const struct cache_item *up)
{
    return up ? CONTAINER_OF(up, struct item, up) : NULL;
}

static size_t
count_entries(const struct scheme *s)
{
    return (s->cache.n_rules
            + (s->type == SCHEME_CDR ? 0 : hmap_count(&s->cache.items)));
}

static void
expire(struct scheme *s, long long int now)
{
    long long int timeout = s->settings.idle_timeout * 1000000LL;
    struct item *item;

    while (timeout && (item = item_cast(cache_coldest(&s->cache)))
           && now - item->up.used >= timeout) {
        remove_item(s, item);
    }
    send_rules(s, now);
}

static void
delete_item(struct scheme *s, struct item *item)
{
    s->result.control_bytes += item->bytes.delete;
    remove_item(s, item);
}

/* Takes ownership of 'match'.  The caller must call make_room() next. */
static struct item *
insert_item(struct scheme *s, struct minimatch *match, uint32_t direct_rule,
            const uint32_t *rules, size_t n_rules, long long int now)
{
    struct item *item = xzalloc(sizeof *item);

    if (s->type != SCHEME_CDR) {
        item->bytes = measure_item(s, match, direct_rule);
        s->result.control_bytes += item->bytes.add;
        s->result.entries_added++;
    }
    cache_insert(&s->cache, &item->up, match, rules, n_rules, now);
    return item;
}

/* Like insert_item(), for a bucket that cache_find_packet() is to find. */
static void
insert_carved(struct scheme *s, struct minimatch *match,
              const struct bucket *bucket, long long int now)
{
    struct item *item = insert_item(s, match, bucket_direct_rule(bucket),
                                    bucket->rules, bucket->n_rules, now);

    cache_index(&s->cache, &item->up, bucket);
}

/* The newest item has to fit in an empty switch. */
static void
make_room(struct scheme *s, long long int now)
{
    while (count_entries(s) > s->settings.capacity) {
        delete_item(s, item_cast(cache_coldest(&s->cache)));
        if (s->adapter) {
            adapter_note_eviction(s->adapter, now);
        }
    }
    send_rules(s, now);
    s->result.peak_entries = MAX(s->result.peak_entries, count_entries(s));
}

/* The adapter hears of hits only as often as the daemon would. */
static void
poll_counters(struct scheme *s, long long int now)
{
    struct item *item;

    s->next_poll = now + CAB_POLL_MSEC * 1000;
    LIST_FOR_EACH (item, up.lru_node, &s->cache.lru) {
        for (size_t i = 0; i < item->up.n_rules; i++) {
            struct rule_state *rule = &s->rules[item->up.rules[i]];

            if (rule->n_new_packets) {
                adapter_note_use(s->adapter, item->up.rules[i],
                                 rule->n_new_packets, now);
                rule->n_new_packets = 0;
            }
        }
    }

    LIST_FOR_EACH_SAFE (item, up.lru_node, &s->cache.lru) {
        struct minimatch match;
        struct bucket smaller;
        enum adapter_advice advice = adapter_review(s->adapter, &item->up, now,
                                                    &smaller);

        if (advice == ADAPTER_SHRINK
            && pipeline_bucket_match(s->policy, &smaller, &match)) {
            if (cache_find(&s->cache, &match)) {
                minimatch_destroy(&match);
            } else {
                insert_carved(s, &match, &smaller, now);
            }
        }
        if (advice != ADAPTER_KEEP) {
            delete_item(s, item);
        }
    }
    make_room(s, now);
}

/* In a trace without times, each packet waits for the one before. */
static bool
has_arrived(const struct scheme *s, long long int requested, long long int now)
{
    return now == requested || now - requested >= s->rtt_usec;
}

static bool
use_item(struct scheme *s, struct item *item, long long int now)
{
    cache_touch(&s->cache, &item->up, now);
    return has_arrived(s, item->up.added, now);
}

/* Each of the next five returns true for a hit. */

static bool
run_fixed(struct scheme *s, const struct scheme_packet *packet)
{
    const struct bucket *bucket = packet->bucket;
    struct minimatch match;

    if (bucket->n_rules >= s->settings.capacity
        || !pipeline_bucket_match(s->policy, bucket, &match)) {
        return false;
    }

    struct item *item = item_cast(cache_find(&s->cache, &match));
    if (item) {
        minimatch_destroy(&match);
        return use_item(s, item, packet->usec);
    }
    insert_item(s, &match, NO_RULE, bucket->rules, bucket->n_rules,
                packet->usec);
    make_room(s, packet->usec);
    return false;
}

static bool
run_cab(struct scheme *s, const struct scheme_packet *packet)
{
    struct verdict verdict = packet->verdict;
    long long int now = packet->usec;

    if (!s->adapter) {
        return run_fixed(s, packet);
    } else if (now >= s->next_poll) {
        poll_counters(s, now);
    }

    struct item *item = item_cast(cache_find_packet(&s->cache, packet->flow,
                                                    verdict.first_plain));
    if (item) {
        if (item->up.n_rules && verdict.winner != NO_RULE) {
            s->rules[verdict.winner].n_new_packets++;
        }
        return use_item(s, item, now);
    }

    struct minimatch match;
    struct bucket bucket;

    adapter_choose(s->adapter, packet->flow, verdict, now, &bucket);
    if (bucket.n_rules < s->settings.capacity
        && pipeline_bucket_match(s->policy, &bucket, &match)) {
        insert_carved(s, &match, &bucket, now);
        make_room(s, now);
    }
    return false;
}

static bool
run_cmr(struct scheme *s, const struct scheme_packet *packet)
{
    const struct ternary_space *words = &s->policy->space.words;
    struct item *item = item_cast(cache_find_packet(
        &s->cache, packet->flow, packet->verdict.first_plain));

    if (item) {
        return use_item(s, item, packet->usec);
    }

    struct ternary point[N_WORDS];
    struct minimatch minimatch;
    struct bucket bucket;
    struct match match;

    region_from_flow(words, packet->flow, point);
    carver_micro_rule(s->carver, point, packet->verdict, &bucket);
    region_to_match(words, bucket.region, &match);
    minimatch_init(&minimatch, &match);
    insert_carved(s, &minimatch, &bucket, packet->usec);
    make_room(s, packet->usec);
    return false;
}

static bool
run_cdr(struct scheme *s, const struct scheme_packet *packet)
{
    /* A conjunction's rules are among those that this one depends on. */
    uint32_t index = packet->verdict.first_plain;

    if (index == NO_RULE) {
        return false;
    }

    /* The rule may be there for the sake of another. */
    const struct minimatch *key = &policy_flow_mod(s->policy, index)->match;
    const struct rule_state *rule = &s->rules[index];
    bool is_hit = (rule->is_in_switch
                   && has_arrived(s, rule->requested, packet->usec));
    struct item *item = item_cast(cache_find(&s->cache, key));
    const uint32_t *rules;
    size_t n;

    if (item) {
        use_item(s, item, packet->usec);
    } else if ((n = dependents_get(s->dependents, index, &rules))) {
        struct minimatch match;

        minimatch_clone(&match, key);
        insert_item(s, &match, NO_RULE, rules, n, packet->usec);
        make_room(s, packet->usec);
    }
    return is_hit;
}

static bool
run_cem(struct scheme *s, const struct scheme_packet *packet)
{
    struct item *item = item_cast(cache_find(&s->cache, packet->exact));
    struct minimatch match;

    if (item) {
        return use_item(s, item, packet->usec);
    }
    minimatch_clone(&match, packet->exact);
    insert_item(s, &match, packet->verdict.winner, NULL, 0, packet->usec);
    make_room(s, packet->usec);
    return false;
}

void
scheme_run(struct scheme *s, const struct scheme_packet *packet)
{
    static bool (*const run[N_SCHEMES])(struct scheme *,
                                        const struct scheme_packet *) = {
        [SCHEME_CAB] = run_cab,
        [SCHEME_CMR] = run_cmr,
        [SCHEME_CDR] = run_cdr,
        [SCHEME_CEM] = run_cem,
    };

    expire(s, packet->usec);
    if (!run[s->type](s, packet)) {
        s->result.misses++;
        s->result.first_misses += packet->is_first;
        s->result.control_bytes += MISS_BYTES;
    }
}
