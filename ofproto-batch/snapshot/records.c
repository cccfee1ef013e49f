/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/records.h"

#include "bitmap.h"
#include "byte-order.h"
#include "hash.h"
#include "nx-match.h"
#include "ofproto-batch/snapshot/actions.h"
#include "ofproto-batch/snapshot/file.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-port.h"
#include "sset.h"
#include "timeval.h"
#include "util.h"

/* A century, so that no arithmetic on a time can overflow. */
#define MAX_AGE (100ULL * 365 * 24 * 60 * 60 * 1000)

void
named_ports_destroy(struct named_ports *ports)
{
    for (size_t i = 0; i < ports->n; i++) {
        free(ports->ports[i].name);
    }
    free(ports->ports);
    *ports = (struct named_ports) { .n = 0 };
}

void
snapshot_records_init(struct snapshot_records *s)
{
    memset(s, 0, sizeof *s);
    hmap_init(&s->meters_by_id);
    hmap_init(&s->groups_by_id);
    s->now = time_msec();
}

void
snapshot_records_destroy(struct snapshot_records *s)
{
    for (size_t i = 0; i < s->n_meters; i++) {
        free(s->meters[i].config.bands);
        free(s->meters[i].stats);
    }
    for (size_t i = 0; i < s->n_groups; i++) {
        ofputil_uninit_group_mod(&s->groups[i].gm);
        free(s->groups[i].stats.bucket_stats);
    }
    named_ports_destroy(&s->ports);
    free(s->origin.bridge);
    hmap_destroy(&s->meters_by_id);
    hmap_destroy(&s->groups_by_id);
    free(s->meters);
    free(s->groups);
}

static bool
has_meter(const struct snapshot_records *s, uint32_t id)
{
    const struct decoded_meter *meter;

    HMAP_FOR_EACH_WITH_HASH (meter, node, hash_int(id, 0), &s->meters_by_id) {
        if (meter->config.meter_id == id) {
            return true;
        }
    }
    return false;
}

static bool
has_group(const struct snapshot_records *s, uint32_t id)
{
    const struct decoded_group *group;

    HMAP_FOR_EACH_WITH_HASH (group, node, hash_int(id, 0), &s->groups_by_id) {
        if (group->gm.group_id == id) {
            return true;
        }
    }
    return false;
}

/* Returns the time_msec() that an 'age' in the file stands for. */
long long int
snapshot_records_time(const struct snapshot_records *s, ovs_be64 age)
{
    return s->now - (long long int) MIN(ntohll(age), MAX_AGE);
}

/* Returns why record 'index' of the given 'type' is refused, for the caller to
 * free. */
char *
snapshot_record_refusal(enum snapshot_block_type type, size_t index,
                        enum ofperr error)
{
    static const char *const nouns[] = {
        [SNAPSHOT_ORIGIN] = "origin",
        [SNAPSHOT_TLVS] = "TLV mapping",
        [SNAPSHOT_METERS] = "meter",
        [SNAPSHOT_GROUPS] = "group",
        [SNAPSHOT_FLOWS] = "flow",
        [SNAPSHOT_PORTS] = "port",
    };

    return xasprintf("%s number %"PRIuSIZE" is not valid here (%s)",
                     nouns[type], index + 1, ofperr_to_string(error));
}

/* The origin and the ports. */

/* Returns the 'length' bytes of text that come next in 'b', for the caller to
 * free, or NULL if they are not there. */
static char *
pull_name(struct ofpbuf *b, size_t length)
{
    const char *name = ofpbuf_try_pull(b, ROUND_UP(length, SNAPSHOT_ALIGN));

    return name && !memchr(name, 0, length) ? xmemdup0(name, length) : NULL;
}

static enum ofperr
decode_origin(struct decoded_origin *origin, const struct snapshot_file *file,
              struct ofpbuf *b)
{
    const struct snapshot_origin *so = ofpbuf_try_pull(b, sizeof *so);
    if (!so || origin->bridge) {
        return OFPERR_OFPBRC_BAD_LEN;
    }

    origin->bridge = pull_name(b, ntohs(so->name_length));
    origin->secure = so->secure;
    origin->saved = file->modified;
    if (!origin->bridge) {
        return OFPERR_OFPBRC_BAD_LEN;
    } else if (file->version < 2) {
        return 0;
    }

    const ovs_be64 *saved = ofpbuf_try_pull(b, sizeof *saved);
    if (!saved || so->controllers > SNAPSHOT_WITH_CONTROLLERS) {
        return saved ? OFPERR_OFPBPC_BAD_VALUE : OFPERR_OFPBRC_BAD_LEN;
    }
    origin->controllers = so->controllers;
    origin->saved = MIN(ntohll(*saved), 10 * MAX_AGE);
    return 0;
}

