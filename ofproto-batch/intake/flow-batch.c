/* SPDX-License-Identifier: Apache-2.0 */

/* A bridge's part of flow-batch.h: its settings and ovs-appctl commands. */

#include <config.h>
#include "ofproto-batch/intake/flow-batch.h"

#include <limits.h>

#include "ofproto-batch/intake/flow-batch-private.h"
#include "ofproto-batch/intake/sender.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/metrics.h"
#include "ofproto-batch/lib/show-reply.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"

/* Documentation/ and ovs-vswitchd.conf.db(5) state this. */
#define DEFAULT_BATCH_SIZE 1000

static const char *const barrier_names[] = {
    [BARRIER_TABLES] = "tables",
    [BARRIER_DATAPATH] = "datapath",
};

/* Contains "struct flow_batch"es, by name. */
static struct shash all_batches = SHASH_INITIALIZER(&all_batches);

static put_metrics_func *put_other_metrics;

/* ovs-appctl commands. */

static void
flow_batch_unixctl_show(struct unixctl_conn *client, int argc,
                        const char *argv[], void *aux OVS_UNUSED)
{
    bool by_connection = bridge_command_has_option("--connections", argc,
                                                   argv);

    argc -= by_connection;
    argv += by_connection;
    if (argc != 2) {
        unixctl_command_reply_error(client, "name one bridge");
        return;
    }

    const struct flow_batch *batch
        = bridge_command_find(client, &all_batches, argv[1]);
    if (!batch) {
        return;
    }

    struct ds s = DS_EMPTY_INITIALIZER;
    if (by_connection) {
        senders_format(batch, &s);
        show_reply(client, &s);
        return;
    }

    ds_put_format(&s, "%s: %d\n", batch->size.key, batch->size.value);
    ds_put_format(&s, "%s: %d\n", batch->time.key, batch->time.value);
    flow_batch_stats_format(&batch->stats, flow_batch_count_pending(batch),
                            batch->pending_bytes, &s);
    ovs_mutex_lock(&ofproto_mutex);
    ds_put_format(&s, "tables-version: %"PRIu64"\n",
                  batch->ofproto->tables_version);
    flow_batch_stats_format_bundles(&batch->stats, &s);
    ds_put_format(&s, "pause-usec-max: %lld\n",
                  batch->ofproto->commit.longest_pause_usec);
    ovs_mutex_unlock(&ofproto_mutex);
    show_reply(client, &s);
}

static void
put_metrics(const struct flow_batch *batch, struct metrics *m)
{
    struct ofproto *ofproto = batch->ofproto;
    const struct oftable *table;
    size_t n_flows = 0;

    ovs_mutex_lock(&ofproto_mutex);
    struct histogram pauses = ofproto->commit.pauses;
    OFPROTO_FOR_EACH_TABLE (table, ofproto) {
        n_flows += table->flags & OFTABLE_HIDDEN ? 0 : table->n_flows;
    }
    ovs_mutex_unlock(&ofproto_mutex);

    metrics_enter(m, "bridge", ofproto->name);
    metrics_put(m, "flows", NULL, n_flows, "Flows in the tables.");
    metrics_put_histogram(m, "pause_seconds", NULL, &pauses,
                          "Slices of commits and dumps, during which other "
                          "requests wait.");
    flow_batch_stats_put_metrics(&batch->stats,
                                 flow_batch_count_pending(batch), m);
    put_other_metrics(ofproto, m);
}

static void
flow_batch_unixctl_metrics(struct unixctl_conn *client, int argc,
                           const char *argv[], void *aux OVS_UNUSED)
{
    if (argc > 1 && !bridge_command_find(client, &all_batches, argv[1])) {
        return;
    }

    const struct shash_node **sorted = shash_sort(&all_batches);
    struct metrics m;

    metrics_init(&m);
    for (size_t i = 0; i < shash_count(&all_batches); i++) {
        if (argc == 1 || !strcmp(argv[1], sorted[i]->name)) {
            put_metrics(sorted[i]->data, &m);
        }
    }
    free(sorted);

    char *text = metrics_finish(&m);
    unixctl_command_reply(client, text);
    free(text);
}

static void
flow_batch_unixctl_flush(struct unixctl_conn *client, int argc OVS_UNUSED,
                         const char *argv[], void *aux OVS_UNUSED)
{
    struct flow_batch *batch
        = bridge_command_find(client, &all_batches, argv[1]);

    if (batch) {
        flow_batch_flush(batch);
        unixctl_command_reply(client, NULL);
    }
}

/* Registers the ovs-appctl commands.  Call once. */
void
flow_batch_init(put_metrics_func *put_other_metrics_)
{
    put_other_metrics = put_other_metrics_;
    unixctl_command_register("flow-batch/show", "[--connections] bridge", 1, 2,
                             flow_batch_unixctl_show, NULL);
    unixctl_command_register("flow-batch/metrics", "[bridge]", 0, 1,
                             flow_batch_unixctl_metrics, NULL);
    unixctl_command_register("flow-batch/flush", "bridge", 1, 1,
                             flow_batch_unixctl_flush, NULL);
}

/* Bridges. */

struct flow_batch *
flow_batch_create(struct ofproto *ofproto)
{
    struct flow_batch *batch = xzalloc(sizeof *batch);

    batch->ofproto = ofproto;
    setting_init(&batch->size, "flow-batch-size", DEFAULT_BATCH_SIZE,
                 1, INT_MAX);
    setting_init(&batch->time, "flow-batch-time", 0, 0, INT_MAX);
    setting_init_choice(&batch->barrier, "flow-batch-barrier", BARRIER_TABLES,
                        barrier_names, ARRAY_SIZE(barrier_names));
    ovs_list_init(&batch->conns);
    ovs_list_init(&batch->senders);
    batch->last_commit = time_msec();
    shash_add(&all_batches, ofproto->name, batch);
    return batch;
}

/* 'batch' must have no connections left. */
void
flow_batch_destroy(struct flow_batch *batch)
{
    ovs_assert(ovs_list_is_empty(&batch->conns));
    shash_find_and_delete(&all_batches, batch->ofproto->name);
    setting_destroy(&batch->size);
    setting_destroy(&batch->time);
    setting_destroy(&batch->barrier);
    free(batch);
}

/* Takes the settings from the bridge's 'other_config'.  They also apply to
 * the Flow-Mods that are already pending. */
void
flow_batch_configure(struct flow_batch *batch, const struct smap *other_config)
{
    const char *bridge = batch->ofproto->name;

    if (setting_update(&batch->size, bridge, other_config)) {
        poll_immediate_wake();
    }
    if (setting_update(&batch->time, bridge, other_config)) {
        /* Otherwise the first batch would rarely wait at all. */
        batch->last_commit = time_msec();
    }
    setting_update(&batch->barrier, bridge, other_config);
}

/* Makes barrier replies wait for the writes of 'tcams', which may be null. */
void
flow_batch_set_tcams(struct flow_batch *batch, struct bridge_tcams *tcams)
{
    batch->tcams = tcams;
}

/* Finishes any open transaction, and commits what every connection has
 * pending, before it returns. */
void
flow_batch_flush(struct flow_batch *batch)
    OVS_EXCLUDED(ofproto_mutex)
{
    flow_batch_commit_all(batch, COMMIT_FLUSH);
}
