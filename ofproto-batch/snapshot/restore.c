/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/restore.h"

#include "ofproto-batch/base/prefetch.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "ofproto-batch/snapshot/decode.h"
#include "ofproto-batch/snapshot/tlv-map.h"
#include "util.h"

/* Preparing. */

static char *
prepare_tlvs(struct ofproto *ofproto, const struct tlv_map *wanted)
{
    int index;

    tlv_map_prune(ofproto, wanted);

    enum ofperr error = tlv_map_extend(ofproto, wanted, &index);
    return (error
            ? xasprintf("tun_metadata%d clashes with a TLV mapping that flows "
                        "use, so delete them first (%s)",
                        index, ofperr_to_string(error))
            : NULL);
}

/* In-band control's rules stay, and they count toward the limit. */
static size_t
count_hidden_rules(const struct oftable *table)
{
    const struct rule *rule;
    size_t n = 0;

    CLS_FOR_EACH (rule, cr, &table->cls) {
        n += rule_is_hidden(rule);
    }
    return n;
}

static char *
check_limits(const struct ofproto *ofproto, const struct decoded_snapshot *s,
             bool obey_flow_limits)
    OVS_REQUIRES(ofproto_mutex)
{
    size_t n_groups[ARRAY_SIZE(ofproto->n_groups)] = { 0 };

    for (int i = 0; obey_flow_limits && i < ofproto->n_tables; i++) {
        const struct oftable *table = &ofproto->tables[i];
        size_t n = s->n_table_flows[i];

        if (n && n + table->n_flows > table->max_flows
            && n + count_hidden_rules(table) > table->max_flows) {
            return xasprintf("%"PRIuSIZE" flows do not fit in table %d, whose "
                             "limit is %u", n, i, table->max_flows);
        }
    }
    for (size_t i = 0; i < s->n_groups; i++) {
        uint8_t type = s->groups[i].gm.type;

        if (++n_groups[type] > ofproto->ogf.max_groups[type]) {
            return xstrdup("it has more groups than the bridge takes");
        }
    }
    return NULL;
}

/* Sets up the meters of 's' in the datapath, all or none, and stores their IDs
 * there in 'ids'. */
static char *
prepare_meters(struct ofproto *ofproto, struct decoded_snapshot *s,
               ofproto_meter_id ids[])
{
    const struct ofputil_meter_features *features = &ofproto->meter_features;
    const struct ofproto_class *class = ofproto->ofproto_class;

    for (size_t i = 0; i < s->n_meters; i++) {
        struct ofputil_meter_config *config = &s->meters[i].config;

        ids[i].uint32 = UINT32_MAX;
        enum ofperr error = (!features->max_meters
                             ? OFPERR_OFPMMFC_INVALID_METER
                             : config->n_bands > features->max_bands
                             ? OFPERR_OFPMMFC_OUT_OF_BANDS
                             : class->meter_set(ofproto, &ids[i], config));
        if (error) {
            for (size_t j = 0; j <= i && ids[j].uint32 != UINT32_MAX; j++) {
                class->meter_del(ofproto, ids[j]);
            }
            return xasprintf("the datapath refused meter %"PRIu32" (%s)",
                             config->meter_id, ofperr_to_string(error));
        }
    }
    return NULL;
}

/* Committing, which cannot fail. */

static void
delete_everything(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;
    struct ofproto_flow_mod ofm;
    struct ofputil_flow_mod fm = {
        .command = OFPFC_DELETE,
        .table_id = OFPTT_ALL,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };

    minimatch_init_catchall(&fm.match);
    if (!ofproto_flow_mod_prepare(ofproto, &ofm, &fm)) {
        enum ofperr error;

        transaction_apply(txn, &ofm, NULL, &error);
    }
    minimatch_destroy(&fm.match);

    struct ofproto_group_mod ogm = {
        .gm = { .command = OFPGC11_DELETE, .group_id = OFPG_ALL },
    };
    transaction_apply_group_mod(txn, &ogm);
    ofproto_meter_delete_all(ofproto);
}

static void
insert_meter(struct ofproto *ofproto, struct decoded_meter *decoded,
             ofproto_meter_id id)
{
    struct meter *meter = ofproto_meter_insert(ofproto, &decoded->config, id);

    meter->created = decoded->created;
    meter->base_stats = decoded->stats;
    decoded->stats = NULL;
}

static void
insert_group(struct transaction *txn, struct decoded_group *decoded)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;
    struct ofproto_group_mod ogm = { .gm = decoded->gm };

    /* 'decoded' goes on owning the buckets, but a list has only one head. */
    ovs_list_move(&ogm.gm.buckets, &decoded->gm.buckets);
    enum ofperr error = transaction_apply_group_mod(txn, &ogm);
    ovs_list_move(&decoded->gm.buckets, &ogm.gm.buckets);
    ovs_assert(!error);

    *CONST_CAST(long long int *, &ogm.new_group->created) = decoded->created;
    if (ofproto->ofproto_class->group_set_stats) {
        ofproto->ofproto_class->group_set_stats(ogm.new_group,
                                                &decoded->stats);
    }
}

