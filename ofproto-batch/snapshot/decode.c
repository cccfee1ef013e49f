/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/decode.h"

#include "bitmap.h"
#include "byte-order.h"
#include "hash.h"
#include "nx-match.h"
#include "ofproto-batch/lib/match/sparse-match.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/snapshot/actions.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/flow-flags.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-port.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "timeval.h"
#include "util.h"

#define MAX_THREADS 8
#define MIN_BLOCKS_PER_THREAD 4

/* A century, so that no arithmetic on a time can overflow. */
#define MAX_AGE (100ULL * 365 * 24 * 60 * 60 * 1000)

void
decoded_snapshot_init(struct decoded_snapshot *s)
{
    memset(s, 0, sizeof *s);
    hmap_init(&s->meters_by_id);
    hmap_init(&s->groups_by_id);
    s->now = time_msec();
}

void
decoded_snapshot_destroy(struct decoded_snapshot *s)
{
    for (size_t i = 0; i < s->n_meters; i++) {
        free(s->meters[i].config.bands);
        free(s->meters[i].stats);
    }
    for (size_t i = 0; i < s->n_groups; i++) {
        ofputil_uninit_group_mod(&s->groups[i].gm);
        free(s->groups[i].stats.bucket_stats);
    }
    for (size_t i = 0; i < s->n_flows; i++) {
        ofproto_rule_unref(s->flows[i].rule);
        free(s->flows[i].conjs);
    }
    hmap_destroy(&s->meters_by_id);
    hmap_destroy(&s->groups_by_id);
    free(s->meters);
    free(s->groups);
    free(s->flows);
}

static bool
has_meter(const struct decoded_snapshot *s, uint32_t id)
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
has_group(const struct decoded_snapshot *s, uint32_t id)
{
    const struct decoded_group *group;

    HMAP_FOR_EACH_WITH_HASH (group, node, hash_int(id, 0), &s->groups_by_id) {
        if (group->gm.group_id == id) {
            return true;
        }
    }
    return false;
}

static long long int
decode_age(const struct decoded_snapshot *s, ovs_be64 age)
{
    return s->now - (long long int) MIN(ntohll(age), MAX_AGE);
}

static char *
refusal(enum snapshot_block_type type, size_t index, enum ofperr error)
{
    return xasprintf("%s number %"PRIuSIZE" is not valid here (%s)",
                     (type == SNAPSHOT_TLVS ? "TLV mapping"
                      : type == SNAPSHOT_METERS ? "meter"
                      : type == SNAPSHOT_GROUPS ? "group" : "flow"),
                     index + 1, ofperr_to_string(error));
}

/* Stores what bridge 'file' came from.  The caller must free '*name'.  Returns
 * false if 'file' does not tell. */
bool
snapshot_decode_origin(const struct snapshot_file *file, char **name,
                       bool *secure)
{
    if (!file->n_blocks || file->blocks[0].type != SNAPSHOT_ORIGIN) {
        return false;
    }

    struct ofpbuf b = file->blocks[0].records;
    const struct snapshot_origin *so = ofpbuf_try_pull(&b, sizeof *so);
    if (!so || ntohs(so->name_length) > b.size) {
        return false;
    }
    *name = xmemdup0(b.data, ntohs(so->name_length));
    *secure = so->secure;
    return true;
}

/* TLV mappings, meters and groups. */

static enum ofperr
decode_tlv(struct decoded_snapshot *s, struct ofpbuf *b)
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
decode_meter(struct decoded_snapshot *s, struct ofpbuf *b)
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
    meter->created = decode_age(s, sm->age);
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
decode_group(struct decoded_snapshot *s, struct ofpbuf *b)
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
    group->created = decode_age(s, sg->age);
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

