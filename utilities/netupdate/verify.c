/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/verify.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/controller/flow-set.h"
#include "utilities/netupdate/entries.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/record.h"

struct audit_switch {
    struct flow_set wanted;     /* In the record, and not on the switch. */
    struct flow_set found;      /* On the switch, and not in the record. */
};

static void
add_found(const struct node *node, const struct ofputil_flow_stats *fs,
          void *audit_)
{
    struct audit *audit = audit_;

    flow_set_add_listed(&audit->switches[node->index].found, fs);
}

static void
check_entry(struct audit *audit, const struct path *path, size_t hop)
{
    struct audit_switch *sw = &audit->switches[path->hops[hop].node->index];
    struct ofputil_flow_mod fm;

    entry_init(&fm, path, hop, audit->options);

    struct flow_entry *found = flow_set_find(&sw->found, &fm);
    if (found && flow_mod_is_listed_as(&fm, &found->fm, OFP13_VERSION)) {
        flow_set_remove(&sw->found, found);
        audit->n_correct++;
    } else {
        flow_set_add(&sw->wanted, &fm);
    }
    flow_mod_destroy(&fm);
}

static void
print_difference(struct audit *audit, const struct node *node,
                 const char *kind, const struct ofputil_flow_mod *fm)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    flow_mod_format_match(fm, &s);
    ds_put_cstr(&s, " actions=");
    flow_mod_format_actions(fm, &s);
    printf("%s: %s: %s\n", node->name, kind, ds_cstr(&s));
    stdout_check();
    ds_destroy(&s);
    audit->n_differences++;
}

/* Prints how 'node' differs.  Adding a wanted entry overwrites a wrong one, so
 * this leaves only the strays in 'found'. */
static void
report_switch(struct audit *audit, const struct node *node)
{
    const char *failure = network_failure(audit->network, node);
    struct audit_switch *sw = &audit->switches[node->index];
    const struct flow_entry *entry;

    if (failure || node->is_gone) {
        if (failure && flow_set_count(&sw->wanted)) {
            printf("%s: unreachable (%s)\n", node->name, failure);
            audit->n_unreachable++;
        }
        return;
    }

    FLOW_SET_FOR_EACH (entry, &sw->wanted) {
        struct flow_entry *wrong = flow_set_find(&sw->found, &entry->fm);

        print_difference(audit, node, wrong ? "should be" : "missing",
                         &entry->fm);
        if (wrong) {
            flow_set_remove(&sw->found, wrong);
        }
    }
    FLOW_SET_FOR_EACH (entry, &sw->found) {
        print_difference(audit, node, "stray", &entry->fm);
    }
}

static void
report_dead_paths(struct audit *audit)
{
    const struct path_index *index = &audit->record->current;
    struct path **dead = xcalloc(path_index_count(index), sizeof *dead);
    struct ds s = DS_EMPTY_INITIALIZER;
    struct path *path;

    PATH_INDEX_FOR_EACH (path, index) {
        char *fault = network_find_dead_port(audit->network, path);

        if (fault) {
            dead[audit->n_dead++] = path;
            free(fault);
        }
    }

    qsort(dead, audit->n_dead, sizeof *dead, path_compare_by_ingress);
    for (size_t i = 0; i < audit->n_dead; i++) {
        char *fault = network_find_dead_port(audit->network, dead[i]);

        ds_clear(&s);
        path_format(dead[i], &s);
        printf("%s: %s\n", fault, ds_cstr(&s));
        stdout_check();
        free(fault);
    }
    ds_destroy(&s);
    free(dead);
}

/* Initializes 'audit' by reading our entries from every switch that 'record'
 * knows, and prints the differences and the paths across dead ports. */
void
audit_run(struct audit *audit, const struct record *record,
          struct network *network, const struct controller_options *options)
{
    const struct nodes *nodes = record->nodes;
    const struct path *path;

    *audit = (struct audit) {
        .switches = xcalloc(nodes->n, sizeof *audit->switches),
        .record = record,
        .network = network,
        .options = options,
    };
    for (size_t i = 0; i < nodes->n; i++) {
        flow_set_init(&audit->switches[i].wanted);
        flow_set_init(&audit->switches[i].found);
        network_connect(network, nodes->all[i]);
    }
    network_sync(network);
    network_dump(network, add_found, audit);

    PATH_INDEX_FOR_EACH (path, &record->current) {
        for (size_t i = 0; i < path->n_hops; i++) {
            check_entry(audit, path, i);
        }
    }

    const struct shash_node **sorted = shash_sort(&nodes->by_name);
    for (size_t i = 0; i < nodes->n; i++) {
        report_switch(audit, sorted[i]->data);
    }
    free(sorted);
    report_dead_paths(audit);
}

/* Waits for the switches.  Returns true if those that differ obeyed. */
static bool
sync_repairs(struct audit *audit)
{
    const struct nodes *nodes = audit->record->nodes;

    network_sync(audit->network);
    for (size_t i = 0; i < nodes->n; i++) {
        if (network_failure(audit->network, nodes->all[i])
            && (flow_set_count(&audit->switches[i].wanted)
                || flow_set_count(&audit->switches[i].found))) {
            return false;
        }
    }
    return !network_n_rejections(audit->network);
}

static void
add_if_wanted(struct audit *audit, struct path *path, size_t hop)
{
    struct audit_switch *sw = &audit->switches[path->hops[hop].node->index];
    struct ofputil_flow_mod fm;

    entry_init(&fm, path, hop, audit->options);
    if (flow_set_find(&sw->wanted, &fm)) {
        network_add_entry(audit->network, path, hop);
    }
    flow_mod_destroy(&fm);
}

/* An ingress gets its entry only once the rest of its path is there.  Returns
 * false if some path's is in doubt. */
static bool
add_wanted(struct audit *audit)
{
    bool are_whole = true;
    struct path *path;

    PATH_INDEX_FOR_EACH (path, &audit->record->current) {
        for (size_t i = 1; i < path->n_hops; i++) {
            add_if_wanted(audit, path, i);
        }
    }
    network_sync(audit->network);

    PATH_INDEX_FOR_EACH (path, &audit->record->current) {
        if (network_succeeded(audit->network, path, 1, path->n_hops)) {
            add_if_wanted(audit, path, 0);
        } else {
            are_whole = false;
        }
    }
    return are_whole;
}

/* Makes the switches agree with the record, in the order of an update, and
 * returns true if they now do.  While an ingress is in doubt, a stray entry
 * may be carrying its packets, so they stay unless the record 'is_settled'. */
bool
audit_repair(struct audit *audit, bool is_settled, int drain_msec)
{
    const struct nodes *nodes = audit->record->nodes;
    const struct flow_entry *entry;
    size_t n_strays = 0;

    bool are_whole = add_wanted(audit);
    if (!sync_repairs(audit) || !are_whole) {
        return false;
    }

    for (size_t i = 0; i < nodes->n; i++) {
        n_strays += flow_set_count(&audit->switches[i].found);
    }
    if (!n_strays || !is_settled) {
        return !n_strays;
    }

    network_sleep(audit->network, drain_msec);
    for (size_t i = 0; i < nodes->n; i++) {
        FLOW_SET_FOR_EACH (entry, &audit->switches[i].found) {
            network_delete(audit->network, nodes->all[i], &entry->fm);
        }
    }
    return sync_repairs(audit);
}

void
audit_destroy(struct audit *audit)
{
    for (size_t i = 0; i < audit->record->nodes->n; i++) {
        flow_set_destroy(&audit->switches[i].wanted);
        flow_set_destroy(&audit->switches[i].found);
    }
    free(audit->switches);
}
