/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/statistics.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "unicode.h"
#include "util.h"
#include "utilities/controller/controller.h"
#include "utilities/pard/pipeline.h"
#include "utilities/pard/settings.h"
#include "utilities/pard/tally.h"

/* Writes records as they come, because a million of them would take too much
 * memory as a struct json. */
struct writer {
    struct ds *s;
    bool as_json;
    size_t n_records;
    size_t n_fields;            /* In the current record. */
};

static void
put_name(struct writer *w, const char *name)
{
    if (w->as_json) {
        ds_put_format(w->s, "%s\"%s\":",
                      w->n_fields ? "," : w->n_records ? ",\n {" : "[{", name);
    } else {
        ds_put_format(w->s, "%s%s=", w->n_fields ? " " : "", name);
    }
    w->n_fields++;
}

static void
put_number(struct writer *w, const char *name, uint64_t value)
{
    put_name(w, name);
    ds_put_format(w->s, "%"PRIu64, value);
}

/* Returns the length of the UTF-8 character at 's', or 0 if there is none. */
static size_t
character_length(const char *s)
{
    char bytes[4 + 1] = "";

    for (size_t n = 0; n < 4 && s[n]; n++) {
        bytes[n] = s[n];

        char *error = utf8_validate(bytes, NULL);
        if (!error) {
            return n + 1;
        }
        free(error);
    }
    return 0;
}

/* JSON is in UTF-8, but the name of a socket or a file can have any bytes. */
static void
put_json_string(struct ds *s, const char *value)
{
    char *error = utf8_validate(value, NULL);
    struct ds valid = DS_EMPTY_INITIALIZER;

    for (const char *p = value; error && *p;) {
        size_t n = character_length(p);

        if (n) {
            ds_put_buffer(&valid, p, n);
        } else {
            ds_put_utf8(&valid, 0xfffd);
        }
        p += MAX(n, 1);
    }
    json_string_escape(error ? ds_cstr(&valid) : value, s);
    ds_destroy(&valid);
    free(error);
}

static void
put_string(struct writer *w, const char *name, const char *value)
{
    put_name(w, name);
    if (w->as_json) {
        put_json_string(w->s, value);
    } else {
        ds_put_cstr(w->s, value);
    }
}

static void
put_aggregate_id(struct writer *w, const struct pard_rule *aggregate)
{
    char id[sizeof aggregate->id * 2 + 1];

    snprintf(id, sizeof id, RULE_ID_FMT, aggregate->id);
    put_string(w, "aggregate", id);
}

static void
put_match_and_actions(struct writer *w, const struct ofputil_flow_mod *fm)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    struct match match;

    minimatch_expand(&fm->match, &match);
    if (entry_is_flow(fm->new_cookie)) {
        layout_hide_metadata(&match.flow);
        layout_hide_metadata(&match.wc.masks);
    }
    match_format(&match, NULL, &s, OFP_DEFAULT_PRIORITY);
    put_string(w, "match", ds_cstr(&s));

    ds_clear(&s);
    flow_mod_format_actions(fm, &s);
    put_string(w, "actions", ds_cstr(&s));
    ds_destroy(&s);
}

static void
end_record(struct writer *w)
{
    ds_put_char(w->s, w->as_json ? '}' : '\n');
    w->n_records++;
    w->n_fields = 0;
}

static void
end_records(struct writer *w)
{
    if (w->as_json) {
        ds_put_cstr(w->s, w->n_records ? "]\n" : "[]\n");
    }
}

/* As text, this is a file of aggregates. */
void
statistics_list_aggregates(struct ds *s, bool as_json)
{
    struct writer w = { .s = s, .as_json = as_json };

    for (size_t i = 0; i < policy_aggregates()->n; i++) {
        const struct pard_rule *aggregate = &policy_aggregates()->rules[i];

        if (as_json) {
            put_aggregate_id(&w, aggregate);
            put_number(&w, "priority", aggregate->fm->priority);
            put_match_and_actions(&w, aggregate->fm);
        } else {
            flow_mod_format_match(aggregate->fm, s);
            ds_put_cstr(s, " actions=");
            flow_mod_format_actions(aggregate->fm, s);
        }
        end_record(&w);
    }
    end_records(&w);
}

static void
put_pipeline(struct writer *w, const struct pipeline *p)
{
    char datapath_id[16 + 1];

    snprintf(datapath_id, sizeof datapath_id, "%016"PRIx64,
             switch_conn_info(p->conn)->datapath_id);
    put_string(w, "datapath-id", datapath_id);
    put_number(w, "flows", flow_set_count(&p->flows));
    put_number(w, "undecided", flow_set_count(&p->undecided));
    for (int i = 0; i < TALLY_N_COUNTERS; i++) {
        put_number(w, tally_counter_names[i], p->tally->counters[i]);
    }
    if (p->error) {
        put_string(w, "error", p->error);
    }
}

void
statistics_show_switches(struct ds *s, bool as_json)
{
    struct writer w = { .s = s, .as_json = as_json };
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        const struct pipeline *p = sw->state;

        put_string(&w, "switch", switch_conn_name(sw->conn));
        put_string(&w, "state", (!switch_conn_is_up(sw->conn) ? "down"
                                 : !p || p->transition ? "updating"
                                 : p->error ? "incomplete"
                                 : "up"));
        if (p) {
            put_pipeline(&w, p);
        }
        end_record(&w);
    }
    end_records(&w);
}

static void
write_each_pipeline(struct ds *s, bool as_json,
                    void (*write)(struct writer *, const struct pipeline *))
{
    struct writer w = { .s = s, .as_json = as_json };
    const struct controller_switch *sw;

    CONTROLLER_FOR_EACH_SWITCH (sw) {
        if (sw->state) {
            write(&w, sw->state);
        }
    }
    end_records(&w);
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

        put_string(w, "switch", switch_conn_name(p->conn));
        put_aggregate_id(w, aggregate);
        put_number(w, "table", p->layout.tables[i]);
        put_number(w, "flows", sums[i].n_flows);
        put_number(w, "added", tally->n_new_flows);
        put_number(w, "packets", sums[i].n_packets + tally->n_packets);
        put_number(w, "bytes", sums[i].n_bytes + tally->n_bytes);
        put_number(w, "priority", aggregate->fm->priority);
        put_match_and_actions(w, aggregate->fm);
        end_record(w);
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
        ovs_be64 cookie = flow->fm.new_cookie;

        put_string(w, "switch", switch_conn_name(p->conn));
        put_aggregate_id(w, entry_aggregate(cookie));
        put_string(w, "path",
                   entry_kind(cookie) == ENTRY_FLOW ? "default" : "steered");
        put_number(w, "age", flow->age_sec);
        put_number(w, "packets", flow->n_packets);
        put_number(w, "bytes", flow->n_bytes);
        put_match_and_actions(w, &flow->fm);
        end_record(w);
    }
}

void
statistics_dump_flows(struct ds *s, bool as_json)
{
    write_each_pipeline(s, as_json, write_flows);
}
