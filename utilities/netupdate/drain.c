/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/drain.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/netupdate/detour.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/record.h"
#include "utilities/netupdate/request.h"

/* Exits unless each place is a switch or has a link. */
void
drain_check(const struct drain *drain)
{
    const struct topology *topology = &drain->record->topology;

    for (size_t i = 0; i < drain->n_places; i++) {
        const struct place *place = &drain->places[i];
        bool is_found = place_is_switch(place);
        const struct link *link;

        /* A switch stays drained when the last link is removed. */
        if (!topology_count(topology) && !place->port.node->is_drained) {
            ovs_fatal(0, "%s: the record has no links; apply a file with "
                      "\"link\" lines first", db_name(drain->record->db));
        }
        LIST_FOR_EACH (link, list_node, &topology->links) {
            is_found |= link_is_at(link, place);
        }
        if (!is_found) {
            ovs_fatal(0, "%s: no such link", place->name);
        }
    }
}

/* Returns true if 'link' is one of the places itself. */
static bool
names_link(const struct drain *drain, const struct link *link)
{
    for (size_t i = 0; i < drain->n_places; i++) {
        if (!place_is_switch(&drain->places[i])
            && link_is_at(link, &drain->places[i])) {
            return true;
        }
    }
    return false;
}

static void
check_reachable(const struct drain *drain, const struct node *node)
{
    const char *failure = network_failure(drain->network, node);

    if (failure) {
        ovs_fatal(0, "switch %s is unreachable (%s)", node->name, failure);
    }
}

/* Exits unless the places can carry packets. */
void
drain_check_live(const struct drain *drain)
{
    const struct link *link;

    for (size_t i = 0; i < drain->n_places; i++) {
        check_reachable(drain, drain->places[i].port.node);
    }
    LIST_FOR_EACH (link, list_node, &drain->record->topology.links) {
        for (int i = 0; i < 2 && names_link(drain, link); i++) {
            struct port port = link->ends[i].port;
            char *fault = network_port_fault(drain->network, port);

            if (fault) {
                ovs_fatal(0, "%s (--force overrides this)", fault);
            }
            check_reachable(drain, port.node);
        }
    }
}

static void
mark_places(const struct drain *drain, bool is_drained)
{
    struct link *link;

    LIST_FOR_EACH (link, list_node, &drain->record->topology.links) {
        if (link->is_drained != is_drained && names_link(drain, link)) {
            link->is_drained = is_drained;
            record_save_link(drain->record, link);
        }
    }
    for (size_t i = 0; i < drain->n_places; i++) {
        if (place_is_switch(&drain->places[i])) {
            record_drain_switch(drain->record, drain->places[i].port.node,
                                is_drained);
        }
    }
}

static void
print_stranded(const struct path *path, const char *reason)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    path_format(path, &s);
    printf("%s: %s\n", reason, ds_cstr(&s));
    stdout_check();
    ds_destroy(&s);
}

/* Returns the '*n' current paths, by ingress and then in the order of the
 * hierarchy, as an array for the caller to free. */
static struct path **
sort_by_ingress(const struct record *record, size_t *n)
{
    struct path **paths = path_index_select(&record->current,
                                            &(struct path_filter) { 0 }, n);

    qsort(paths, *n, sizeof *paths, path_compare_by_ingress);
    return paths;
}

/* Draining. */

/* These two need the places to have been marked. */

static bool
is_on_switch(const struct drain *drain, struct port port)
{
    for (size_t i = 0; port.node->is_drained && i < drain->n_places; i++) {
        if (place_is_switch(&drain->places[i])
            && drain->places[i].port.node == port.node) {
            return true;
        }
    }
    return false;
}

static bool
is_on_link(const struct drain *drain, struct port port)
{
    const struct link *link = topology_find(&drain->record->topology, port);

    return link && link->is_drained && names_link(drain, link);
}

/* Returns true if 'path' crosses a place that another way could avoid. */
static bool
must_leave(const struct drain *drain, const struct path *path)
{
    for (size_t i = 1; i < path->n_hops; i++) {
        struct port in = path_port(path, 2 * i);

        if (is_on_link(drain, path_port(path, 2 * i - 1))
            || is_on_link(drain, in)
            || (in.node != path_egress(path) && is_on_switch(drain, in))) {
            return true;
        }
    }
    return false;
}