static enum ofperr
decode_port(struct named_ports *ports, struct ofpbuf *b)
{
    const struct snapshot_port *sp = ofpbuf_try_pull(b, sizeof *sp);
    if (!sp) {
        return OFPERR_OFPBRC_BAD_LEN;
    } else if (!sp->number || ntohl(sp->number) >= ofp_to_u16(OFPP_MAX)) {
        return OFPERR_OFPBRC_BAD_PORT;
    }

    char *name = pull_name(b, ntohs(sp->name_length));
    if (!name) {
        return OFPERR_OFPBRC_BAD_LEN;
    }
    ports->ports[ports->n++] = (struct named_port) {
        u16_to_ofp(ntohl(sp->number)), name, sp->absent
    };
    return 0;
}

static char *
check_ports_differ(const struct named_ports *ports)
{
    unsigned long numbers[BITMAP_N_LONGS(UINT16_MAX + 1)] = { 0 };
    struct sset names = SSET_INITIALIZER(&names);
    char *error = NULL;

    for (size_t i = 0; i < ports->n && !error; i++) {
        const struct named_port *port = &ports->ports[i];

        if (bitmap_is_set(numbers, ofp_to_u16(port->number))
            || (*port->name && !sset_add(&names, port->name))) {
            error = snapshot_record_refusal(SNAPSHOT_PORTS, i,
                                            OFPERR_OFPBRC_BAD_PORT);
        }
        bitmap_set1(numbers, ofp_to_u16(port->number));
    }
    sset_destroy(&names);
    return error;
}

/* TLV mappings, meters and groups. */

static enum ofperr
decode_tlv(struct snapshot_records *s, struct ofpbuf *b)
{
    const struct snapshot_tlv *st = ofpbuf_try_pull(b, sizeof *st);
    if (!st) {
        return OFPERR_OFPBRC_BAD_LEN;
    }

    uint16_t index = ntohs(st->index);
    if (index >= TUN_METADATA_NUM_OPTS || ULLONG_GET(s->tlvs.present, index)) {
        return OFPERR_NXTTMFC_BAD_FIELD_IDX;
    } else if (st->option_len % 4 || st->option_len > TLV_MAX_OPT_SIZE) {
        return OFPERR_NXTTMFC_BAD_OPT_LEN;
    }

    ULLONG_SET1(s->tlvs.present, index);
    s->tlvs.entries[index] = (struct ofputil_tlv_map) {
        .option_class = ntohs(st->option_class),
        .option_type = st->option_type,
        .option_len = st->option_len,
        .index = index,
    };
    return 0;
}

static struct ofputil_meter_band_stats
decode_meter_counts(const struct snapshot_counts *counts)
{
    return (struct ofputil_meter_band_stats) {
        ntohll(counts->packets), ntohll(counts->bytes)
    };
}

static enum ofperr
decode_meter(struct snapshot_records *s, struct ofpbuf *b)
{
    const struct snapshot_meter *sm = ofpbuf_try_pull(b, sizeof *sm);
    size_t n_bands = sm ? ntohs(sm->n_bands) : 0;
    const struct snapshot_band *sb = ofpbuf_try_pull(b, n_bands * sizeof *sb);
    if (!sm || !sb) {
        return OFPERR_OFPBRC_BAD_LEN;
    }

    uint32_t id = ntohl(sm->id);
    if (!id || (id > OFPM13_MAX && id != OFPM13_SLOWPATH
                && id != OFPM13_CONTROLLER)) {
        return OFPERR_OFPMMFC_INVALID_METER;
    } else if (has_meter(s, id)) {
        return OFPERR_OFPMMFC_METER_EXISTS;
    }

    struct decoded_meter *meter = &s->meters[s->n_meters++];
    hmap_insert(&s->meters_by_id, &meter->node, hash_int(id, 0));
    meter->config = (struct ofputil_meter_config) {
        .meter_id = id,
        .flags = ntohs(sm->flags),
        .n_bands = n_bands,
        .bands = xcalloc(n_bands, sizeof *meter->config.bands),
    };
    meter->created = snapshot_records_time(s, sm->age);
    meter->stats = xcalloc(n_bands + 1, sizeof *meter->stats);
    meter->stats[n_bands] = decode_meter_counts(&sm->counts);

    for (size_t i = 0; i < n_bands; i++) {
        meter->config.bands[i] = (struct ofputil_meter_band) {
            .type = ntohs(sb[i].type),
            .prec_level = sb[i].prec_level,
            .rate = ntohl(sb[i].rate),
            .burst_size = ntohl(sb[i].burst_size),
        };
        meter->stats[i] = decode_meter_counts(&sb[i].counts);
    }
    return 0;
}

