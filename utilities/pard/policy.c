/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/policy.h"

#include "bitmap.h"
#include "hash.h"
#include "nx-match.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofpbuf.h"
#include "sha1.h"
#include "util.h"
#include "utilities/controller/keyword.h"
#include "utilities/controller/rule-file.h"
#include "utilities/pard/settings.h"

#define N_PRIORITIES (UINT16_MAX + 1)

struct policy {
    struct rule_table *aggregates, *steering;
};

/* While a change is on trial, these differ.  They may share a table. */
static struct policy current, kept;

/* Rule tables. */

const struct pard_rule *
rule_table_find(const struct rule_table *table, uint64_t id)
{
    const struct pard_rule *rule;

    HMAP_FOR_EACH_WITH_HASH (rule, id_node, hash_uint64(id), &table->by_id) {
        if (rule->id == id) {
            return rule;
        }
    }
    return NULL;
}

const struct pard_rule *
rule_table_lookup(const struct rule_table *table, const struct flow *flow)
{
    /* The classifier writes to a flow only for conjunctive matches. */
    const struct cls_rule *found = compat_classifier_lookup(
        &table->classifier, OVS_VERSION_MAX, CONST_CAST(struct flow *, flow),
        NULL);

    return found ? CONTAINER_OF(found, struct pard_rule, cls_rule) : NULL;
}

/* Hashes the form on the wire, which does not depend on the build. */
static uint64_t
make_id(const struct match *match, int priority)
{
    uint64_t stub[256 / 8];
    struct ofpbuf wire = OFPBUF_STUB_INITIALIZER(stub);
    uint8_t digest[SHA1_DIGEST_SIZE];
    ovs_be16 be_priority = htons(priority);
    ovs_be64 id;

    oxm_put_match(&wire, match, OFP13_VERSION);
    ofpbuf_put(&wire, &be_priority, sizeof be_priority);
    sha1_bytes(wire.data, wire.size, digest);
    ofpbuf_uninit(&wire);

    memcpy(&id, digest, sizeof id);
    return ntohll(id) & RULE_ID_MASK;
}

static void
add_rule(struct rule_table *table, const struct flow_entry *entry)
{
    struct pard_rule *rule = &table->rules[table->n++];
    struct match match;

    minimatch_expand(&entry->fm.match, &match);
    flow_wildcards_or(&table->fields, &table->fields, &match.wc);

    rule->fm = &entry->fm;
    rule->line = entry->line;
    rule->is_reported = !entry->is_marked;
    rule->id = make_id(&match, entry->fm.priority);
    while (rule_table_find(table, rule->id)) {
        rule->id = (rule->id + 1) & RULE_ID_MASK;
    }
    hmap_insert(&table->by_id, &rule->id_node, hash_uint64(rule->id));

    cls_rule_init(&rule->cls_rule, &match, entry->fm.priority);
    classifier_insert(&table->classifier, &rule->cls_rule, OVS_VERSION_MIN,
                      NULL, 0);
}

/* Makes the rules of 'table', which has only its 'source' so far. */
static void
index_table(struct rule_table *table)
{
    const struct flow_entry *entry;

    table->rules = xcalloc(flow_set_count(&table->source),
                           sizeof *table->rules);
    hmap_init(&table->by_id);
    classifier_init(&table->classifier, NULL);
    classifier_defer(&table->classifier);
    FLOW_SET_FOR_EACH (entry, &table->source) {
        add_rule(table, entry);
    }
    classifier_publish(&table->classifier);
}

static void
copy_rule(struct rule_table *table, const struct pard_rule *rule)
{
    struct flow_entry *entry = flow_set_add(&table->source, rule->fm);

    entry->line = rule->line;
    entry->is_marked = !rule->is_reported;
}

/* Returns a new table with copies of the rules for which 'keep' is true. */
struct rule_table *
rule_table_filter(const struct rule_table *all,
                  bool (*keep)(const struct ofputil_flow_mod *, const void *),
                  const void *aux)
{
    struct rule_table *table = xzalloc(sizeof *table);

    flow_set_init(&table->source);
    for (size_t i = 0; i < all->n; i++) {
        if (keep(all->rules[i].fm, aux)) {
            copy_rule(table, &all->rules[i]);
        }
    }
    index_table(table);
    return table;
}

void
rule_table_destroy(struct rule_table *table)
{
    if (table) {
        classifier_defer(&table->classifier);
        for (size_t i = 0; i < table->n; i++) {
            classifier_remove_assert(&table->classifier,
                                     &table->rules[i].cls_rule);
            cls_rule_destroy(&table->rules[i].cls_rule);
        }
        classifier_destroy(&table->classifier);
        hmap_destroy(&table->by_id);
        flow_set_destroy(&table->source);
        free(table->rules);
        free(table);
    }
}

