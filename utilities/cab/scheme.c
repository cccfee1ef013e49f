/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/scheme.h"

#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/cab/cache.h"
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
    struct ovs_list micro_node;
    struct entry_bytes bytes;
    long long int requested, used;
};

struct rule_state {
    bool is_in_switch;
    struct entry_bytes bytes;   /* 0 until needed. */
    long long int requested;
    struct ovs_list micro_rules; /* The items that are parts of the rule. */
};

struct scheme {
    enum scheme_type type;
    const struct policy *policy;
    struct cab_settings settings;
    int rtt_usec;

    struct cache cache;
    struct rule_state *rules;   /* With one more at the end, for NO_RULE. */
    struct dependents *dependents;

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

    s->rules = xcalloc(policy->n_rules + 1, sizeof *s->rules);
    for (size_t i = 0; i <= policy->n_rules; i++) {
        ovs_list_init(&s->rules[i].micro_rules);
    }
    if (type == SCHEME_CMR || type == SCHEME_CDR) {
        s->dependents = dependents_create(policy, settings->capacity);
    }
    return s;
}

static void
remove_item(struct scheme *s, struct item *item)
{
    ovs_list_remove(&item->micro_node);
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
             uint32_t winner)
{
    struct ofputil_flow_mod fm;

    pipeline_bucket(&s->settings, match, 0, &fm);
    if (s->type == SCHEME_CAB) {
        /* It has the right actions. */
    } else if (winner == NO_RULE) {
        flow_mod_set_actions(&fm, NULL, 0);
    } else {
        const struct ofputil_flow_mod *rule = policy_flow_mod(s->policy,
                                                              winner);

        flow_mod_set_actions(&fm, rule->ofpacts, rule->ofpacts_len);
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
           && now - item->used >= timeout) {
        remove_item(s, item);
    }
    send_rules(s, now);
}

/* Takes ownership of 'match'.  The item has to fit in an empty switch. */
static struct item *
add_item(struct scheme *s, const struct scheme_packet *packet,
         struct minimatch *match, const uint32_t *rules, size_t n_rules)
{
    struct item *item = xzalloc(sizeof *item);

    ovs_list_init(&item->micro_node);
    item->requested = item->used = packet->usec;
    if (s->type != SCHEME_CDR) {
        item->bytes = measure_item(s, match, packet->winner);
        s->result.control_bytes += item->bytes.add;
        s->result.entries_added++;
    }
    cache_insert(&s->cache, &item->up, match, rules, n_rules);

    while (count_entries(s) > s->settings.capacity) {
        struct item *coldest = item_cast(cache_coldest(&s->cache));

        s->result.control_bytes += coldest->bytes.delete;
        remove_item(s, coldest);
    }
    send_rules(s, packet->usec);
    s->result.peak_entries = MAX(s->result.peak_entries, count_entries(s));
    return item;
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
    item->used = now;
    cache_touch(&s->cache, &item->up);
    return has_arrived(s, item->requested, now);
}

/* Each of the next four returns true for a hit. */

static bool
run_cab(struct scheme *s, const struct scheme_packet *packet)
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
    add_item(s, packet, &match, bucket->rules, bucket->n_rules);
    return false;
}

static bool
run_cmr(struct scheme *s, const struct scheme_packet *packet)
{
    const struct policy *policy = s->policy;
    struct ovs_list *parts = &s->rules[MIN(packet->winner,
                                           policy->n_rules)].micro_rules;
    struct item *item;

    LIST_FOR_EACH (item, micro_node, parts) {
        if (minimatch_matches_flow(&item->up.match, packet->flow)) {
            return use_item(s, item, packet->usec);
        }
    }

    struct ternary point[N_WORDS], region[N_WORDS];
    struct minimatch minimatch;
    struct match match;

    region_from_flow(&policy->space, packet->flow, point);
    dependents_micro_rule(s->dependents, packet->winner, point, region);
    region_to_match(&policy->space, region, &match);
    minimatch_init(&minimatch, &match);
    item = add_item(s, packet, &minimatch, NULL, 0);
    ovs_list_push_front(parts, &item->micro_node);
    return false;
}

static bool
run_cdr(struct scheme *s, const struct scheme_packet *packet)
{
    if (packet->winner == NO_RULE) {
        return false;
    }

    /* The rule may be there for the sake of another. */
    const struct minimatch *key = &policy_flow_mod(s->policy,
                                                   packet->winner)->match;
    const struct rule_state *rule = &s->rules[packet->winner];
    bool is_hit = (rule->is_in_switch
                   && has_arrived(s, rule->requested, packet->usec));
    struct item *item = item_cast(cache_find(&s->cache, key));
    const uint32_t *rules;
    size_t n;

    if (item) {
        use_item(s, item, packet->usec);
    } else if ((n = dependents_get(s->dependents, packet->winner, &rules))) {
        struct minimatch match;

        minimatch_clone(&match, key);
        add_item(s, packet, &match, rules, n);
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
    add_item(s, packet, &match, NULL, 0);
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
