/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/capture.h"

#include "bitmap.h"
#include "byte-order.h"
#include "nx-match.h"
#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/snapshot/actions.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/flow-flags.h"
#include "ofproto-batch/snapshot/meter-counts.h"
#include "ofproto-batch/snapshot/port-names.h"
#include "ofproto-batch/snapshot/port-refs.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-port.h"
#include "ovs-rcu.h"
#include "timeval.h"
#include "tun-metadata.h"
#include "util.h"

/* The main loop waits for a grace period after each change to a table. */
#define RECORDS_PER_QUIESCE 256

struct snapshot_capture {
    struct ofproto *ofproto;

    bool secure;
    enum snapshot_controllers controllers;
    struct named_ports ports;
    struct tun_table *tun_table;
    struct meter *meters;       /* Copies. */
    size_t n_meters;
    struct group_collection groups;
    struct cursor *flows;

    /* While encoding. */
    struct snapshot_file *file;
    struct snapshot_actions_encoder encoder;
    unsigned long *ports_used;  /* A bitmap, if any of 'ports' is absent. */
    size_t n_records;
    long long int now;
    char *error;
};

/* Capturing. */

static void
capture_meters(struct snapshot_capture *c)
{
    const struct meter *meter;

    c->meters = xmalloc(hmap_count(&c->ofproto->meters) * sizeof *c->meters);
    HMAP_FOR_EACH (meter, node, &c->ofproto->meters) {
        struct meter *copy = &c->meters[c->n_meters++];

        *copy = *meter;
        copy->bands = xmemdup(meter->bands,
                              meter->n_bands * sizeof *meter->bands);
        if (meter->base_stats) {
            copy->base_stats = xmemdup(
                meter->base_stats,
                (meter->n_bands + 1) * sizeof *meter->base_stats);
        }
    }
}

static void
capture_groups(struct snapshot_capture *c)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofgroup *group;

    group_collection_init(&c->groups);
    CMAP_FOR_EACH (group, cmap_node, &c->ofproto->groups) {
        if (versions_visible_in_version(&group->versions, OVS_VERSION_MAX)) {
            ofproto_group_ref(group);
            group_collection_add(&c->groups, group);
        }
    }
}

/* Captures 'ofproto', which has the given 'ports' and 'controllers'. */
struct snapshot_capture *
snapshot_capture_create(struct ofproto *ofproto,
                        const struct port_names *ports,
                        enum snapshot_controllers controllers)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct snapshot_capture *c = xzalloc(sizeof *c);

    c->ofproto = ofproto;
    c->secure = connmgr_get_fail_mode(ofproto->connmgr) == OFPROTO_FAIL_SECURE;
    c->controllers = controllers;
    port_names_copy(ports, &c->ports);
    c->tun_table = tun_metadata_alloc(ofproto_get_tun_tab(ofproto));
    capture_meters(c);

    ovs_mutex_lock(&ofproto_mutex);
    capture_groups(c);
    c->flows = cursor_open_all(ofproto);
    ovs_mutex_unlock(&ofproto_mutex);

    return c;
}

/* Encoding. */

static void
quiesce(struct snapshot_capture *c)
{
    ovsrcu_quiesce();
    c->now = time_msec();
}

/* Quiesces now and then. */
static struct ofpbuf *
add_record(struct snapshot_capture *c, enum snapshot_block_type type)
{
    if (c->n_records++ % RECORDS_PER_QUIESCE == 0) {
        quiesce(c);
    }
    return snapshot_file_add_record(c->file, type);
}

static ovs_be64
encode_age(const struct snapshot_capture *c, long long int when)
{
    return htonll(MAX(c->now - when, 0));
}

static struct snapshot_counts
encode_counts(uint64_t packets, uint64_t bytes)
{
    return (struct snapshot_counts) { htonll(packets), htonll(bytes) };
}

static void
put_name(struct ofpbuf *record, const char *name)
{
    ofpbuf_put(record, name, strlen(name));
    ofpbuf_put_zeros(record, PAD_SIZE(strlen(name), SNAPSHOT_ALIGN));
}

static void
encode_origin(struct snapshot_capture *c)
{
    struct ofpbuf *record = add_record(c, SNAPSHOT_ORIGIN);
    ovs_be64 now = htonll(time_wall_msec());
    struct snapshot_origin so = {
        .name_length = htons(strlen(c->ofproto->name)),
        .secure = c->secure,
        .controllers = c->controllers,
    };

    ofpbuf_put(record, &so, sizeof so);
    put_name(record, c->ofproto->name);
    ofpbuf_put(record, &now, sizeof now);
}

static ofp_port_t
mark_port_used(ofp_port_t port, void *ports_used)
{
    bitmap_set1(ports_used, ofp_to_u16(port));
    return port;
}