/* Keeps each level at its rule's priority where there is room, so that few
 * change when a rule comes or goes.  Returns false if they do not fit. */
static bool
assign_levels(struct rule_table *table)
{
    unsigned long *used = bitmap_allocate(N_PRIORITIES);
    int *levels = xmalloc(N_PRIORITIES * sizeof *levels);
    int lowest_free = 0, lowest_taken = N_PRIORITIES;

    for (size_t i = 0; i < table->n; i++) {
        bitmap_set1(used, table->rules[i].fm->priority);
    }
    for (int priority = 0; priority < N_PRIORITIES; priority++) {
        levels[priority] = MAX(priority, lowest_free);
        if (bitmap_is_set(used, priority)) {
            lowest_free = levels[priority] + 2;
        }
    }
    for (int priority = N_PRIORITIES - 1; priority >= 0; priority--) {
        if (bitmap_is_set(used, priority)) {
            lowest_taken = MIN(levels[priority], lowest_taken - 2);
            levels[priority] = lowest_taken;
        }
    }
    for (size_t i = 0; i < table->n; i++) {
        table->rules[i].level = levels[table->rules[i].fm->priority];
    }

    free(levels);
    bitmap_free(used);
    return lowest_taken >= 0;
}

/* The policy. */

const struct rule_table *
policy_aggregates(void)
{
    return current.aggregates;
}

const struct rule_table *
policy_steering(void)
{
    return current.steering;
}

bool
policy_is_on_trial(void)
{
    return current.aggregates != kept.aggregates;
}

static void
replace(struct policy *loser, const struct policy *winner)
{
    if (loser->aggregates != winner->aggregates) {
        rule_table_destroy(loser->aggregates);
    }
    if (loser->steering != winner->steering) {
        rule_table_destroy(loser->steering);
    }
    *loser = *winner;
}

void
policy_keep(void)
{
    replace(&kept, &current);
}

void
policy_revert(void)
{
    replace(&current, &kept);
}

static struct rule_syntax
syntax_with(const struct ofputil_port_map *ports)
{
    return (struct rule_syntax) {
        .ports = ports,
        .last_table = settings.controller.table_id + settings.n_tables,
    };
}

static bool
take_no_report(char *line)
{
    return keyword_take(line, NO_REPORT);
}

static char * OVS_WARN_UNUSED_RESULT
read_table(struct rule_table **tablep, const char *file_name,
           const struct ofputil_port_map *ports, bool (*take_mark)(char *))
{
    struct rule_table *table = xzalloc(sizeof *table);
    struct rule_syntax syntax = syntax_with(ports);
    char *error = NULL;

    syntax.take_mark = take_mark;
    if (file_name) {
        error = rule_file_read(&table->source, file_name, &syntax);
    } else {
        flow_set_init(&table->source);
    }
    if (error) {
        free(table);
    } else {
        index_table(table);
        *tablep = table;
    }
    return error;
}

/* Without aggregates in the switch, a flow has no way through but its own. */
static char * OVS_WARN_UNUSED_RESULT
check_all_are_reported(const struct rule_table *aggregates)
{
    for (size_t i = 0; i < aggregates->n; i++) {
        const struct pard_rule *rule = &aggregates->rules[i];

        if (!rule->is_reported) {
            struct ds s = DS_EMPTY_INITIALIZER;

            if (rule->line) {
                ds_put_format(&s, "%s:%d: ", settings.aggregates_file,
                              rule->line);
            }
            ds_put_cstr(&s, "--mode=reactive cannot have "NO_REPORT);
            return ds_steal_cstr(&s);
        }
    }
    return NULL;
}

/* Completes a change of 'current' that has had 'error' so far. */
static char * OVS_WARN_UNUSED_RESULT
finish_change(char *error)
{
    if (!error && settings.mode == MODE_ST
        && !assign_levels(current.aggregates)) {
        error = xasprintf("with --mode=st, aggregates can have at most %d "
                          "different priorities", N_PRIORITIES / 2);
    } else if (!error && settings.mode == MODE_REACTIVE) {
        error = check_all_are_reported(current.aggregates);
    }
    if (error) {
        policy_revert();
    }
    return error;
}

/* Reads the files. */
char * OVS_WARN_UNUSED_RESULT
policy_load(const struct ofputil_port_map *ports)
{
    char *error = read_table(&current.aggregates, settings.aggregates_file,
                             ports, take_no_report);

    if (!error) {
        error = read_table(&current.steering, settings.steering_file, ports,
                           NULL);
    }
    return finish_change(error);
}

/* Returns a copy of the aggregates in which 'new' stands in place of 'old'.
 * Either may be NULL. */