char * OVS_WARN_UNUSED_RESULT
snapshot_decode_all_but_flows(struct decoded_snapshot *s,
                              const struct snapshot_file *file)
{
    size_t n_decoded[SNAPSHOT_FLOWS] = { 0 };

    s->meters = xcalloc(snapshot_file_count(file, SNAPSHOT_METERS),
                        sizeof *s->meters);
    s->groups = xcalloc(snapshot_file_count(file, SNAPSHOT_GROUPS),
                        sizeof *s->groups);

    for (size_t i = 0;
         i < file->n_blocks && file->blocks[i].type != SNAPSHOT_FLOWS; i++) {
        const struct snapshot_block *block = &file->blocks[i];
        enum snapshot_block_type type = block->type;
        struct ofpbuf b = block->records;

        if (type == SNAPSHOT_ORIGIN) {
            continue;
        }
        for (size_t left = block->n_records; left--; n_decoded[type]++) {
            enum ofperr error = (type == SNAPSHOT_TLVS ? decode_tlv(s, &b)
                                 : type == SNAPSHOT_METERS
                                 ? decode_meter(s, &b) : decode_group(s, &b));
            if (error || (!left && b.size)) {
                return refusal(type, n_decoded[type],
                               error ? error : OFPERR_OFPBRC_BAD_LEN);
            }
        }
    }
    return NULL;
}

/* Flows. */

struct block_decoder {
    struct decoded_snapshot *snapshot;
    const struct snapshot_file *file;
    struct ofproto *ofproto;

    struct ovs_mutex mutex;
    size_t next_block OVS_GUARDED;  /* First that no thread took. */
    size_t next_flow OVS_GUARDED;   /* Index of its first flow. */
    enum ofperr error OVS_GUARDED;  /* The earliest so far. */
    size_t bad_flow OVS_GUARDED;
};

/* Accepts all that a running switch can come to hold, which is more than it
 * would take in a Flow-Mod. */