/* No other thread can know of the rule before the version is published. */
static void
insert_flow(struct transaction *txn, struct decoded_flow *flow)
    OVS_REQUIRES(ofproto_mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct rule *rule = flow->rule;
    enum ofputil_flow_mod_flags flags = rule->flags;

    /* Flows that came later may well overlap it. */
    rule->flags &= ~OFPUTIL_FF_CHECK_OVERLAP;
    enum ofperr error = transaction_add_rule(txn, rule, flow->conjs,
                                             flow->n_conjs, false);
    ovs_assert(!error);
    rule->flags = flags;

    *flow = (struct decoded_flow) { .rule = NULL };
}

static void
insert_flows(struct transaction *txn, struct decoded_snapshot *s)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;
    unsigned int max_flows[UINT8_MAX + 1] = { 0 };
    struct oftable *table;

    /* check_limits() has had its say. */
    OFPROTO_FOR_EACH_TABLE (table, ofproto) {
        max_flows[table - ofproto->tables] = table->max_flows;
        table->max_flows = UINT_MAX;
        classifier_defer(&table->cls);
    }
    for (size_t i = 0; i < s->n_flows; i += PREFETCH_MAX_RULES) {
        size_t n = MIN(s->n_flows - i, PREFETCH_MAX_RULES);
        struct rule *rules[PREFETCH_MAX_RULES];

        for (size_t j = 0; j < n; j++) {
            rules[j] = s->flows[i + j].rule;
        }
        prefetch_for_insertion(rules, n);
        for (size_t j = 0; j < n; j++) {
            insert_flow(txn, &s->flows[i + j]);
        }
    }
    OFPROTO_FOR_EACH_TABLE (table, ofproto) {
        classifier_publish(&table->cls);
        table->max_flows = max_flows[table - ofproto->tables];
    }
}

struct restore {
    struct transaction txn;
    struct decoded_snapshot *snapshot;
    const ofproto_meter_id *meter_ids;
};

static enum stage_result
restore_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct restore *r = CONTAINER_OF(txn, struct restore, txn);
    struct decoded_snapshot *s = r->snapshot;

    /* Meters have no versions, so nothing may run in between. */
    slice_start_endless(&txn->slice);
    delete_everything(txn);
    for (size_t i = 0; i < s->n_meters; i++) {
        insert_meter(txn->ofproto, &s->meters[i], r->meter_ids[i]);
    }
    for (size_t i = 0; i < s->n_groups; i++) {
        insert_group(txn, &s->groups[i]);
    }
    insert_flows(txn, s);
    return STAGE_DONE;
}

static const struct transaction_class restore_class = {
    .stage = restore_stage,
};

static char *
check_and_commit(struct ofproto *ofproto, struct decoded_snapshot *s,
                 bool obey_flow_limits)
    OVS_EXCLUDED(ofproto_mutex)
{
    ofproto_meter_id *meter_ids = xcalloc(s->n_meters, sizeof *meter_ids);

    ovs_mutex_lock(&ofproto_mutex);
    char *error = check_limits(ofproto, s, obey_flow_limits);
    if (!error) {
        error = prepare_meters(ofproto, s, meter_ids);
    }
    if (!error) {
        struct restore r = { .snapshot = s, .meter_ids = meter_ids };

        transaction_start(&r.txn, &restore_class, ofproto, NULL);
    }
    ovs_mutex_unlock(&ofproto_mutex);

    free(meter_ids);
    return error;
}

/* Restores 'file' into 'ofproto'.  Returns NULL, or why it did not, for the
 * caller to free.
 *
 * Either way, stores in 'final_tlvs' the TLV map that the caller must bring
 * about once the flows that this discarded are freed (see tlv-map.h). */
char * OVS_WARN_UNUSED_RESULT
snapshot_restore(struct ofproto *ofproto, const struct snapshot_file *file,
                 bool obey_flow_limits, struct tlv_map *final_tlvs)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct decoded_snapshot s;

    decoded_snapshot_init(&s);
    tlv_map_get(final_tlvs, ofproto);

    slab_skip_gaps(true);
    char *error = snapshot_decode_all_but_flows(&s, file);
    if (!error) {
        error = prepare_tlvs(ofproto, &s.tlvs);
    }
    if (!error) {
        error = snapshot_decode_flows(&s, file, ofproto);
    }
    if (!error) {
        error = check_and_commit(ofproto, &s, obey_flow_limits);
    }
    if (!error) {
        *final_tlvs = s.tlvs;
    }
    slab_skip_gaps(false);

    decoded_snapshot_destroy(&s);
    return error;
}