/* A port that is gone is forgotten along with the last of its flows. */
static void
encode_port(struct snapshot_capture *c, const struct named_port *port)
{
    struct snapshot_port sp = {
        .number = htonl(ofp_to_u16(port->number)),
        .name_length = htons(strlen(port->name)),
        .absent = port->is_absent,
    };

    if (strlen(port->name) <= UINT16_MAX
        && (!port->is_absent
            || bitmap_is_set(c->ports_used, ofp_to_u16(port->number)))) {
        struct ofpbuf *record = add_record(c, SNAPSHOT_PORTS);

        ofpbuf_put(record, &sp, sizeof sp);
        put_name(record, port->name);
    }
}

static void
encode_tlvs(struct snapshot_capture *c)
{
    struct ofputil_tlv_table_reply table;
    const struct ofputil_tlv_map *map;

    tun_metadata_table_request(c->tun_table, &table);
    LIST_FOR_EACH (map, list_node, &table.mappings) {
        struct snapshot_tlv st = {
            .option_class = htons(map->option_class),
            .option_type = map->option_type,
            .option_len = map->option_len,
            .index = htons(map->index),
        };

        ofpbuf_put(add_record(c, SNAPSHOT_TLVS), &st, sizeof st);
    }
    ofputil_uninit_tlv_table(&table.mappings);
}

static void
encode_meter(struct snapshot_capture *c, const struct meter *meter)
{
    struct ofpbuf *record = add_record(c, SNAPSHOT_METERS);
    struct ofputil_meter_stats stats = {
        .bands = xcalloc(meter->n_bands, sizeof *stats.bands),
    };

    /* If the meter is gone by now, its counts stay zero. */
    if (c->ofproto->ofproto_class->meter_get(c->ofproto,
                                             meter->provider_meter_id, &stats,
                                             meter->n_bands)) {
        stats.packet_in_count = stats.byte_in_count = 0;
    }
    stats.n_bands = meter->n_bands;
    meter_counts_add_restored(meter, &stats);

    struct snapshot_meter sm = {
        .id = htonl(meter->id),
        .flags = htons(meter->flags),
        .n_bands = htons(meter->n_bands),
        .age = encode_age(c, meter->created),
        .counts = encode_counts(stats.packet_in_count, stats.byte_in_count),
    };
    ofpbuf_put(record, &sm, sizeof sm);

    for (size_t i = 0; i < meter->n_bands; i++) {
        struct snapshot_band sb = {
            .type = htons(meter->bands[i].type),
            .prec_level = meter->bands[i].prec_level,
            .rate = htonl(meter->bands[i].rate),
            .burst_size = htonl(meter->bands[i].burst_size),
            .counts = encode_counts(stats.bands[i].packet_count,
                                    stats.bands[i].byte_count),
        };

        ofpbuf_put(record, &sb, sizeof sb);
    }
    free(stats.bands);
}

static void
encode_group(struct snapshot_capture *c, const struct ofgroup *group)
{
    const struct ofproto_class *class = c->ofproto->ofproto_class;
    struct ofpbuf *record = add_record(c, SNAPSHOT_GROUPS);
    struct ofputil_group_stats stats = {
        .n_buckets = group->n_buckets,
        .bucket_stats = xcalloc(group->n_buckets, sizeof *stats.bucket_stats),
    };
    if (class->group_get_stats) {
        class->group_get_stats(group, &stats);
    }

    struct ofpbuf fields;
    ofpbuf_init(&fields, 0);
    oxm_put_field_array(&fields, &group->props.fields, OFP15_VERSION);

    struct snapshot_group sg = {
        .id = htonl(group->group_id),
        .n_buckets = htonl(group->n_buckets),
        .type = group->type,
        .fields_length = htonl(fields.size),
        .selection_method_param = htonll(group->props.selection_method_param),
        .age = encode_age(c, group->created),
        .counts = encode_counts(stats.packet_count, stats.byte_count),
    };
    ovs_strlcpy(sg.selection_method, group->props.selection_method,
                sizeof sg.selection_method);
    ofpbuf_put(record, &sg, sizeof sg);
    ofpbuf_put(record, fields.data, fields.size);
    ofpbuf_put_zeros(record, PAD_SIZE(fields.size, SNAPSHOT_ALIGN));
    ofpbuf_uninit(&fields);

    const struct bucket_counter *counter = stats.bucket_stats;
    const struct ofputil_bucket *bucket;
    LIST_FOR_EACH (bucket, list_node, &group->buckets) {
        struct snapshot_bucket sb = {
            .id = htonl(bucket->bucket_id),
            .watch_port = ofputil_port_to_ofp11(bucket->watch_port),
            .watch_group = htonl(bucket->watch_group),
            .weight = htons(bucket->weight),
            .counts = encode_counts(counter->packet_count,
                                    counter->byte_count),
        };

        ofpbuf_put(record, &sb, sizeof sb);
        if (!snapshot_actions_put(&c->encoder, SNAPSHOT_BUCKET_ACTIONS,
                                  bucket->ofpacts, bucket->ofpacts_len, record)
            && !c->error) {
            c->error = xasprintf("the actions of group %"PRIu32" have no "
                                 "OpenFlow encoding", group->group_id);
        }
        counter++;
    }
    free(stats.bucket_stats);

    if (c->ports_used) {
        port_refs_visit_buckets(&group->buckets, mark_port_used,
                                c->ports_used);
    }
}