/* Returns true, and prints 'path', if it starts or ends at a place. */
static bool
report_end_at_place(const struct drain *drain, const struct path *path)
{
    struct port first = path_port(path, 0);
    struct port last = path_port(path, 2 * path->n_hops - 1);

    if (is_on_switch(drain, first) || is_on_link(drain, first)
        || is_on_switch(drain, last) || is_on_link(drain, last)) {
        print_stranded(path, "starts or ends there");
        return true;
    }
    return false;
}

static bool
is_usable(const struct drain *drain, const struct link *link)
{
    return (!link->is_drained
            && network_port_is_live(drain->network, link->ends[0].port)
            && network_port_is_live(drain->network, link->ends[1].port));
}

static struct detours *
create_detours(const struct drain *drain, const struct resource *switches)
{
    const struct link **links = topology_sort(&drain->record->topology);
    size_t n = 0;

    for (size_t i = 0; links[i]; i++) {
        if (is_usable(drain, links[i])) {
            links[n++] = links[i];
        }
    }

    struct detours *detours = detours_create(drain->record->nodes, links, n,
                                             switches);
    free(links);
    return detours;
}

static void
add_detour(struct request *request, struct path *old, struct path *detour)
{
    const struct path *home = old->home ? old->home : old;

    if (!path_same_hops(detour, home)) {
        detour->home = path_with_hops(NULL, home->hops, home->n_hops);
    }
    request_add_move(request, old, detour);
}

/* Marks the places as drained, as of the record's next commit, and initializes
 * 'request' with the moves off them.  'switches' has the entries and the limit
 * of each switch.  Prints the paths that cannot move, and returns how many. */
size_t
drain_request(struct request *request, const struct drain *drain,
              const struct resource *switches)
{
    size_t n_paths, n_waiting = 0, n_stranded = 0;
    struct path **paths = sort_by_ingress(drain->record, &n_paths);

    mark_places(drain, true);
    request_init_moves(request, n_paths);
    for (size_t i = 0; i < n_paths; i++) {
        if (must_leave(drain, paths[i])) {
            paths[n_waiting++] = paths[i];
        } else {
            n_stranded += report_end_at_place(drain, paths[i]);
        }
    }

    /* A move may free the room that an earlier path lacked. */
    struct detours *detours = create_detours(drain, switches);
    size_t n_moved;
    do {
        n_moved = request->n;
        n_paths = n_waiting;
        n_waiting = 0;
        for (size_t i = 0; i < n_paths; i++) {
            struct path *detour = NULL;
            enum detour_verdict verdict = detours_find(detours, paths[i],
                                                       &detour);

            if (verdict == DETOUR_FOUND) {
                add_detour(request, paths[i], detour);
                n_stranded += report_end_at_place(drain, detour);
            } else if (verdict == DETOUR_NO_ROOM) {
                paths[n_waiting++] = paths[i];
            } else {
                print_stranded(paths[i], "no other way");
                n_stranded++;
            }
        }
    } while (request->n > n_moved);
    detours_destroy(detours);

    for (size_t i = 0; i < n_waiting; i++) {
        print_stranded(paths[i], "no other way with room");
    }
    free(paths);
    return n_stranded + n_waiting;
}

/* Undraining. */

/* Returns NULL if 'path' can go home, otherwise why not, for the caller to
 * free. */
static char *
find_fault_at_home(const struct drain *drain, const struct path *path,
                   bool force)
{
    const struct path *home = path->home;

    for (size_t i = 0; i < home->n_hops; i++) {
        const struct node *node = home->hops[i].node;

        if (!network_is_connected(drain->network, node)) {
            return xasprintf("switch %s is unreachable", node->name);
        }
    }
    return force ? NULL : network_find_dead_link(drain->network, home);
}

/* Marks the places as in use, as of the record's next commit, and initializes
 * 'request' with a move for each path whose home crosses nothing that is still
 * drained.  Prints those of them that a fault keeps away, and returns how
 * many.  With 'force', a dead port is no fault. */
size_t
undrain_request(struct request *request, const struct drain *drain, bool force)
{
    size_t n_paths, n_stranded = 0;
    struct path **paths = sort_by_ingress(drain->record, &n_paths);

    mark_places(drain, false);
    request_init_moves(request, n_paths);
    for (size_t i = 0; i < n_paths; i++) {
        struct path *path = paths[i];

        if (!path->home || record_keeps_away(drain->record, path)) {
            continue;
        }

        char *fault = find_fault_at_home(drain, path, force);
        if (fault) {
            print_stranded(path, fault);
            n_stranded++;
            free(fault);
        } else {
            request_add_move(request, path, path_with_hops(
                                 path, path->home->hops, path->home->n_hops));
        }
    }
    free(paths);
    return n_stranded;
}