static struct rule_table *
edit_aggregates(const struct flow_entry *old,
                const struct ofputil_flow_mod *new, bool no_report)
{
    struct rule_table *table = xzalloc(sizeof *table);

    flow_set_init(&table->source);
    for (size_t i = 0; i < kept.aggregates->n; i++) {
        const struct pard_rule *rule = &kept.aggregates->rules[i];

        if (!old || rule->fm != &old->fm) {
            copy_rule(table, rule);
        } else if (new) {
            flow_set_add(&table->source, new)->is_marked = no_report;
        }
    }
    if (!old) {
        flow_set_add(&table->source, new)->is_marked = no_report;
    }
    index_table(table);
    return table;
}

/* Initializes 'fm' from the aggregate in 'text', as rule_parse() does. */
static char * OVS_WARN_UNUSED_RESULT
parse_aggregate(struct ofputil_flow_mod *fm, bool *no_report, const char *text,
                bool has_actions, const struct ofputil_port_map *ports)
{
    struct rule_syntax syntax = syntax_with(ports);
    char *copy = xstrdup(text);
    char *error;

    *no_report = take_no_report(copy);

    /* More likely an unset variable than the wish to name a catch-all. */
    if (!has_actions && !copy[strspn(copy, ", \t\r\n")]) {
        error = xasprintf("the match is empty; \"priority=%d\" names the "
                          "aggregate that has none", OFP_DEFAULT_PRIORITY);
    } else {
        error = rule_parse(fm, copy,
                           has_actions ? OFPFC_ADD : OFPFC_DELETE_STRICT,
                           &syntax);
    }
    free(copy);
    return error;
}

static char *
complain_about(const struct ofputil_flow_mod *aggregate, bool exists)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_format(&s, "there is %s aggregate ", exists ? "already an" : "no");
    flow_mod_format_match(aggregate, &s);
    return ds_steal_cstr(&s);
}

/* Applies 'command', which is OFPFC_ADD, OFPFC_MODIFY_STRICT or
 * OFPFC_DELETE_STRICT, to the aggregate in 'text'. */
char * OVS_WARN_UNUSED_RESULT
policy_edit(enum ofp_flow_mod_command command, const char *text,
            const struct ofputil_port_map *ports)
{
    bool is_delete = command == OFPFC_DELETE_STRICT;
    struct ofputil_flow_mod fm;
    bool no_report;

    char *error = parse_aggregate(&fm, &no_report, text, !is_delete, ports);
    if (error) {
        return error;
    }

    const struct flow_entry *old = flow_set_find(&kept.aggregates->source,
                                                 &fm);
    if (command == OFPFC_ADD ? !old : old != NULL) {
        current.aggregates = edit_aggregates(old, is_delete ? NULL : &fm,
                                             no_report);
    } else {
        error = complain_about(&fm, old != NULL);
    }
    flow_mod_destroy(&fm);
    return finish_change(error);
}

/* Finds the aggregate whose ID, or whose priority and match, is 'name'. */
char * OVS_WARN_UNUSED_RESULT
policy_find_aggregate(const char *name, const struct ofputil_port_map *ports,
                      const struct pard_rule **aggregate)
{
    const struct rule_table *table = current.aggregates;
    struct ofputil_flow_mod fm;
    bool no_report;

    if (strlen(name) == RULE_ID_BITS / 4
        && !name[strspn(name, "0123456789abcdef")]) {
        *aggregate = rule_table_find(table, strtoull(name, NULL, 16));
        return *aggregate ? NULL : xasprintf("there is no aggregate %s", name);
    }

    char *error = parse_aggregate(&fm, &no_report, name, false, ports);
    if (error) {
        return error;
    }

    const struct flow_entry *entry = flow_set_find(&table->source, &fm);
    error = entry ? NULL : complain_about(&fm, false);
    for (size_t i = 0; entry && i < table->n; i++) {
        if (table->rules[i].fm == &entry->fm) {
            *aggregate = &table->rules[i];
        }
    }
    flow_mod_destroy(&fm);
    return error;
}

/* Gives 'entry' the 'actions', if a rule with its match could have them. */
char * OVS_WARN_UNUSED_RESULT
policy_parse_actions(struct ofputil_flow_mod *entry, const char *actions,
                     const struct ofputil_port_map *ports)
{
    struct rule_syntax syntax = syntax_with(ports);
    struct ds text = DS_EMPTY_INITIALIZER;
    struct ofputil_flow_mod fm;

    flow_mod_format_match(entry, &text);
    ds_put_format(&text, ",actions=%s", actions);

    char *error = rule_parse(&fm, ds_cstr(&text), OFPFC_ADD, &syntax);
    if (!error) {
        flow_mod_set_actions(entry, fm.ofpacts, fm.ofpacts_len);
        flow_mod_destroy(&fm);
    }
    ds_destroy(&text);
    return error;
}
