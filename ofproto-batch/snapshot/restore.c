/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/restore.h"

#include "ofproto-batch/base/prefetch.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/change-log.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/snapshot/decode.h"
#include "util.h"

struct restore {
    struct transaction txn;
    struct decoded_snapshot *snapshot;
    bool *done;

    size_t n_steps_done;        /* Index into 'steps'. */
    size_t position;            /* Of the next item, within that step. */

    struct ofproto_flow_mod delete_flows;
    uint32_t *old_group_ids;
    size_t n_old_groups;

    /* Meters have no versions.  The new flows need the new ones to be in the
     * bridge's 'meters', but packets go by the IDs in the datapath.  So the
     * old meters work from here until the new version is published. */
    struct hmap old_meters;
    ofproto_meter_id *new_meter_ids;
};

/* Preparing. */

/* In-band control's rules stay, and they count toward the limit. */
static size_t
count_hidden_rules(const struct oftable *table)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct cls_subtable *subtable;
    size_t n = 0;

    PVECTOR_FOR_EACH (subtable, &table->cls.subtables) {
        if (subtable_max_priority(subtable) > UINT16_MAX) {
            const struct rule *rule;

            RCULIST_FOR_EACH (rule, cr.node, subtable_rules(subtable)) {
                n += rule_is_hidden(rule) && rule->state == RULE_INSERTED;
            }
        }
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
    for (size_t i = 0; i < s->records.n_groups; i++) {
        uint8_t type = s->records.groups[i].gm.type;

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

    for (size_t i = 0; i < s->records.n_meters; i++) {
        struct ofputil_meter_config *config = &s->records.meters[i].config;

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

static void
prepare_deletion(struct restore *r, struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofputil_flow_mod fm = {
        .command = OFPFC_DELETE,
        .table_id = OFPTT_ALL,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };

    minimatch_init_catchall(&fm.match);
    ovs_assert(!ofproto_flow_mod_prepare(ofproto, &r->delete_flows, &fm));
    minimatch_destroy(&fm.match);

    const struct ofgroup *group;
    r->old_group_ids = xmalloc(cmap_count(&ofproto->groups)
                               * sizeof *r->old_group_ids);
    CMAP_FOR_EACH (group, cmap_node, &ofproto->groups) {
        if (versions_visible_in_version(&group->versions, OVS_VERSION_MAX)) {
            r->old_group_ids[r->n_old_groups++] = group->group_id;
        }
    }
}

/* Committing, which cannot fail.  A step returns true once it is through. */

static bool
delete_flows(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    enum ofperr error;

    return transaction_apply(&r->txn, &r->delete_flows, NULL, &error);
}

static bool
delete_groups(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    while (r->position < r->n_old_groups && !r->txn.slice.over) {
        struct ofproto_group_mod ogm = {
            .gm.command = OFPGC11_DELETE,
            .gm.group_id = r->old_group_ids[r->position++],
        };

        transaction_apply_group_mod(&r->txn, &ogm);
    }
    return r->position == r->n_old_groups;
}

static bool
set_old_meters_aside(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = r->txn.ofproto;

    if (r->snapshot->records.n_meters || !hmap_is_empty(&ofproto->meters)) {
        change_log_add(&ofproto->commit.log, CHANGE_METER, OFPM13_ALL);
    }
    hmap_swap(&r->old_meters, &ofproto->meters);
    return true;
}

static void
insert_meter(struct restore *r, size_t index)
{
    struct decoded_meter *decoded = &r->snapshot->records.meters[index];
    struct meter *meter = ofproto_meter_insert(
        r->txn.ofproto, &decoded->config, r->new_meter_ids[index]);

    meter->created = decoded->created;
    meter->base_stats = decoded->stats;
    decoded->stats = NULL;
}

static bool
insert_meters(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = r->txn.ofproto;
    size_t n = r->snapshot->records.n_meters;

    /* Upcalls keep their old meters, which inserting new ones would undo. */
    uint32_t slowpath = ofproto->slowpath_meter_id;
    uint32_t controller = ofproto->controller_meter_id;

    while (r->position < n && !r->txn.slice.over) {
        insert_meter(r, r->position++);
        slice_spend(&r->txn.slice, 1);
    }
    ofproto->slowpath_meter_id = slowpath;
    ofproto->controller_meter_id = controller;
    return r->position == n;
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

static bool
insert_groups(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct decoded_snapshot *s = r->snapshot;

    while (r->position < s->records.n_groups && !r->txn.slice.over) {
        insert_group(&r->txn, &s->records.groups[r->position++]);
    }
    return r->position == s->records.n_groups;
}

/* Adds 'flow' in 'txn', whatever its table's limit, and leaves it empty.  Call
 * restore_sort_subtables() after the last one.
 *
 * No other thread can know of the rule before the version is published. */
void
restore_insert_flow(struct transaction *txn, struct decoded_flow *flow)
    OVS_REQUIRES(ofproto_mutex) OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct rule *rule = flow->rule;
    struct oftable *table = &txn->ofproto->tables[rule->table_id];
    enum ofputil_flow_mod_flags flags = rule->flags;
    unsigned int max_flows = table->max_flows;

    /* Flows that came later may well overlap it, and check_limits() has had
     * its say. */
    rule->flags &= ~OFPUTIL_FF_CHECK_OVERLAP;
    table->max_flows = UINT_MAX;
    classifier_defer(&table->cls);
    enum ofperr error = transaction_add_rule(txn, rule, flow->conjs,
                                             flow->n_conjs, false);
    ovs_assert(!error);
    rule->flags = flags;
    table->max_flows = max_flows;

    *flow = (struct decoded_flow) { .rule = NULL };
}

static bool
insert_flows(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    struct decoded_snapshot *s = r->snapshot;

    while (r->position < s->n_flows && !r->txn.slice.over) {
        size_t n = MIN(s->n_flows - r->position, PREFETCH_MAX_RULES);
        struct rule *rules[PREFETCH_MAX_RULES];

        for (size_t i = 0; i < n; i++) {
            rules[i] = s->flows[r->position + i].rule;
        }
        prefetch_for_insertion(rules, n);
        for (size_t i = 0; i < n && !r->txn.slice.over; i++) {
            restore_insert_flow(&r->txn, &s->flows[r->position++]);
        }
    }
    return r->position == s->n_flows;
}

/* Sorting after each slice would break ties in priority differently. */
void
restore_sort_subtables(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct oftable *table;

    OFPROTO_FOR_EACH_TABLE (table, ofproto) {
        classifier_publish(&table->cls);
    }
}

static bool
sort_subtables(struct restore *r)
    OVS_REQUIRES(ofproto_mutex)
{
    restore_sort_subtables(r->txn.ofproto);
    return true;
}

static bool (*const steps[])(struct restore *) = {
    delete_flows, delete_groups, set_old_meters_aside,
    insert_meters, insert_groups, insert_flows, sort_subtables,
};

static enum stage_result
restore_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct restore *r = CONTAINER_OF(txn, struct restore, txn);

    for (; r->n_steps_done < ARRAY_SIZE(steps); r->n_steps_done++) {
        if (!steps[r->n_steps_done](r)) {
            return STAGE_PAUSED;
        }
        r->position = 0;
    }
    return STAGE_DONE;
}

/* Returns the datapath's ID for the new meter 'id', or UINT32_MAX. */
static uint32_t
new_meter_id(const struct restore *r, uint32_t id)
{
    for (size_t i = 0; i < r->snapshot->records.n_meters; i++) {
        if (r->snapshot->records.meters[i].config.meter_id == id) {
            return r->new_meter_ids[i].uint32;
        }
    }
    return UINT32_MAX;
}

static void
restore_done(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct restore *r = CONTAINER_OF(txn, struct restore, txn);
    struct ofproto *ofproto = txn->ofproto;

    hmap_swap(&r->old_meters, &ofproto->meters);
    ofproto_meter_delete_all(ofproto);
    hmap_swap(&r->old_meters, &ofproto->meters);
    ofproto->slowpath_meter_id = new_meter_id(r, OFPM13_SLOWPATH);
    ofproto->controller_meter_id = new_meter_id(r, OFPM13_CONTROLLER);

    *r->done = true;
    hmap_destroy(&r->old_meters);
    free(r->old_group_ids);
    free(r->new_meter_ids);
    free(r);
}

static const struct transaction_class restore_class = {
    .holds_monitors = true,
    .stage = restore_stage,
    .done = restore_done,
};

/* Opens a transaction that installs 's' in 'ofproto', and returns NULL.  The
 * transaction sets '*done' to true at its end, and needs 's' until then.  It
 * must be the caller's turn for the tables.
 *
 * If 's' does not fit, changes nothing and returns why, for the caller to
 * free. */
char * OVS_WARN_UNUSED_RESULT
snapshot_restore_start(struct ofproto *ofproto, struct decoded_snapshot *s,
                       bool obey_flow_limits, bool *done)
    OVS_REQUIRES(ofproto_mutex)
{
    ofproto_meter_id *meter_ids = xcalloc(s->records.n_meters,
                                          sizeof *meter_ids);

    char *error = check_limits(ofproto, s, obey_flow_limits);
    if (!error) {
        error = prepare_meters(ofproto, s, meter_ids);
    }
    if (error) {
        free(meter_ids);
        return error;
    }

    struct restore *r = xzalloc(sizeof *r);
    r->snapshot = s;
    r->done = done;
    hmap_init(&r->old_meters);
    r->new_meter_ids = meter_ids;
    prepare_deletion(r, ofproto);
    transaction_start(&r->txn, &restore_class, ofproto, NULL);
    return NULL;
}
