/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/link-request.h"

#include "hmapx.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/path-file.h"
#include "utilities/netupdate/record.h"
#include "utilities/netupdate/request.h"
#include "uuid.h"

/* Links. */

/* A link that is on record need not be asked about, so a file can be applied
 * again while one of its switches is away. */
static bool
must_ask_switch(const struct link_line *l, int end,
                const struct topology *topology)
{
    return (l->port_names[end]
            || (!l->is_removal
                && !link_joins(topology_find(topology, l->ends[0]),
                               l->ends[0], l->ends[1])));
}

/* If 'l' has a name for its port at 'end', and the record has a link to that
 * switch from the other end, takes the number from it and returns true. */
static bool
borrow_port(struct link_line *l, int end, const struct topology *topology)
{
    const struct link *link = topology_find(topology, l->ends[!end]);

    for (int i = 0; link && l->port_names[end] && i < 2; i++) {
        if (link->ends[i].port.node == l->ends[end].node) {
            l->ends[end].number = link->ends[i].port.number;
            return true;
        }
    }
    return false;
}

static void
resolve_link(const struct path_file *file, struct link_line *l,
             const struct topology *topology, const struct network *network)
{
    /* An end that is off goes last, because it may need the other. */
    int first = network_is_off_for_maintenance(network, l->ends[0].node);

    for (int i = 0; i < 2; i++) {
        int end = i ^ first;
        struct port *port = &l->ends[end];

        if (must_ask_switch(l, end, topology)
            && !(network_is_off_for_maintenance(network, port->node)
                 && borrow_port(l, end, topology))) {
            request_resolve_port(file, l->line, port->node, network,
                                 l->port_names[end], &port->number);
        }
    }
}

static void
resolve_ports(struct path_file *file, const struct topology *topology,
              struct network *network)
{
    struct link_line *l;

    LIST_FOR_EACH (l, list_node, &file->links) {
        for (int i = 0; i < 2; i++) {
            if (must_ask_switch(l, i, topology)) {
                network_connect(network, l->ends[i].node);
            }
        }
    }
    network_sync(network);

    LIST_FOR_EACH (l, list_node, &file->links) {
        resolve_link(file, l, topology, network);
    }
}

static void
add_link(const struct path_file *file, const struct link_line *l,
         struct topology *topology)
{
    for (int i = 0; i < 2; i++) {
        const struct link *other = topology_find(topology, l->ends[i]);

        if (other) {
            char *text = link_to_string(other);

            refuse_line(file->name, l->line, PORT_FMT" already has a link; "
                        "to replace it, put \"un%s\" before this line",
                        PORT_ARGS(l->ends[i]), text);
        }
    }
    if (topology_count(topology) >= MAX_N_LINKS) {
        refuse_line(file->name, l->line, "the record would have more than "
                    "the limit of %d links", MAX_N_LINKS);
    }
    topology_add(topology, l->ends[0], l->ends[1]);
}

/* Adds and removes the links in 'file', in order, as of the next commit of
 * 'record'. */
struct link_changes
link_request_apply(struct path_file *file, struct record *record,
                   struct network *network)
{
    struct topology *topology = &record->topology;
    struct link_changes changes = { 0 };
    const struct link_line *l;
    struct link *link;

    resolve_ports(file, topology, network);
    LIST_FOR_EACH (l, list_node, &file->links) {
        link = topology_find(topology, l->ends[0]);

        bool exists = link_joins(link, l->ends[0], l->ends[1]);
        if (exists && l->is_removal) {
            record_remove_link(record, link);
            changes.n_removed++;
            changes.last_line = l->line;
        } else if (!exists && !l->is_removal) {
            add_link(file, l, topology);
            changes.n_added++;
            changes.last_line = l->line;
        }
    }

    LIST_FOR_EACH (link, list_node, &topology->links) {
        if (uuid_is_zero(&link->row)) {
            record_save_link(record, link);
        }
    }
    if (changes.n_removed) {
        record_forget_lost_homes(record);
    }
    return changes;
}

/* Paths. */

/* Checks the recorded paths that 'request' leaves where they are. */
static void
check_staying(const struct request *request, int line,
              const struct record *record)
{
    struct hmapx moving = HMAPX_INITIALIZER(&moving);
    const struct path *path;

    for (size_t i = 0; i < request->n; i++) {
        hmapx_add(&moving, request->paths[i]->replaces);
    }
    PATH_INDEX_FOR_EACH (path, &record->current) {
        char *gap = (hmapx_contains(&moving, path) ? NULL
                     : topology_find_gap(&record->topology, path));

        if (gap) {
            struct ds s = DS_EMPTY_INITIALIZER;

            path_format(path, &s);
            refuse_line(request->file_name, line, "after this line %s, for "
                        "the recorded %s", gap, ds_cstr(&s));
        }
    }
    hmapx_destroy(&moving);
}

/* Returns NULL, or what makes it unwise to send packets by 'path', for the
 * caller to free.  A host may be down when its path is set up, but packets
 * that arrive must not be turned to one that is. */
static char *
find_hazard(const struct path *path, const struct record *record,
            const struct network *network)
{
    struct port exit = path_port(path, 2 * path->n_hops - 1);
    const struct path *old = path->replaces;

    char *hazard = topology_find_drained(&record->topology, path, old);
    if (!hazard) {
        hazard = network_find_dead_link(network, path);
    }
    if (!hazard && old
        && !port_equal(exit, path_port(old, 2 * old->n_hops - 1))) {
        hazard = network_port_fault(network, exit);
    }
    return hazard;
}

/* The paths that go ahead although they cross dead ports. */
struct casualties {
    size_t n;
    char *first;
    int line;
};

static void
note_casualty(struct casualties *c, const struct path *path,
              const struct network *network)
{
    char *fault = network_find_dead_port(network, path);

    if (fault && !c->n++) {
        c->first = fault;
        c->line = path->line;
    } else {
        free(fault);
    }
}

/* Checks the paths in 'request', and those that are left in 'file' because
 * they do not change.  'force' allows for what is dead or drained. */
void
link_request_check_paths(const struct request *request,
                         const struct path_file *file,
                         const struct link_changes *changes,
                         const struct record *record,
                         const struct network *network, bool force)
{
    bool has_links = topology_count(&record->topology) > 0;
    struct casualties casualties = { 0 };
    const struct path *path;

    for (size_t i = 0; i < request->n; i++) {
        path = request->paths[i];

        char *gap = (has_links ? topology_find_gap(&record->topology, path)
                     : NULL);
        if (gap) {
            refuse_line(file->name, path->line, "%s", gap);
        }

        char *hazard = force ? NULL : find_hazard(path, record, network);
        if (hazard) {
            refuse_line(file->name, path->line,
                        "%s (--force overrides this)", hazard);
        }
        note_casualty(&casualties, path, network);
    }
    if (has_links && changes->last_line) {
        check_staying(request, changes->last_line, record);
    }

    LIST_FOR_EACH (path, list_node, &file->paths) {
        if (path_same_hops(path, path->replaces)) {
            note_casualty(&casualties, path, network);
        }
    }
    if (casualties.n) {
        ovs_error(0, "%s:%d: warning: %s (paths across dead ports: "
                  "%"PRIuSIZE")", file->name, casualties.line,
                  casualties.first, casualties.n);
        free(casualties.first);
    }
}