static void
encode_rule(struct snapshot_capture *c, struct rule *rule)
{
    struct ofpbuf *record = snapshot_file_add_record(c->file, SNAPSHOT_FLOWS);
    size_t start = record->size;
    struct snapshot_flow sf = {
        .table_id = rule->table_id,
        .priority = htons(rule->cr.priority),
        .importance = htons(rule->importance),
        .cookie = rule->flow_cookie,
    };

    ovs_mutex_lock(&rule->mutex);
    sf.flags = snapshot_flow_flags_encode(rule->flags);
    sf.idle_timeout = htons(rule->idle_timeout);
    sf.hard_timeout = htons(rule->hard_timeout);
    sf.age = encode_age(c, rule->created);
    sf.hard_age = encode_age(c, rule->modified);
    ovs_mutex_unlock(&rule->mutex);

    struct pkt_stats stats;
    long long int used;
    c->ofproto->ofproto_class->rule_get_stats(rule, &stats, &used);
    sf.idle_age = encode_age(c, used);
    sf.counts = encode_counts(stats.n_packets, stats.n_bytes);

    struct match match;
    minimatch_expand(&rule->cr.match, &match);
    match.flow.tunnel.metadata.tab = c->tun_table;
    ofpbuf_put_uninit(record, sizeof sf);
    sf.match_length = htons(nx_put_match(record, &match, 0, 0));
    memcpy(ofpbuf_at_assert(record, start, sizeof sf), &sf, sizeof sf);

    const struct rule_actions *actions = rule_get_actions(rule);
    if (!snapshot_actions_put(&c->encoder, SNAPSHOT_FLOW_ACTIONS,
                              actions->ofpacts, actions->ofpacts_len, record)
        && !c->error) {
        c->error = xasprintf("the actions of a flow in table %"PRIu8" with "
                             "priority %d have no OpenFlow encoding",
                             rule->table_id, rule->cr.priority);
    }

    if (c->ports_used) {
        port_refs_visit_match(&match, mark_port_used, c->ports_used);
        port_refs_visit_actions(actions->ofpacts, actions->ofpacts_len,
                                mark_port_used, c->ports_used);
    }
}

static void
encode_rules(struct snapshot_capture *c)
    OVS_EXCLUDED(ofproto_mutex)
{
    bool done = false;

    while (!done) {
        struct rule *rules[RECORDS_PER_QUIESCE];
        struct slice slice;
        size_t n = 0;

        quiesce(c);
        ovs_mutex_lock(&ofproto_mutex);
        slice_start(&slice);
        while (n < ARRAY_SIZE(rules)
               && (rules[n] = cursor_next(c->flows, &slice))) {
            n++;
        }
        done = cursor_is_done(c->flows);
        if (done) {
            cursor_close(c->flows);
        }
        ovs_mutex_unlock(&ofproto_mutex);

        for (size_t i = 0; i < n; i++) {
            encode_rule(c, rules[i]);
        }
    }
}

/* Adds the records for 'c' to 'file', and destroys 'c'.  Returns NULL, or the
 * cause of a failure for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
snapshot_capture_encode(struct snapshot_capture *c, struct snapshot_file *file)
    OVS_EXCLUDED(ofproto_mutex)
{
    c->file = file;
    snapshot_actions_encoder_init(&c->encoder);
    for (size_t i = 0; i < c->ports.n && !c->ports_used; i++) {
        if (c->ports.ports[i].is_absent) {
            c->ports_used = bitmap_allocate(UINT16_MAX + 1);
        }
    }

    encode_origin(c);
    encode_tlvs(c);
    for (size_t i = 0; i < c->n_meters; i++) {
        encode_meter(c, &c->meters[i]);
        free(c->meters[i].bands);
        free(c->meters[i].base_stats);
    }

    struct ofgroup *group;
    GROUP_COLLECTION_FOR_EACH (group, &c->groups) {
        encode_group(c, group);
        ofproto_group_unref(group);
    }

    encode_rules(c);
    for (size_t i = 0; i < c->ports.n; i++) {
        encode_port(c, &c->ports.ports[i]);
    }

    char *error = c->error;
    snapshot_actions_encoder_destroy(&c->encoder);
    tun_metadata_free(c->tun_table);
    group_collection_destroy(&c->groups);
    named_ports_destroy(&c->ports);
    bitmap_free(c->ports_used);
    free(c->meters);
    free(c);
    return error;
}
