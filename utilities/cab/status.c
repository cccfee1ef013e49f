/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/status.h"

#include "ofproto-batch/base/compat.h"
#include "ofproto-batch/lib/show-reply.h"
#include "openvswitch/dynamic-string.h"
#include "unixctl.h"
#include "util.h"
#include "utilities/controller/controller.h"

static const struct cab *cab;

/* Appends 'match' and the lines of the policy that 'rules' are from. */
void
bucket_format(const struct policy *policy, const struct match *match,
              const uint32_t *rules, size_t n_rules, struct ds *s)
{
    size_t start = s->length;

    match_format(match, NULL, s, OFP_DEFAULT_PRIORITY);
    ds_put_cstr(s, s->length == start ? "any lines=" : " lines=");
    for (size_t i = 0; i < n_rules; i++) {
        ds_put_format(s, "%d,", policy->rules[rules[i]].entry->line);
    }
    ds_chomp(s, ',');
    ds_put_char(s, '\n');
}

static void
reply(struct unixctl_conn *conn, struct ds *s)
{
    unixctl_command_reply(conn, ds_cstr(s));
    ds_destroy(s);
}

static void
format_switch(const struct controller_switch *sw, struct ds *s)
{
    const struct switch_cache *sc = sw->state;

    ds_put_format(s, "switch %s: ", switch_conn_name(sw->conn));
    if (!sc) {
        ds_put_cstr(s, switch_conn_is_up(sw->conn) ? "reconciling\n"
                                                   : "not connected\n");
        return;
    }

    ds_put_format(s, "%"PRIuSIZE" buckets, %"PRIuSIZE" rules",
                  sc->n_sent_buckets, sc->n_sent_rules);
    if (sc->max_buckets != SIZE_MAX) {
        ds_put_format(s, ", full at %"PRIuSIZE" buckets", sc->max_buckets);
    }
    if (sc->max_rules != SIZE_MAX) {
        ds_put_format(s, ", full at %"PRIuSIZE" rules", sc->max_rules);
    }
    ds_put_char(s, '\n');
}

static struct json *
switches_to_json(void)
{
    struct json *switches = json_object_create();
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct switch_cache *sc = sw->state;
        struct json *json = json_object_create();

        json_object_put_string(json, "status",
                               sc ? "serving"
                               : switch_conn_is_up(sw->conn) ? "reconciling"
                               : "not connected");
        if (sc) {
            json_object_put(json, "buckets",
                            json_integer_create(sc->n_sent_buckets));
            json_object_put(json, "rules",
                            json_integer_create(sc->n_sent_rules));
        }
        json_object_put(switches, switch_conn_name(sw->conn), json);
    }
    return switches;
}

static void
unixctl_show(struct unixctl_conn *conn, int argc OVS_UNUSED,
             const char *argv[] OVS_UNUSED, void *aux OVS_UNUSED)
{
    const struct cab_stats *stats = &cab->stats;
    const struct {
        const char *name;
        uint64_t value;
    } rows[] = {
        { "policy rules", cab->policy->n_rules },
        { "capacity", cab->settings->capacity },
        { "bucket size", (cab->carver
                          ? adapter_max_rules(cab->settings->capacity)
                          : cab->settings->buckets.size) },
        { "tree bytes", bucket_tree_bytes(cab->tree) },
        { "misses", stats->misses },
        { "misses not cached", stats->uncached },
        { "buckets added", stats->buckets_added },
        { "buckets evicted", stats->buckets_evicted },
        { "buckets expired", stats->buckets_expired },
        { "buckets outdated", stats->buckets_outdated },
        { "buckets shrunk", stats->buckets_shrunk },
        { "rules added", stats->rules_added },
        { "rules deleted", stats->rules_deleted },
        { "requests rejected", stats->rejected },
    };
    const struct controller_switch *sw;
    struct ds s = DS_EMPTY_INITIALIZER;

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        ds_put_format(&s, "%s: %"PRIu64"\n", rows[i].name, rows[i].value);
    }
    ds_put_format(&s, "bucket sizing: %s\n", cab->carver ? "auto" : "fixed");
    if (compat_unixctl_wants_json(conn)) {
        struct json *json = show_to_json(ds_cstr(&s));

        json_object_put(json, "switches", switches_to_json());
        compat_unixctl_reply_json(conn, json);
        ds_destroy(&s);
        return;
    }
    CONTROLLER_FOR_EACH_SWITCH (sw) {
        format_switch(sw, &s);
    }
    reply(conn, &s);
}

static void
reply_with_buckets(void *conn)
{
    const struct controller_switch *sw;
    struct ds s = DS_EMPTY_INITIALIZER;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct switch_cache *sc = sw->state;
        const struct cached_bucket *b;

        format_switch(sw, &s);
        if (!sc) {
            continue;
        }
        LIST_FOR_EACH_REVERSE (b, item.lru_node, &sc->cache.lru) {
            struct match match;

            if (!b->round) {
                minimatch_expand(&b->item.match, &match);
                ds_put_format(&s, "  n_packets=%"PRIu64" ", b->n_packets);
                if (b->direct_rule == NO_RULE) {
                    bucket_format(cab->policy, &match, b->item.rules,
                                  b->item.n_rules, &s);
                } else {
                    ds_put_cstr(&s, "direct ");
                    bucket_format(cab->policy, &match, &b->direct_rule, 1, &s);
                }
            }
        }
    }
    reply(conn, &s);
}

static void
format_rule(uint32_t index, struct ds *s)
{
    const struct policy_rule *rule = &cab->policy->rules[index];
    uint64_t n_packets = rule->n_packets, n_bytes = rule->n_bytes;
    const struct controller_switch *sw;
    int n_copies = 0;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct switch_cache *sc = sw->state;

        if (sc) {
            n_packets += sc->rules[index].n_packets;
            n_bytes += sc->rules[index].n_bytes;
            n_copies += sc->rules[index].id || sc->rules[index].n_direct;
        }
    }

    ds_put_format(s, "line=%d, cached=%d, n_packets=%"PRIu64", "
                  "n_bytes=%"PRIu64", ", rule->entry->line, n_copies,
                  n_packets, n_bytes);
    flow_mod_format_match(&rule->entry->fm, s);
    ds_put_cstr(s, " actions=");
    flow_mod_format_actions(&rule->entry->fm, s);
    ds_put_char(s, '\n');
}

static void
reply_with_rules(void *conn)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    for (size_t i = 0; i < cab->policy->n_rules; i++) {
        format_rule(i, &s);
    }
    reply(conn, &s);
}

static void
unixctl_dump_buckets(struct unixctl_conn *conn, int argc OVS_UNUSED,
                     const char *argv[] OVS_UNUSED, void *aux OVS_UNUSED)
{
    controller_after_dump(reply_with_buckets, conn);
}

static void
unixctl_dump_rules(struct unixctl_conn *conn, int argc OVS_UNUSED,
                   const char *argv[] OVS_UNUSED, void *aux OVS_UNUSED)
{
    controller_after_dump(reply_with_rules, conn);
}

void
cab_status_register(const struct cab *cab_)
{
    cab = cab_;
    unixctl_command_register("cab/show", "", 0, 0, unixctl_show, NULL);
    unixctl_command_register("cab/dump-buckets", "", 0, 0,
                             unixctl_dump_buckets, NULL);
    unixctl_command_register("cab/dump-rules", "", 0, 0, unixctl_dump_rules,
                             NULL);
}
