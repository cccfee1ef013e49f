/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/snapshot/contents.h"

#include "bitmap.h"
#include "byte-order.h"
#include "ofproto-batch/snapshot/flow-flags.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/ofp-port.h"
#include "util.h"
#include "utilities/common/entry-text.h"

struct lister {
    struct line_style style;
    struct ofputil_port_map ports;
    struct ds line;
    line_func *func;
    void *aux;
};

static void
put_line(struct lister *l)
{
    const char *line = ds_cstr(&l->line);

    l->func(line + strspn(line, " "), l->aux);
    ds_clear(&l->line);
}

static int
age_to_seconds(ovs_be64 age)
{
    return MIN(ntohll(age) / 1000, INT_MAX);
}

static void
list_flow(struct lister *l, const struct flow_reader *r)
{
    const struct snapshot_flow *sf = r->flow;
    struct ofputil_flow_stats fs = {
        .match = r->match.match,
        .cookie = sf->cookie,
        .table_id = sf->table_id,
        .priority = ntohs(sf->priority),
        .idle_timeout = ntohs(sf->idle_timeout),
        .hard_timeout = ntohs(sf->hard_timeout),
        .duration_sec = age_to_seconds(sf->age),
        .duration_nsec = ntohll(sf->age) % 1000 * 1000000,
        .idle_age = age_to_seconds(sf->idle_age),
        .hard_age = age_to_seconds(sf->hard_age),
        .packet_count = ntohll(sf->counts.packets),
        .byte_count = ntohll(sf->counts.bytes),
        .ofpacts = r->ofpacts.data,
        .ofpacts_len = r->ofpacts.size,
        .importance = ntohs(sf->importance),

        /* That flag was about the Flow-Mod, and OpenFlow 1.0 refuses it. */
        .flags = (snapshot_flow_flags_decode(sf->flags)
                  & ~OFPUTIL_FF_RESET_COUNTS),
    };

    ofputil_flow_stats_format(&l->line, &fs, &l->ports, NULL, l->style.stats);
    put_line(l);
}

/* Decodes the flows.  If 'l' is nonnull, lists those whose check_overlap flag
 * is 'checking'. */
static char *
read_flows(const struct contents *c, struct lister *l, bool checking)
{
    struct flow_reader reader;
    enum ofperr error = 0;
    size_t n = 0;

    flow_reader_init(&reader, &c->records);
    for (size_t i = 0; i < c->file.n_blocks && !error; i++) {
        const struct snapshot_block *block = &c->file.blocks[i];
        size_t left = block->type == SNAPSHOT_FLOWS ? block->n_records : 0;
        struct ofpbuf b = block->records;

        while (left-- && !error) {
            error = flow_reader_pull(&reader, &b);
            if (!error && !left && b.size) {
                error = OFPERR_OFPBRC_BAD_LEN;
            } else if (!error && l
                       && checking == !!(ntohs(reader.flow->flags)
                                         & OFPFF_CHECK_OVERLAP)) {
                list_flow(l, &reader);
            }
            n += !error;
        }
    }
    flow_reader_destroy(&reader);
    return error ? snapshot_record_refusal(SNAPSHOT_FLOWS, n, error) : NULL;
}

/* Reads 'file_name' into 'c', and checks every record.  Returns NULL, or a
 * message for the caller to free.  Either way, it must destroy 'c'. */
char * OVS_WARN_UNUSED_RESULT
contents_read(struct contents *c, const char *file_name)
{
    c->file = (struct snapshot_file) SNAPSHOT_FILE_INITIALIZER;
    snapshot_records_init(&c->records);

    char *cause = snapshot_file_read(&c->file, file_name);
    cause = cause ? cause : snapshot_records_decode(&c->records, &c->file);
    cause = cause ? cause : read_flows(c, NULL, false);
    c->n_flows = snapshot_file_count(&c->file, SNAPSHOT_FLOWS);

    char *error = cause ? xasprintf("%s: %s", file_name, cause) : NULL;
    free(cause);
    return error;
}

void
contents_destroy(struct contents *c)
{
    snapshot_records_destroy(&c->records);
    snapshot_file_destroy(&c->file);
}

static int
compare_ports(const void *a_, const void *b_)
{
    const struct named_port *a = a_, *b = b_;

    return (int) ofp_to_u16(a->number) - (int) ofp_to_u16(b->number);
}

static void
list_ports(struct lister *l, const struct named_ports *ports)
{
    struct named_port *sorted = xmemdup(ports->ports,
                                        ports->n * sizeof *sorted);

    qsort(sorted, ports->n, sizeof *sorted, compare_ports);
    for (size_t i = 0; i < ports->n; i++) {
        ds_put_format(&l->line, "port %"PRIu32": ", sorted[i].number);
        json_string_escape(sorted[i].name, &l->line);
        ds_put_cstr(&l->line, sorted[i].is_absent ? " (absent)" : "");
        put_line(l);
    }
    free(sorted);
}

static void
list_type(struct lister *l, const struct contents *c,
          enum snapshot_block_type type)
{
    const struct snapshot_records *s = &c->records;
    int index;

    if (type == SNAPSHOT_FLOWS) {
        /* Flows that came later may well overlap one that checked. */
        free(read_flows(c, l, true));
        free(read_flows(c, l, false));
    } else if (type == SNAPSHOT_PORTS) {
        list_ports(l, &s->ports);
    } else if (type == SNAPSHOT_TLVS) {
        ULLONG_FOR_EACH_1 (index, s->tlvs.present) {
            tlv_to_text(&s->tlvs.entries[index], &l->line);
            put_line(l);
        }
    } else if (type == SNAPSHOT_METERS) {
        for (size_t i = 0; i < s->n_meters; i++) {
            meter_to_text(&s->meters[i].config, &l->line);
            put_line(l);
        }
    } else {
        for (size_t i = 0; i < s->n_groups; i++) {
            group_to_text(&s->groups[i].gm, true, &l->ports, &l->line);
            put_line(l);
        }
    }
}

/* Calls 'func' with a line for each record of the given 'type' in 'c', which
 * was read without an error.  'type' may not be that of the origin. */
void
contents_list(const struct contents *c, enum snapshot_block_type type,
              struct line_style style, line_func *func, void *aux)
{
    struct lister l = { .style = style, .func = func, .aux = aux };
    const struct named_ports *ports = &c->records.ports;

    ofputil_port_map_init(&l.ports);
    for (size_t i = 0; style.names && i < ports->n; i++) {
        if (*ports->ports[i].name) {
            ofputil_port_map_put(&l.ports, ports->ports[i].number,
                                 ports->ports[i].name);
        }
    }
    list_type(&l, c, type);
    ofputil_port_map_destroy(&l.ports);
    ds_destroy(&l.line);
}
