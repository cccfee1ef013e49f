/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/rules.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "flow.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/text-file.h"

/* Makes stdin a temporary file with what the pipe 'name' had. */
static void
spool_to_stdin(const char *name)
{
    FILE *from = !strcmp(name, "-") ? stdin : fopen(name, "rb");
    if (!from) {
        ovs_fatal(errno, "%s: open failed", name);
    }

    FILE *to = tmpfile();
    char buffer[BUFSIZ];
    size_t n;

    do {
        n = fread(buffer, 1, sizeof buffer, from);
    } while (n && to && fwrite(buffer, n, 1, to));

    if (ferror(from)) {
        ovs_fatal(errno, "%s: read failed", name);
    } else if (!to || n || fflush(to) || dup2(fileno(to), STDIN_FILENO) < 0) {
        ovs_fatal(errno, "%s: cannot copy to a temporary file", name);
    }
    fclose(to);
    if (from != stdin) {
        fclose(from);
    }
    rewind(stdin);
}

/* Returns true if '*name' holds filters.  Leaves '*name' as the name by which
 * to read it from the start. */
static bool
is_filter_set(const char **name)
{
    struct text_file file;
    struct stat s;

    if (!strcmp(*name, "-") || (!stat(*name, &s) && S_ISFIFO(s.st_mode))) {
        spool_to_stdin(*name);
        *name = "-";
    }

    text_file_open(&file, *name);
    const char *line = text_file_next(&file);
    bool is_filter = line && *line == '@';

    char *error = text_file_close(&file);
    if (error) {
        ovs_fatal(0, "%s", error);
    } else if (!strcmp(*name, "-")) {
        rewind(stdin);
    }
    return is_filter;
}

static void
read_filters(struct rule_set *set, const char *name,
             const struct filter_options *options)
{
    struct filter_set filters;

    char *error = filter_set_read(&filters, name, options);
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    set->rules = xcalloc(filters.n, sizeof *set->rules);
    for (size_t i = 0; i < filters.n; i++) {
        const struct filter *f = &filters.filters[i];
        struct rule *rule = &set->rules[set->n++];
        struct match match;

        filter_to_match(f, &match);
        minimatch_init(&rule->match, &match);
        rule->ports[0] = f->fields[FILTER_SPORT];
        rule->ports[1] = f->fields[FILTER_DPORT];
    }
    filter_set_destroy(&filters);
}

static bool
adds_flow(const struct ofputil_flow_mod *fm, int table_id)
{
    return (fm->command != OFPFC_DELETE && fm->command != OFPFC_DELETE_STRICT
            && (table_id < 0
                || table_id == (fm->table_id == OFPTT_ALL ? 0
                                                          : fm->table_id)));
}

static void
read_flows(struct rule_set *set, const char *name, int table_id, size_t limit)
{
    struct flow_file file;

    char *error = flow_file_read(&file, name, NULL, NULL,
                                 FLOW_FILE_ANY_COMMAND);
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    set->rules = xcalloc(file.n, sizeof *set->rules);
    for (size_t i = 0; i < file.n && set->n < limit; i++) {
        struct match match;
        const struct flow *mask = &match.wc.masks;

        /* A packet reaches a 'conj_id' flow by way of its clauses. */
        minimatch_expand(&file.fms[i].match, &match);
        if (!adds_flow(&file.fms[i], table_id) || mask->conj_id) {
            continue;
        } else if (match.tun_md.valid) {
            ovs_fatal(0, "%s:%d: a trace cannot have tun_metadata",
                      name, file.lines[i]);
        }

        struct rule *rule = &set->rules[set->n++];
        minimatch_init(&rule->match, &match);
        rule->ports[0] = rule->ports[1] = RANGE_ALL_PORTS;
        set->has_eth_addrs |= (!eth_addr_is_zero(mask->dl_src)
                               || !eth_addr_is_zero(mask->dl_dst));
    }
    flow_file_destroy(&file);

    if (!set->n) {
        ovs_fatal(0, "%s: there are no %s", name,
                  table_id < 0 ? "filters or flows" : "flows in that table");
    }
}

/* Reads at least one rule from the file called 'name', or exits.  Of a flow
 * file, takes only table 'table_id', unless that is -1. */
void
rule_set_read(struct rule_set *set, const char *name, int table_id,
              const struct filter_options *options)
{
    *set = (struct rule_set) { .n = 0 };
    if (is_filter_set(&name)) {
        read_filters(set, name, options);
    } else {
        read_flows(set, name, table_id, options->limit);
    }
}

void
rule_set_destroy(struct rule_set *set)
{
    for (size_t i = 0; i < set->n; i++) {
        minimatch_destroy(&set->rules[i].match);
    }
    free(set->rules);
}

/* Returns true if some packet matches both 'rule' and 'block'. */
bool
rule_overlaps(const struct rule *rule, const struct match *block)
{
    const uint64_t *value = miniflow_get_values(rule->match.flow);
    const uint64_t *mask = miniflow_get_values(&rule->match.mask->masks);
    size_t i;

    FLOWMAP_FOR_EACH_INDEX (i, rule->match.flow->map) {
        if ((*value++ ^ flow_u64_value(&block->flow, i))
            & *mask++ & flow_u64_value(&block->wc.masks, i)) {
            return false;
        }
    }
    return true;
}
