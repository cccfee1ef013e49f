/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/decode.h"

#include "byte-order.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/flow-flags.h"
#include "ofproto-batch/snapshot/port-refs.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

#define MAX_THREADS 8
#define MIN_BLOCKS_PER_THREAD 4

void
decoded_snapshot_init(struct decoded_snapshot *s)
{
    memset(s, 0, sizeof *s);
    snapshot_records_init(&s->records);
}

void
decoded_snapshot_destroy(struct decoded_snapshot *s)
{
    snapshot_records_destroy(&s->records);
    for (size_t i = 0; i < s->n_flows; i++) {
        ofproto_rule_unref(s->flows[i].rule);
        free(s->flows[i].conjs);
    }
    free(s->flows);
    free(s->renumbering);
}

struct block_decoder {
    struct decoded_snapshot *snapshot;
    const struct snapshot_file *file;
    struct ofproto *ofproto;
    size_t end_block;               /* Just past the flows. */

    struct ovs_mutex mutex;
    size_t next_block OVS_GUARDED;  /* First that no thread took. */
    size_t next_flow OVS_GUARDED;   /* Index of its first flow. */
    enum ofperr error OVS_GUARDED;  /* The earliest so far. */
    size_t bad_flow OVS_GUARDED;
};

static void
set_history(const struct snapshot_records *s, const struct snapshot_flow *sf,
            struct rule *rule)
{
    const struct ofproto_class *class = rule->ofproto->ofproto_class;
    struct pkt_stats stats = {
        .n_packets = ntohll(sf->counts.packets),
        .n_bytes = ntohll(sf->counts.bytes),
    };

    ovs_mutex_lock(&rule->mutex);
    rule->created = snapshot_records_time(s, sf->age);
    rule->modified = snapshot_records_time(s, sf->hard_age);
    ovs_mutex_unlock(&rule->mutex);

    if (class->rule_set_stats) {
        class->rule_set_stats(rule, &stats,
                              snapshot_records_time(s, sf->idle_age));
    }
}

static enum ofperr
decode_flow(const struct block_decoder *d, struct ofpbuf *b,
            struct flow_reader *reader, struct decoded_flow *flow)
{
    struct renumbering *renumbering = d->snapshot->renumbering;
    enum ofperr error = flow_reader_pull(reader, b);
    if (error) {
        return error;
    }

    const struct snapshot_flow *sf = reader->flow;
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
        .ofpacts = reader->ofpacts.data,
        .ofpacts_len = reader->ofpacts.size,
        .ofpacts_tlv_bitmap = reader->ofpacts_tlv_bitmap,
    };
    if (renumbering) {
        port_refs_visit_match(&reader->match.match, renumbering_apply,
                              renumbering);
        port_refs_visit_actions(fm.ofpacts, fm.ofpacts_len, renumbering_apply,
                                renumbering);
    }

    struct miniflow_buffer values, masks;
    struct ofproto_flow_mod ofm;

    sparse_match_gather(&reader->match, &fm.match, &values, &masks);
    error = ofproto_flow_mod_prepare(d->ofproto, &ofm, &fm);
    if (error) {
        return error;
    }

    *flow = (struct decoded_flow) { ofm.temp_rule, ofm.conjs, ofm.n_conjs };
    set_history(&d->snapshot->records, sf, flow->rule);
    return 0;
}

static void *
decode_flow_blocks(void *decoder)
{
    struct block_decoder *d = decoder;
    size_t n_table_flows[UINT8_MAX + 1] = { 0 };
    struct flow_reader reader;

    flow_reader_init(&reader, &d->snapshot->records);
    reader.n_tables = d->ofproto->n_tables;
    reader.vl_mff_map = &d->ofproto->vl_mff_map;

    ovs_mutex_lock(&d->mutex);
    while (!d->error && d->next_block < d->end_block) {
        const struct snapshot_block *block = &d->file->blocks[d->next_block++];
        size_t i = d->next_flow;
        size_t end = d->next_flow += block->n_records;
        ovs_mutex_unlock(&d->mutex);

        struct ofpbuf b = block->records;
        enum ofperr error = 0;

        /* The table lasts only until this thread quiesces. */
        reader.tun_table = ofproto_get_tun_tab(d->ofproto);
        for (; i < end; i++) {
            struct decoded_flow *flow = &d->snapshot->flows[i];

            error = decode_flow(d, &b, &reader, flow);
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

    flow_reader_destroy(&reader);
    return NULL;
}

/* Makes rules for 'ofproto', which must have the TLV mappings in 's', out of
 * the flows in 'file', and renumbers the ports in them and in the groups.
 * Quiesces. */
char * OVS_WARN_UNUSED_RESULT
snapshot_decode_flows(struct decoded_snapshot *s,
                      const struct snapshot_file *file,
                      struct ofproto *ofproto)
{
    size_t first = 0, end = 0;
    for (size_t i = 0; i < file->n_blocks; i++) {
        first += file->blocks[i].type < SNAPSHOT_FLOWS;
        end += file->blocks[i].type <= SNAPSHOT_FLOWS;
    }

    for (size_t i = 0; s->renumbering && i < s->records.n_groups; i++) {
        port_refs_visit_buckets(&s->records.groups[i].gm.buckets,
                                renumbering_apply, s->renumbering);
    }

    struct block_decoder d = {
        .snapshot = s,
        .file = file,
        .ofproto = ofproto,
        .end_block = end,
        .next_block = first,
    };
    ovs_mutex_init(&d.mutex);
    s->n_flows = snapshot_file_count(file, SNAPSHOT_FLOWS);
    s->flows = xcalloc(s->n_flows, sizeof *s->flows);

    size_t n_cores = MAX(count_cpu_cores(), 1);
    size_t n_threads = MIN(MIN(n_cores, MAX_THREADS),
                           (end - first) / MIN_BLOCKS_PER_THREAD);
    pthread_t threads[MAX_THREADS];
    for (size_t i = 1; i < n_threads; i++) {
        threads[i] = lean_thread_create("restore", decode_flow_blocks, &d);
    }
    decode_flow_blocks(&d);
    for (size_t i = 1; i < n_threads; i++) {
        xpthread_join(threads[i], NULL);
    }

    ovs_mutex_lock(&d.mutex);
    char *error = (d.error
                   ? snapshot_record_refusal(SNAPSHOT_FLOWS, d.bad_flow,
                                             d.error)
                   : NULL);
    ovs_mutex_unlock(&d.mutex);
    ovs_mutex_destroy(&d.mutex);
    return error;
}
