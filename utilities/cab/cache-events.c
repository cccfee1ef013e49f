/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/cache-events.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "util.h"
#include "utilities/controller/packet-report.h"

VLOG_DEFINE_THIS_MODULE(switch_cache);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

/* Rejected packets come in bursts, which would crowd out the message that
 * names the rule at fault. */
static struct vlog_rate_limit other_rl = VLOG_RATE_LIMIT_INIT(5, 20);

/* Others may free entries, so a table that was full is tried again. */
#define LIMITS_MSEC 30000

/* For a table-miss entry that was rejected. */
#define RETRY_MSEC 1000

/* Misses. */

/* Like switch_cache_want_bucket(), for the bucket of 'flow'.  During a pause
 * that may be due to a mask on a port, settles for the part that has the ports
 * of 'flow'. */
static bool
want_bucket_or_part(struct switch_cache *sc, struct bucket *bucket,
                    const struct flow *flow)
{
    return (switch_cache_want_bucket(sc, bucket)
            || (pipeline_unmask_ports(sc->cab->policy, flow, bucket)
                && switch_cache_want_bucket(sc, bucket)));
}

/* Returns false if the switch cannot take any bucket for 'flow' now. */
static bool
want_adapted_bucket(struct switch_cache *sc, const struct flow *flow,
                    const struct ternary *packet, struct verdict verdict)
{
    struct cache_item *item = cache_find_packet(&sc->cache, flow,
                                                verdict.first_plain);
    struct bucket bucket;

    if (item) {
        /* The packet came before its bucket did. */
        cache_touch(&sc->cache, item, time_usec());
        return true;
    }

    adapter_choose(sc->adapter, flow, verdict, time_usec(), &bucket);
    if (!bucket.is_direct) {
        if (switch_cache_want_bucket(sc, &bucket)) {
            return true;
        }
        carver_micro_rule(sc->cab->carver, packet, verdict, &bucket);
    }
    return want_bucket_or_part(sc, &bucket, flow);
}

/* The packet goes out by its rule's actions and not through the tables again,
 * so it neither waits for its bucket nor depends on there being room. */
static void
forward(struct switch_cache *sc, const struct packet_report *packet,
        struct verdict verdict)
{
    if (verdict.winner == NO_RULE) {
        switch_conn_forward(sc->conn, packet, NULL, 0, TAG_OTHER);
    } else {
        struct policy_rule *rule = &sc->cab->policy->rules[verdict.winner];

        if (switch_conn_forward(sc->conn, packet, rule->entry->fm.ofpacts,
                                rule->entry->fm.ofpacts_len, TAG_OTHER)) {
            rule->n_packets++;
            rule->n_bytes += packet->total_len;
        }
    }
}

static void
handle_miss(struct switch_cache *sc, const struct packet_report *packet)
{
    const struct flow *flow = &packet->flow;
    struct cab *cab = sc->cab;

    cab->stats.misses++;
    if (sc->adapter) {
        struct ternary point[N_WORDS];

        region_from_flow(&cab->policy->space.words, flow, point);

        /* The tree knows too, but only after cutting a bucket out. */
        struct verdict verdict = carver_decide(cab->carver, point);
        forward(sc, packet, verdict);
        cab->stats.uncached += !want_adapted_bucket(sc, flow, point, verdict);
    } else {
        struct bucket bucket;

        forward(sc, packet, bucket_tree_lookup(cab->tree, flow, &bucket));
        cab->stats.uncached += !want_bucket_or_part(sc, &bucket, flow);
    }
}

/* Entries that went away or never came. */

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