static enum ofperr
check_actions(const struct decoded_snapshot *s, struct ofpbuf *ofpacts,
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

static void
set_history(const struct decoded_snapshot *s, const struct snapshot_flow *sf,
            struct rule *rule)
{
    const struct ofproto_class *class = rule->ofproto->ofproto_class;
    struct pkt_stats stats = {
        .n_packets = ntohll(sf->counts.packets),
        .n_bytes = ntohll(sf->counts.bytes),
    };

    ovs_mutex_lock(&rule->mutex);
    rule->created = decode_age(s, sf->age);
    rule->modified = decode_age(s, sf->hard_age);
    ovs_mutex_unlock(&rule->mutex);

    if (class->rule_set_stats) {
        class->rule_set_stats(rule, &stats, decode_age(s, sf->idle_age));
    }
}

/* What each thread decodes a flow in. */
struct scratch {
    struct sparse_match match;
    struct miniflow_buffer values, masks;
    struct ofpbuf ofpacts;
};

/* Pulls a match of 'length' bytes from 'b' into 'm', which must be blank. */
static enum ofperr
pull_match(struct ofproto *ofproto, struct ofpbuf *b, size_t length,
           struct sparse_match *m)
{
    if (ROUND_UP(length, 8) <= b->size
        && sparse_match_add_oxm(m, b->data, length)) {
        ofpbuf_pull(b, ROUND_UP(length, 8));
        return 0;
    }
    return nx_pull_match(b, length, sparse_match_open(m), NULL, NULL, false,
                         ofproto_get_tun_tab(ofproto), &ofproto->vl_mff_map);
}

static enum ofperr
decode_flow(const struct block_decoder *d, struct ofpbuf *b,
            struct scratch *scratch, struct decoded_flow *flow)
{
    struct ofpbuf *ofpacts = &scratch->ofpacts;
    struct ofproto *ofproto = d->ofproto;
    const struct snapshot_flow *sf = ofpbuf_try_pull(b, sizeof *sf);
    if (!sf) {
        return OFPERR_OFPBRC_BAD_LEN;
    } else if (sf->table_id >= ofproto->n_tables) {
        return OFPERR_OFPBRC_BAD_TABLE_ID;
    }

    struct ofputil_flow_mod fm = {
        .command = OFPFC_ADD,
        .table_id = sf->table_id,
        .priority = ntohs(sf->priority),
        .flags = snapshot_flow_flags_decode(sf->flags),
        .idle_timeout = ntohs(sf->idle_timeout),
        .hard_timeout = ntohs(sf->hard_timeout),
        .importance = ntohs(sf->importance),
        .new_cookie = sf->cookie,
        .buffer_id = UINT32_MAX,
    };
    struct ofpact_check_params cp = {
        .match = &scratch->match.match,
        .max_ports = OFPP_MAX,
        .table_id = sf->table_id,
        .n_tables = ofproto->n_tables,
    };

    sparse_match_clear(&scratch->match);
    enum ofperr error = pull_match(ofproto, b, ntohs(sf->match_length),
                                   &scratch->match);
    if (!error) {
        error = snapshot_actions_pull(b, SNAPSHOT_FLOW_ACTIONS,
                                      &ofproto->vl_mff_map,
                                      &fm.ofpacts_tlv_bitmap, ofpacts);
    }
    if (!error) {
        error = check_actions(d->snapshot, ofpacts, &cp);
    }
    if (error) {
        return error;
    }

    struct ofproto_flow_mod ofm;
    fm.ofpacts = ofpacts->data;
    fm.ofpacts_len = ofpacts->size;
    sparse_match_gather(&scratch->match, &fm.match, &scratch->values,
                        &scratch->masks);
    error = ofproto_flow_mod_prepare(ofproto, &ofm, &fm);
    if (error) {
        return error;
    }

    *flow = (struct decoded_flow) { ofm.temp_rule, ofm.conjs, ofm.n_conjs };
    set_history(d->snapshot, sf, flow->rule);
    return 0;
}

static void *
decode_flow_blocks(void *decoder)
{
    struct block_decoder *d = decoder;
    size_t n_table_flows[UINT8_MAX + 1] = { 0 };
    struct scratch scratch;

    sparse_match_init(&scratch.match);
    ofpbuf_init(&scratch.ofpacts, 1024);
    ovs_mutex_lock(&d->mutex);
    while (!d->error && d->next_block < d->file->n_blocks) {
        const struct snapshot_block *block = &d->file->blocks[d->next_block++];
        size_t i = d->next_flow;
        size_t end = d->next_flow += block->n_records;
        ovs_mutex_unlock(&d->mutex);

        struct ofpbuf b = block->records;
        enum ofperr error = 0;
        for (; i < end; i++) {
            struct decoded_flow *flow = &d->snapshot->flows[i];

            error = decode_flow(d, &b, &scratch, flow);
            if (error || (i + 1 == end && b.size)) {
                error = error ? error : OFPERR_OFPBRC_BAD_LEN;
                break;
            }
            n_table_flows[flow->rule->table_id]++;
        }
        ovsrcu_quiesce();

        ovs_mutex_lock(&d->mutex);
        if (error && (!d->error || i < d->bad_flow)) {
            d->error = error;
            d->bad_flow = i;
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(n_table_flows); i++) {
        d->snapshot->n_table_flows[i] += n_table_flows[i];
    }
    ovs_mutex_unlock(&d->mutex);

    ofpbuf_uninit(&scratch.ofpacts);
    return NULL;
}

/* Makes rules for 'ofproto', which must have the TLV mappings in 's', out of
 * the flows in 'file'.  Quiesces. */
char * OVS_WARN_UNUSED_RESULT
snapshot_decode_flows(struct decoded_snapshot *s,
                      const struct snapshot_file *file,
                      struct ofproto *ofproto)
{
    size_t first = 0;
    while (first < file->n_blocks
           && file->blocks[first].type != SNAPSHOT_FLOWS) {
        first++;
    }

    struct block_decoder d = {
        .snapshot = s,
        .file = file,
        .ofproto = ofproto,
        .next_block = first,
    };
    ovs_mutex_init(&d.mutex);
    s->n_flows = snapshot_file_count(file, SNAPSHOT_FLOWS);
    s->flows = xcalloc(s->n_flows, sizeof *s->flows);

    size_t n_cores = MAX(count_cpu_cores(), 1);
    size_t n_threads = MIN(MIN(n_cores, MAX_THREADS),
                           (file->n_blocks - first) / MIN_BLOCKS_PER_THREAD);
    pthread_t threads[MAX_THREADS];
    for (size_t i = 1; i < n_threads; i++) {
        threads[i] = lean_thread_create("restore", decode_flow_blocks, &d);
    }
    decode_flow_blocks(&d);
    for (size_t i = 1; i < n_threads; i++) {
        xpthread_join(threads[i], NULL);
    }

    ovs_mutex_lock(&d.mutex);
    char *error = (d.error ? refusal(SNAPSHOT_FLOWS, d.bad_flow, d.error)
                   : NULL);
    ovs_mutex_unlock(&d.mutex);
    ovs_mutex_destroy(&d.mutex);
    return error;
}
