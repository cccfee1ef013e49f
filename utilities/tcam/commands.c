/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/commands.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "table.h"
#include "util.h"

#define MAX_GRAPH_FLOWS 10000

static enum tcam_algorithm
chosen_algorithm(const struct report_options *options)
{
    return options->algorithm >= 0 ? options->algorithm : TCAM_FASTUP;
}

/* Appends the priority, even the default one, and the match.  The entry itself
 * may have another priority (see renumber.h). */
static void
format_entry(const struct tcam_entry *entry, struct ds *s)
{
    const struct table_flow *flow = entry->data;

    tcam_entry_format(&(struct tcam_entry) {
        .match = flow->cr.match, .priority = flow->cr.priority,
    }, NULL, s);
}

/* Appends the hardware's slots for 'slot' in the TCAM of 't'. */
static void
format_slots(const struct policy_table *t, int slot, struct ds *s)
{
    size_t first = t->first_slot + slot * t->span;

    ds_put_format(s, "%"PRIuSIZE, first);
    if (t->span > 1) {
        ds_put_format(s, "-%"PRIuSIZE, first + t->span - 1);
    }
}

/* plan. */

static void
print_write(const struct tcam_write *write, void *replay)
{
    static const char *const verbs[] = {
        [TCAM_ADD] = "add", [TCAM_MOVE] = "move",
        [TCAM_REMOVE] = "remove", [TCAM_VACATE] = "vacate",
    };
    const struct table_flow *flow = write->entry->data;
    const struct replay *r = replay;
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_format(&s, "%s ", verbs[write->type]);
    if (write->type == TCAM_MOVE) {
        format_slots(r->table, write->from, &s);
        ds_put_cstr(&s, " to ");
    }
    format_slots(r->table, write->slot, &s);
    ds_put_cstr(&s, ": ");
    if (r->scenario->n_tables > 1) {
        ds_put_format(&s, "table=%d,", r->table->id);
    }
    format_entry(write->entry, &s);
    printf("%s (%s:%d)\n", ds_cstr(&s), flow->input->name, flow->line);
    ds_destroy(&s);
}

void
print_plan(const struct scenario *scenario,
           const struct report_options *options)
{
    struct replay r = {
        .scenario = scenario,
        .algorithm = chosen_algorithm(options),
        .on_write = print_write,
    };
    const struct tcam_stats *stats = &r.stats;

    replay_run(&r);
    if (scenario_changes_policy(scenario)) {
        size_t n_renumbered = 0;

        for (size_t i = 0; i < scenario->n_tables; i++) {
            n_renumbered += scenario->tables[i]->n_renumbered;
        }
        printf("%"PRIu64" added, %"PRIu64" removed, %"PRIuSIZE" renumbered "
               "without a write\n",
               stats->n_added, stats->n_removed, n_renumbered);
    }
    printf("%"PRIu64" writes, of which %"PRIu64" move an entry, stop lookups "
           "for %.1f ms\n", stats->n_writes, stats->n_moves,
           stats->n_writes * options->write_usec / 1000.0);
}

/* compare. */

static struct json *
describe_replay(const struct replay *r, const struct report_options *options,
                struct table *table)
{
    const struct tcam_stats *stats = &r->stats;
    const struct {
        const char *name;
        uint64_t value;
    } figures[] = {
        { "added", stats->n_added },
        { "removed", stats->n_removed },
        { "writes", stats->n_writes },
        { "moves", stats->n_moves },
        { "erases", stats->n_erases },
        { "max-writes", r->max_writes },
        { "compute-usec", stats->compute_nsec / 1000 },
        { "search-usec", stats->search_nsec / 1000 },
        { "interrupt-usec", stats->n_writes * options->write_usec },
        { "optimal-moves", r->optimal_moves },
        { "unproven", r->n_unproven },
    };
    size_t n = ARRAY_SIZE(figures) - (options->optimal_msec ? 0 : 2);
    struct json *json = json_object_create();