static void
handle_removal(struct switch_cache *sc, const struct ofputil_flow_removed *fr)
{
    uint64_t id = cookie_value(fr->cookie);

    if (id == MISS_ID) {
        sc->miss_due = 0;
    } else if (id & RULE_ID_FLAG) {
        handle_rule_removal(sc, fr);
    } else {
        switch_cache_note_removal(sc, fr);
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

/* Blames a direct bucket's actions, and says so in 's', unless 'error' is
 * about its match. */
static void
back_off_bucket(struct switch_cache *sc, const struct cached_bucket *b,
                enum ofperr error, struct ds *s)
{
    const struct policy *policy = sc->cab->policy;
    enum ofp_version version = switch_conn_info(sc->conn)->version;

    if (b->direct_rule == NO_RULE
        || (ofperr_get_type(error, version)
            == ofperr_get_type(OFPERR_OFPBMC_BAD_MASK, version))) {
        shape_backoffs_note_rejection(&sc->backoffs, &policy->space,
                                      &b->item.match, time_msec());
    } else {
        backoff_note_rejection(&sc->rules[b->direct_rule].direct_backoff,
                               time_msec());
        ds_put_format(s, "line %d: ",
                      policy->rules[b->direct_rule].entry->line);
    }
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
            backoff_note_rejection(&sc->rules[index].backoff, time_msec());
        }
        ds_put_format(&s, "line %d: ",
                      sc->cab->policy->rules[index].entry->line);
    } else if (kind == KIND_BUCKET) {
        struct cached_bucket *b = switch_cache_find_bucket(sc, value);

        is_expected = learn_limit(sc, event, &sc->max_buckets,
                                  b ? b->n_before : SIZE_MAX);
        if (b) {
            if (!is_expected) {
                back_off_bucket(sc, b, event->error, &s);
            }
            switch_cache_forget_bucket(sc, b);
        }
    } else if (kind == KIND_MISS) {
        sc->miss_due = time_msec() + RETRY_MSEC;
    }

    if (!is_expected
        && !VLOG_DROP_WARN(kind == KIND_OTHER ? &other_rl : &rl)) {
        switch_event_format_rejection(event, &s);
        VLOG_WARN("%s: %s", switch_conn_name(sc->conn), ds_cstr(&s));
    }
    ds_destroy(&s);
}

/* Takes a packet, a removal, a rejection or a confirmation from the switch. */
void
cache_events_handle(struct switch_cache *sc, const struct switch_event *event)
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
        switch_cache_finish_round(sc, event->tag - make_tag(KIND_ROUND, 0));
    }
}

/* What the switch lists. */

static void
take_listed(struct switch_cache *sc, const struct flow_entry *entry,
            long long int now)
{
    uint64_t id = cookie_value(entry->fm.new_cookie);
    struct cached_bucket *b;

    if (id == MISS_ID) {
        sc->miss_last_dump = sc->n_dumps;
    } else if (id & RULE_ID_FLAG) {
        uint32_t index = policy_find(sc->cab->policy, entry->fm.priority,
                                     &entry->fm.match);
        if (index != NO_RULE) {
            uint64_t before = sc->rules[index].n_packets;

            if (sc->adapter && entry->n_packets > before) {
                adapter_note_use(sc->adapter, index, entry->n_packets - before,
                                 now);
            }
            sc->rules[index].n_packets = entry->n_packets;
            sc->rules[index].n_bytes = entry->n_bytes;
            sc->rules[index].last_dump = sc->n_dumps;
        }
    } else if ((b = switch_cache_find_bucket(sc, id))) {
        b->last_dump = sc->n_dumps;
        if (b->n_packets != entry->n_packets) {
            switch_cache_count_packets(sc, b, entry->n_packets,
                                       entry->n_bytes);
            cache_touch(&sc->cache, &b->item, now);
        }
    }
}

static void
shed_idle_rules(struct switch_cache *sc, long long int now)
{
    struct cached_bucket *b;

    LIST_FOR_EACH_SAFE (b, item.lru_node, &sc->cache.lru) {
        struct bucket smaller;
        enum adapter_advice advice = adapter_review(sc->adapter, &b->item, now,
                                                    &smaller);

        if (advice != ADAPTER_KEEP) {
            switch_cache_delete_bucket(sc, b);
            sc->cab->stats.buckets_shrunk++;
        }
        if (advice == ADAPTER_SHRINK) {
            switch_cache_want_bucket(sc, &smaller);
        }
    }
}

/* Takes the counters in 'found', which are the only sign that a bucket is in
 * use.  Also notices what is gone: a switch does not report an entry that was
 * overwritten, nor every removal in OpenFlow 1.3. */
void
cache_events_refresh(struct switch_cache *sc, const struct flow_set *found)
{
    long long int now = time_usec();
    const struct flow_entry *entry;
    struct cached_bucket *b;

    switch_cache_forget_departed(sc, ++sc->n_dumps);
    FLOW_SET_FOR_EACH (entry, found) {
        take_listed(sc, entry, now);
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
            switch_cache_forget_bucket(sc, b);
            sc->cab->stats.buckets_expired++;
        }
    }
    if (sc->adapter) {
        shed_idle_rules(sc, now);
    }
}