static enum ofperr
decode_bucket(struct decoded_group *group, struct ofpbuf *b,
              struct bucket_counter *counter)
{
    const struct snapshot_bucket *sb = ofpbuf_try_pull(b, sizeof *sb);
    if (!sb) {
        return OFPERR_OFPBRC_BAD_LEN;
    }
    counter->packet_count = ntohll(sb->counts.packets);
    counter->byte_count = ntohll(sb->counts.bytes);

    struct ofputil_bucket *bucket = xzalloc(sizeof *bucket);
    ovs_list_push_back(&group->gm.buckets, &bucket->list_node);
    bucket->bucket_id = ntohl(sb->id);
    bucket->weight = ntohs(sb->weight);
    bucket->watch_group = ntohl(sb->watch_group);

    struct ofpbuf ofpacts;
    ofpbuf_init(&ofpacts, 0);
    enum ofperr error = snapshot_actions_pull(b, SNAPSHOT_BUCKET_ACTIONS, NULL,
                                              NULL, &ofpacts);
    bucket->ofpacts_len = ofpacts.size;
    bucket->ofpacts = ofpbuf_steal_data(&ofpacts);

    return (error ? error
            : ofputil_port_from_ofp11(sb->watch_port, &bucket->watch_port));
}

static enum ofperr
decode_group(struct snapshot_records *s, struct ofpbuf *b)
{
    const struct snapshot_group *sg = ofpbuf_try_pull(b, sizeof *sg);
    if (!sg || ntohl(sg->fields_length) > b->size
        || ntohl(sg->n_buckets) > b->size / sizeof(struct snapshot_bucket)) {
        return OFPERR_OFPBRC_BAD_LEN;
    }

    const char *method = sg->selection_method;
    uint32_t id = ntohl(sg->id);
    if (id > OFPG_MAX) {
        return OFPERR_OFPGMFC_INVALID_GROUP;
    } else if (has_group(s, id)) {
        return OFPERR_OFPGMFC_GROUP_EXISTS;
    } else if (sg->type > OFPGT11_FF) {
        return OFPERR_OFPGMFC_BAD_TYPE;
    } else if (*method && strcmp(method, "hash") != 0
               && strcmp(method, "dp_hash") != 0) {
        return OFPERR_OFPBPC_BAD_VALUE;
    }

    struct decoded_group *group = &s->groups[s->n_groups++];
    hmap_insert(&s->groups_by_id, &group->node, hash_int(id, 0));
    group->gm = (struct ofputil_group_mod) {
        .command = OFPGC11_ADD,
        .type = sg->type,
        .group_id = id,
        .command_bucket_id = OFPG15_BUCKET_ALL,
        .props.selection_method_param = ntohll(sg->selection_method_param),
    };
    ovs_list_init(&group->gm.buckets);
    ovs_strlcpy(group->gm.props.selection_method, method,
                sizeof group->gm.props.selection_method);
    group->created = snapshot_records_time(s, sg->age);
    group->stats = (struct ofputil_group_stats) {
        .packet_count = ntohll(sg->counts.packets),
        .byte_count = ntohll(sg->counts.bytes),
        .n_buckets = ntohl(sg->n_buckets),
        .bucket_stats = xcalloc(ntohl(sg->n_buckets),
                                sizeof *group->stats.bucket_stats),
    };

    size_t fields_length = ntohl(sg->fields_length);
    enum ofperr error = oxm_pull_field_array(
        ofpbuf_pull(b, ROUND_UP(fields_length, SNAPSHOT_ALIGN)),
        fields_length, &group->gm.props.fields);

    for (size_t i = 0; i < group->stats.n_buckets && !error; i++) {
        error = decode_bucket(group, b, &group->stats.bucket_stats[i]);
    }
    return error;
}

static enum ofperr
decode_record(struct snapshot_records *s, const struct snapshot_file *file,
              enum snapshot_block_type type, struct ofpbuf *b)
{
    return (type == SNAPSHOT_ORIGIN ? decode_origin(&s->origin, file, b)
            : type == SNAPSHOT_TLVS ? decode_tlv(s, b)
            : type == SNAPSHOT_METERS ? decode_meter(s, b)
            : type == SNAPSHOT_GROUPS ? decode_group(s, b)
            : decode_port(&s->ports, b));
}