    if (!table->n_columns) {
        table_add_column(table, "algorithm");
        for (size_t i = 0; i < n; i++) {
            table_add_column(table, "%s", figures[i].name);
        }
    }
    table_add_row(table);
    table_add_cell(table)->text = xstrdup(tcam_algorithm_names[r->algorithm]);
    for (size_t i = 0; i < n; i++) {
        table_add_cell(table)->text = xasprintf("%"PRIu64, figures[i].value);
        json_object_put(json, figures[i].name,
                        json_integer_create(figures[i].value));
    }
    return json;
}

void
print_comparison(const struct scenario *scenario,
                 const struct report_options *options)
{
    struct json *json = json_object_create();
    size_t n_unproven = 0;
    struct table table;

    table_init(&table);
    for (int i = 0; i < TCAM_N_ALGORITHMS; i++) {
        struct replay r = {
            .scenario = scenario,
            .algorithm = i,
            .optimal_msec = options->optimal_msec,
        };

        if (options->algorithm < 0 || options->algorithm == i) {
            replay_run(&r);
            json_object_put(json, tcam_algorithm_names[i],
                            describe_replay(&r, options, &table));
            n_unproven += r.n_unproven;
        }
    }

    if (options->json) {
        char *text = json_to_string(json, JSSF_PRETTY | JSSF_SORT);

        puts(text);
        free(text);
    } else {
        struct table_style style = TABLE_STYLE_DEFAULT;

        style.format = TF_TABLE;
        table_print(&table, &style);
        if (n_unproven) {
            puts("The optimum is not proven: a search ran out of time, so "
                 "optimal-moves is a lower bound.");
        }
    }
    table_destroy(&table);
    json_destroy(json);
}

/* graph. */

static void
print_node(const struct policy_table *t, const struct tcam_entry *entry)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    format_slots(t, entry->slot, &s);
    ds_put_cstr(&s, ": ");
    format_entry(entry, &s);
    printf("    %d [label=\"", entry->slot);
    for (const char *p = ds_cstr(&s); *p; p++) {
        printf("%s%c", strchr("\"\\", *p) ? "\\" : "", *p);
    }
    printf("\"];\n");
    ds_destroy(&s);
}

/* Leaves out each edge that a longer path implies.  Works from the bottom, so
 * that the descendants of each child are known. */
static void
print_edges(const struct tcam *tcam)
{
    int size = tcam_size(tcam);
    unsigned long **descendants = xcalloc(size, sizeof *descendants);

    for (int slot = size - 1; slot >= 0; slot--) {
        const struct tcam_entry *entry = tcam_at(tcam, slot);
        struct overlap_cursor c;
        int child;

        if (!entry) {
            continue;
        }
        descendants[slot] = bitmap_allocate(size);
        OVERLAP_FOR_EACH (child, &c, tcam, entry, slot + 1, size - 1) {
            if (!bitmap_is_set(descendants[slot], child)) {
                printf("    %d -> %d;\n", slot, child);
                bitmap_set1(descendants[slot], child);
                bitmap_or(descendants[slot], descendants[child], size);
            }
        }
    }

    for (int slot = 0; slot < size; slot++) {
        bitmap_free(descendants[slot]);
    }
    free(descendants);
}

void
print_graph(const struct scenario *scenario,
            const struct report_options *options)
{
    const struct policy_table *t = scenario->tables[0];
    struct replay r = {
        .scenario = scenario,
        .algorithm = chosen_algorithm(options),
    };

    if (scenario->n_tables > 1) {
        ovs_fatal(0, "a graph is of one table; choose it with --table");
    } else if (classifier_count(&t->cls) > MAX_GRAPH_FLOWS) {
        ovs_fatal(0, "%s: a graph is limited to %d flows",
                  scenario->flows.name, MAX_GRAPH_FLOWS);
    }

    struct tcam *tcam = replay_table(&r, t);
    printf("digraph overlaps {\n    node [shape=box];\n");
    for (size_t slot = 0; slot < tcam_size(tcam); slot++) {
        if (tcam_at(tcam, slot)) {
            print_node(t, tcam_at(tcam, slot));
        }
    }
    print_edges(tcam);
    printf("}\n");
    tcam_destroy(tcam);
}
