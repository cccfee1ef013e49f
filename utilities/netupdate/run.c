/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/run.h"

#include "openvswitch/ofp-port.h"
#include "util.h"
#include "utilities/netupdate/request.h"
#include "utilities/netupdate/update.h"

/* Returns the switch called 'name', from 'option', or null if that is.
 * Exits if it is unknown. */
struct node *
run_find_node(const struct run *run, const char *option, const char *name)
{
    struct node *node = name ? shash_find_data(&run->nodes.by_name, name)
                             : NULL;

    if (name && !node) {
        ovs_fatal(0, "%s: unknown switch %s", option, name);
    }
    return node;
}

/* Returns the number of the port of 'node' that 's' names.  Only the switch
 * knows the names. */
static ofp_port_t
find_port(const struct run *run, const char *context, const struct node *node,
          const char *s)
{
    char *name = NULL;
    ofp_port_t port;

    char *error = port_parse(s, &port, &name);
    if (error) {
        ovs_fatal(0, "%s: %s", context, error);
    } else if (name) {
        network_connect(run->network, node);
        network_sync(run->network);
        if (!network_is_connected(run->network, node)) {
            ovs_fatal(0, "%s: switch %s is unreachable, so give the number of "
                      "port %s", context, node->name, name);
        }

        port = ofputil_port_map_get_number(network_ports(run->network, node),
                                           name);
        if (port == OFPP_NONE) {
            ovs_fatal(0, "%s: switch %s has no port %s",
                      context, node->name, name);
        }
        free(name);
    }
    return port;
}

/* Returns the place called 'name': SWITCH, SWITCH:PORT or SWITCH,SWITCH.
 * Exits if it is unknown. */
struct place
run_find_place(const struct run *run, const char *name)
{
    size_t length = strcspn(name, ":,");
    char *first = xmemdup0(name, length);
    struct place place = {
        .name = name,
        .port = { run_find_node(run, name, first), OFPP_NONE },
    };

    ovs_assert(place.port.node);
    if (name[length] == ':') {
        place.port.number = find_port(run, name, place.port.node,
                                      name + length + 1);
    } else if (name[length] == ',') {
        place.peer = run_find_node(run, name, name + length + 1);
    }
    free(first);
    return place;
}

/* The table and the cookie can change only while there are no entries. */
static void
choose_table_and_mark(struct run *run)
{
    struct controller_options *c = &run->connection;
    struct record *record = &run->record;

    *c = run->settings->connection;
    c->table_id = c->table_id >= 0 ? c->table_id : record->table_id;
    c->mark = c->mark ? c->mark : record->mark ? record->mark : DEFAULT_MARK;

    if ((c->table_id != record->table_id || c->mark != record->mark)
        && (path_index_count(&record->current)
            || !ovs_list_is_empty(&record->retired))) {
        ovs_fatal(0, "%s: the paths there have --table=%d and "
                  "--cookie=%#"PRIx16, db_name(record->db),
                  record->table_id, record->mark);
    }
    record->table_id = c->table_id;
    record->mark = c->mark;
}

/* Reads 'file_name', unless it is null, and the record, or exits.  With
 * DB_UPGRADE, converts the database only if the file has links. */
void
run_init(struct run *run, const struct settings *settings,
         const char *file_name, enum db_access access)
{
    const char *name;

    run->settings = settings;
    nodes_init(&run->nodes);
    path_file_init(&run->file, NULL);

    char *error = controller_options_check_ssl(&settings->connection,
                                               settings->db);
    if (!error && file_name) {
        error = path_file_read(&run->file, file_name, &run->nodes);
    }
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    if (access == DB_UPGRADE && ovs_list_is_empty(&run->file.links)) {
        access = DB_WRITE;
    }
    record_open(&run->record, settings->db, access, settings->timeout_msec,
                &run->nodes);
    choose_table_and_mark(run);
    SSET_FOR_EACH (name, &settings->gone) {
        run_find_node(run, "--gone", name)->is_gone = true;
    }
    run->network = network_create(&run->nodes, &run->connection,
                                  settings->timeout_msec, run->record.db);
    request_check_bindings(&run->file, &run->record, run->network);
}

void
run_destroy(struct run *run)
{
    network_destroy(run->network);
    record_close(&run->record);
    path_file_destroy(&run->file);
    nodes_destroy(&run->nodes);
}

/* Returns how many versions earlier runs have left. */
size_t
run_warn_if_unfinished(const struct run *run)
{
    size_t n = record_count_unfinished(&run->record);

    if (n) {
        ovs_error(0, "%"PRIuSIZE" version%s of paths still to be confirmed or "
                  "deleted, by the next apply, delete or repair",
                  n, plural(n));
    }
    return n;
}

/* Ends 'update', and returns the exit status.  'is_done' says whether the
 * paths now go where the user asked. */
int
run_finish_update(struct run *run, struct update *update, bool is_done)
{
    struct record *record = &run->record;
    size_t *n_entries = record_count_entries(record);

    for (size_t i = 0; i < run->nodes.n; i++) {
        struct node *node = run->nodes.all[i];
        const char *failure = network_failure(run->network, node);

        if (failure) {
            ovs_error(0, "switch %s is unreachable (%s)", node->name, failure);
        } else if (node->is_gone && !n_entries[i]
                   && ovs_list_is_empty(&update->stuck)) {
            record_remove_switch(record, node);
        }
    }
    free(n_entries);
    update_finish(update);

    size_t n_unfinished = run_warn_if_unfinished(run);
    return (!is_done || network_n_rejections(run->network) ? EXIT_FAILURE
            : n_unfinished ? EXIT_UNTIDY : EXIT_SUCCESS);
}
