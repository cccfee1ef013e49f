/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/statistics.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/controller/controller.h"
#include "utilities/pard/history.h"
#include "utilities/pard/pipeline.h"
#include "utilities/pard/record-sink.h"
#include "utilities/pard/settings.h"
#include "utilities/pard/tally.h"
#include "utilities/pard/writer.h"

static struct writer
make_writer(struct ds *s, bool as_json)
{
    return (struct writer) {
        .s = s,
        .format = as_json ? WRITER_JSON_ARRAY : WRITER_TEXT,
    };
}

static void
put_aggregate(struct writer *w, const struct pard_rule *aggregate)
{
    writer_put_number(w, "priority", aggregate->fm->priority);
    if (!aggregate->is_reported) {
        writer_put_string(w, "report", "no");
    }
    writer_put_match(w, aggregate->fm);
    writer_put_actions(w, aggregate->fm);
}

/* As text, this is a file of aggregates. */
void
statistics_list_aggregates(struct ds *s, bool as_json)
{
    struct writer w = make_writer(s, as_json);

    for (size_t i = 0; i < policy_aggregates()->n; i++) {
        const struct pard_rule *aggregate = &policy_aggregates()->rules[i];

        if (as_json) {
            writer_put_aggregate_id(&w, aggregate->id);
            put_aggregate(&w, aggregate);
        } else {
            flow_mod_format_match(aggregate->fm, s);
            ds_put_cstr(s, aggregate->is_reported ? "" : ","NO_REPORT);
            ds_put_cstr(s, " actions=");
            flow_mod_format_actions(aggregate->fm, s);
        }
        writer_end_record(&w);
    }
    writer_finish(&w);
}

static void
put_pipeline(struct writer *w, const struct pipeline *p)
{
    writer_put_datapath_id(w, p->tally->datapath_id);
    writer_put_number(w, "flows", flow_set_count(&p->flows));
    writer_put_number(w, "undecided", flow_set_count(&p->undecided));
    for (int i = 0; i < TALLY_N_COUNTERS; i++) {
        writer_put_number(w, tally_counter_names[i], p->tally->counters[i]);
    }
    if (p->error) {
        writer_put_string(w, "error", p->error);
    }
}

static void
put_switch(struct writer *w, const struct controller_switch *sw)
{
    const struct pipeline *p = sw->state;

    writer_put_string(w, "switch", switch_conn_name(sw->conn));
    writer_put_string(w, "state", (!switch_conn_is_up(sw->conn) ? "down"
                                   : !p || p->transition ? "updating"
                                   : p->error ? "incomplete"
                                   : "up"));
}

void
statistics_show_switches(struct ds *s, bool as_json)
{
    struct writer w = make_writer(s, as_json);
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct pipeline *p = sw->state;

        put_switch(&w, sw);
        if (p) {
            put_pipeline(&w, p);
        }
        writer_end_record(&w);
    }
    writer_finish(&w);
}

void
statistics_show_selected(struct ds *s, bool as_json)
{
    struct writer w = make_writer(s, as_json);
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct pipeline *p = sw->state;

        put_switch(&w, sw);
        writer_put_number(&w, "selected", p ? p->n_selected : 0);
        writer_end_record(&w);
    }
    writer_finish(&w);
}

void
statistics_show_records(struct ds *s, bool as_json)
{
    struct record_sink_status status = record_sink_status();
    struct writer w = make_writer(s, as_json);

    if (record_sink_is_enabled()) {
        writer_put_string(&w, "target", status.target);
        writer_put_number(&w, "written", status.n_written);
        writer_put_number(&w, "queued", status.n_queued);
        writer_put_number(&w, "dropped", status.n_dropped);
        if (status.error) {
            writer_put_string(&w, "error", ovs_strerror(status.error));
        }
        writer_end_record(&w);
    }
    writer_finish(&w);
}

static void
write_each_pipeline(struct ds *s, bool as_json,
                    void (*write)(struct writer *, const struct pipeline *))
{
    struct writer w = make_writer(s, as_json);
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (sw->state) {
            write(&w, sw->state);
        }
    }
    writer_finish(&w);
}

struct aggregate_sums {
    uint64_t n_flows;
    uint64_t n_packets, n_bytes;
};

/* A selector sees all of its aggregate's packets.  Without one, they are
 * spread over the other entries, present and past. */
static void
add_up(struct aggregate_sums all[], const struct flow_set *entries)
{
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, entries) {
        ovs_be64 cookie = entry->fm.new_cookie;
        const struct pard_rule *aggregate = entry_aggregate(cookie);

        if (aggregate) {
            struct aggregate_sums *sums
                = &all[aggregate - policy_aggregates()->rules];

            sums->n_flows += entry_is_flow(cookie);
            if (settings.mode != MODE_MT
                || entry_kind(cookie) == ENTRY_SELECTOR) {
                sums->n_packets += entry->n_packets;
                sums->n_bytes += entry->n_bytes;
            }
        }
    }
}

static void
write_aggregates(struct writer *w, const struct pipeline *p)
{
    const struct rule_table *aggregates = policy_aggregates();
    struct aggregate_sums *sums = xcalloc(aggregates->n, sizeof *sums);

    add_up(sums, &p->layout.entries);
    add_up(sums, &p->flows);
    for (size_t i = 0; i < aggregates->n; i++) {
        const struct pard_rule *aggregate = &aggregates->rules[i];
        const struct aggregate_tally *tally
            = tally_get_aggregate(p->tally, aggregate->id);

        writer_put_string(w, "switch", switch_conn_name(p->conn));
        writer_put_aggregate_id(w, aggregate->id);
        writer_put_number(w, "table", p->layout.tables[i]);
        writer_put_number(w, "flows", sums[i].n_flows);
        writer_put_number(w, "added", tally->n_new_flows);
        writer_put_number(w, "packets", sums[i].n_packets + tally->n_packets);
        writer_put_number(w, "bytes", sums[i].n_bytes + tally->n_bytes);
        put_aggregate(w, aggregate);
        writer_end_record(w);
    }
    free(sums);
}

void
statistics_dump_aggregates(struct ds *s, bool as_json)
{
    write_each_pipeline(s, as_json, write_aggregates);
}

static void
write_flows(struct writer *w, const struct pipeline *p)
{
    const struct flow_entry *flow;

    FLOW_SET_FOR_EACH (flow, &p->flows) {
        writer_put_string(w, "switch", switch_conn_name(p->conn));
        writer_put_flow_origin(w, flow->fm.new_cookie);
        writer_put_number(w, "age",
                          flow->age_sec
                          + history_of(flow)->earlier_msec / 1000);
        writer_put_number(w, "packets", flow->n_packets);
        writer_put_number(w, "bytes", flow->n_bytes);
        writer_put_match(w, &flow->fm);
        writer_put_actions(w, &flow->fm);
        writer_end_record(w);
    }
}

void
statistics_dump_flows(struct ds *s, bool as_json)
{
    write_each_pipeline(s, as_json, write_flows);
}