/* Fills 's', which must be empty, from 'file'. */
char * OVS_WARN_UNUSED_RESULT
snapshot_records_decode(struct snapshot_records *s,
                        const struct snapshot_file *file)
{
    size_t n_decoded[SNAPSHOT_LAST_TYPE + 1] = { 0 };

    s->meters = xcalloc(snapshot_file_count(file, SNAPSHOT_METERS),
                        sizeof *s->meters);
    s->groups = xcalloc(snapshot_file_count(file, SNAPSHOT_GROUPS),
                        sizeof *s->groups);
    s->ports.ports = xcalloc(snapshot_file_count(file, SNAPSHOT_PORTS),
                             sizeof *s->ports.ports);

    for (size_t i = 0; i < file->n_blocks; i++) {
        const struct snapshot_block *block = &file->blocks[i];
        enum snapshot_block_type type = block->type;
        struct ofpbuf b = block->records;

        if (type == SNAPSHOT_FLOWS) {
            continue;
        }
        for (size_t left = block->n_records; left--; n_decoded[type]++) {
            enum ofperr error = decode_record(s, file, type, &b);

            if (error || (!left && b.size)) {
                return snapshot_record_refusal(
                    type, n_decoded[type],
                    error ? error : OFPERR_OFPBRC_BAD_LEN);
            }
        }
    }
    return check_ports_differ(&s->ports);
}

/* Flows. */

/* Sets up 'r' for flows that go with 'records', and for no bridge. */
void
flow_reader_init(struct flow_reader *r, const struct snapshot_records *records)
{
    r->records = records;
    r->n_tables = UINT8_MAX;
    r->tun_table = NULL;
    r->vl_mff_map = NULL;
    sparse_match_init(&r->match);
    ofpbuf_init(&r->ofpacts, 1024);
}

void
flow_reader_destroy(struct flow_reader *r)
{
    ofpbuf_uninit(&r->ofpacts);
}

/* Accepts all that a running switch can come to hold, which is more than it
 * would take in a Flow-Mod. */
static enum ofperr
check_actions(const struct snapshot_records *s, struct ofpbuf *ofpacts,
              struct ofpact_check_params *cp)
{
    struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, ofpacts->data, ofpacts->size) {
        if (a->type == OFPACT_METER
            && !has_meter(s, ofpact_get_METER(a)->meter_id)) {
            /* Deleting a meter spares the flows that do not start with it. */
            BUILD_ASSERT(sizeof(struct ofpact_meter)
                         >= sizeof(struct ofpact_note));
            a->type = OFPACT_NOTE;
            ofpact_get_NOTE(a)->length = 0;
        } else if (a->type == OFPACT_GROUP
                   && !has_group(s, ofpact_get_GROUP(a)->group_id)) {
            return OFPERR_OFPBAC_BAD_OUT_GROUP;
        } else if (a->type == OFPACT_GOTO_TABLE
                   && ofpact_get_GOTO_TABLE(a)->table_id <= cp->table_id) {
            return OFPERR_OFPBIC_BAD_TABLE_ID;
        }
    }

    /* Learned and modified flows need not meet their actions' prerequisites.
     * Checking also fills in how to encode some actions. */
    enum ofperr error = ofpacts_check(ofpacts->data, ofpacts->size, cp);
    return error == OFPERR_OFPBAC_MATCH_INCONSISTENT ? 0 : error;
}

static enum ofperr
pull_match(struct flow_reader *r, struct ofpbuf *b, size_t length)
{
    sparse_match_clear(&r->match);
    if (ROUND_UP(length, 8) <= b->size
        && sparse_match_add_oxm(&r->match, b->data, length)) {
        ofpbuf_pull(b, ROUND_UP(length, 8));
        return 0;
    }

    struct match *match = sparse_match_open(&r->match);
    enum ofperr error = nx_pull_match(b, length, match, NULL, NULL, false,
                                      r->tun_table, r->vl_mff_map);
    return (error ? error
            : (match->wc.masks.tunnel.metadata.present.map
               & ~r->records->tlvs.present) ? OFPERR_NXFMFC_INVALID_TLV_FIELD
            : 0);
}

/* Pulls the next flow from 'b', the records of a block, into 'r'. */
enum ofperr
flow_reader_pull(struct flow_reader *r, struct ofpbuf *b)
{
    r->flow = ofpbuf_try_pull(b, sizeof *r->flow);
    if (!r->flow) {
        return OFPERR_OFPBRC_BAD_LEN;
    } else if (r->flow->table_id >= r->n_tables) {
        return OFPERR_OFPBRC_BAD_TABLE_ID;
    }

    struct ofpact_check_params cp = {
        .match = &r->match.match,
        .max_ports = OFPP_MAX,
        .table_id = r->flow->table_id,
        .n_tables = r->n_tables,
    };

    enum ofperr error = pull_match(r, b, ntohs(r->flow->match_length));
    if (!error) {
        r->ofpacts_tlv_bitmap = 0;
        error = snapshot_actions_pull(b, SNAPSHOT_FLOW_ACTIONS, r->vl_mff_map,
                                      &r->ofpacts_tlv_bitmap, &r->ofpacts);
    }
    return error ? error : check_actions(r->records, &r->ofpacts, &cp);
}
