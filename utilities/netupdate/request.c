/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/request.h"

#include "byte-order.h"
#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "util.h"
#include "utilities/controller/options.h"
#include "utilities/controller/switch-target.h"
#include "utilities/netupdate/ingress-match.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/path-file.h"
#include "utilities/netupdate/record.h"

VLOG_DEFINE_THIS_MODULE(netupdate_request);

/* Exits, blaming a line of a file. */
void
refuse_line(const char *file_name, int line, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *cause = xvasprintf(format, args);
    va_end(args);

    ovs_fatal(0, "%s:%d: %s", file_name, line, cause);
}

/* A switch with two names would hide loops, and could get a tag twice. */
static void
check_aliases(const struct path_file *file, const struct nodes *nodes)
{
    struct shash by_target = SHASH_INITIALIZER(&by_target);

    for (size_t i = 0; i < nodes->n; i++) {
        const struct node *a = nodes->all[i];

        if (a->is_gone) {
            continue;
        }

        char *target = switch_target_canonical(node_target(a));
        const struct node *b = shash_find_data(&by_target, target);
        if (!b) {
            shash_add_nocopy(&by_target, target, a);
            continue;
        }
        free(target);

        int line = MAX(a->line, b->line);
        const struct path *path;
        LIST_FOR_EACH (path, list_node, &file->paths) {
            if (!line && (path_crosses(path, a) || path_crosses(path, b))) {
                line = path->line;
            }
        }
        if (line) {
            refuse_line(file->name, line, "switches %s and %s are both %s",
                        b->name, a->name, node_target(a));
        }
    }
    shash_destroy(&by_target);
}

/* An entry that the record has on a switch. */
struct witness {
    const struct path *path;
    ofp_port_t in_port;
    bool is_found;
};

static void
look_for_witness(const struct node *node, const struct ofputil_flow_stats *fs,
                 void *witnesses)
{
    struct witness *w = (struct witness *) witnesses + node->index;

    if (w->path && w->path->serial == (ntohll(fs->cookie) & COOKIE_VALUE_MASK)
        && w->in_port == fs->match.flow.in_port.ofp_port) {
        w->is_found = true;
    }
}

/* A new target must lead to the same switch, or the old one's entries would be
 * orphans.  A file with no paths may bind a replacement.  Call this before
 * connecting to any switch, so that no other is read. */
void
request_check_bindings(const struct path_file *file,
                       const struct record *record, struct network *network)
{
    const struct nodes *nodes = record->nodes;
    const struct path *path;

    if (ovs_list_is_empty(&file->paths)) {
        return;
    }

    struct witness *witnesses = xcalloc(nodes->n, sizeof *witnesses);
    PATH_INDEX_FOR_EACH (path, &record->current) {
        for (size_t i = 0; i < path->n_hops; i++) {
            const struct hop *h = &path->hops[i];

            if (h->node->is_rebound && !h->node->is_gone
                && (i || path->state == PATH_ACTIVE)) {
                witnesses[h->node->index].path = path;
                witnesses[h->node->index].in_port = h->in;
                network_connect(network, h->node);
            }
        }
    }
    network_sync(network);
    network_dump(network, look_for_witness, witnesses);

    for (size_t i = 0; i < nodes->n; i++) {
        const struct node *node = nodes->all[i];
        const char *failure = network_failure(network, node);

        if (failure) {
            refuse_line(file->name, node->line, "switch %s is unknown or "
                        "unreachable (%s)", node->name, failure);
        } else if (witnesses[i].path && !witnesses[i].is_found) {
            refuse_line(file->name, node->line, "%s lacks the entries of "
                        "switch %s; give another switch another name, or for "
                        "a replacement apply this line alone and then run "
                        "\"repair\"", node->target, node->name);
        }
    }
    free(witnesses);
}

/* Checks that 'node', which the caller has connected to, has the port with
 * 'name', and stores its number in '*port', or if 'name' is null that it has
 * '*port'. */
void
request_resolve_port(const struct path_file *file, int line,
                     const struct node *node, const struct network *network,
                     const char *name, ofp_port_t *port)
{
    const char *failure = network_failure(network, node);

    if (node->is_gone) {
        refuse_line(file->name, line, "switch %s is gone", node->name);
    } else if (failure) {
        refuse_line(file->name, line, "switch %s is unknown or unreachable "
                    "(%s)", node->name, failure);
    }

    const struct ofputil_port_map *ports = network_ports(network, node);
    if (name) {
        *port = ofputil_port_map_get_number(ports, name);
        if (*port == OFPP_NONE) {
            refuse_line(file->name, line, "switch %s has no port %s",
                        node->name, name);
        }
    } else if (!namemap_find_by_number(&ports->map, ofp_to_u16(*port))) {
        refuse_line(file->name, line, "switch %s has no port %"PRIu32,
                    node->name, (uint32_t) ofp_to_u16(*port));
    }
}

static void
check_duplicates(struct path_file *file)
{
    struct path_index seen;
    struct path *path;

    path_index_init(&seen);
    LIST_FOR_EACH (path, list_node, &file->paths) {
        const struct path *other = path_index_find(&seen, path);

        if (other) {
            refuse_line(file->name, path->line, "duplicate path: line %d has "
                        "the same ingress and match", other->line);
        }
        path_index_insert(&seen, path);
    }
    path_index_destroy(&seen);
}

/* Returns true if 'path' has the hops that a drain is keeping it from.  Such
 * a line changes nothing, and its switches may well be off. */
static bool
is_kept_away(const struct path *path, const struct record *record)
{
    const struct path *current = (topology_count(&record->topology)
                                  ? path_index_find(&record->current, path)
                                  : NULL);

    return (current && current->home && path_same_hops(path, current->home)
            && record_keeps_away(record, current));
}

static bool
may_be_port(ofp_port_t port, ofp_port_t recorded)
{
    return port == OFPP_NONE || port == recorded;
}

/* If 'path' has the hops of 'recorded' but for ports that it only names, gives
 * it their numbers and returns true. */
static bool
borrow_ports(struct path *path, const struct path *recorded)
{
    if (path->n_hops != recorded->n_hops) {
        return false;
    }
    for (size_t i = 0; i < path->n_hops; i++) {
        const struct hop *h = &path->hops[i], *r = &recorded->hops[i];

        if (h->node != r->node || !may_be_port(h->in, r->in)
            || !may_be_port(h->out, r->out)) {
            return false;
        }
    }
    for (size_t i = 0; i < path->n_hops; i++) {
        path->hops[i].in = recorded->hops[i].in;
        path->hops[i].out = recorded->hops[i].out;
    }
    return true;
}

/* Looks up the ports of 'path'.  A switch may be off for maintenance if the
 * path is not to change. */
static void
resolve_path(const struct path_file *file, struct path *path,
             const struct record *record, const struct network *network)
{
    struct hop *off = NULL;

    for (size_t i = 0; i < path->n_hops; i++) {
        struct hop *h = &path->hops[i];

        if (network_is_off_for_maintenance(network, h->node)) {
            off = h;
        } else {
            request_resolve_port(file, path->line, h->node, network,
                                 h->in_name, &h->in);
            request_resolve_port(file, path->line, h->node, network,
                                 h->out_name, &h->out);
        }
    }
    if (!off) {
        return;
    }

    const struct path *current = path_index_find(&record->current, path);
    if (!current || !(borrow_ports(path, current)
                      || (record_keeps_away(record, current)
                          && borrow_ports(path, current->home)))) {
        /* This refuses the line. */
        request_resolve_port(file, path->line, off->node, network,
                             off->in_name, &off->in);
    }
}

/* Connects to the switches of the paths in 'file', and looks up their
 * ports. */
void
request_check_switches(struct path_file *file, const struct record *record,
                       struct network *network)
{
    struct path *path;

    check_aliases(file, record->nodes);
    LIST_FOR_EACH (path, list_node, &file->paths) {
        if (!is_kept_away(path, record)) {
            network_connect_path(network, path);
        }
    }
    network_sync(network);
    network_warn_of_aliases(network);

    LIST_FOR_EACH (path, list_node, &file->paths) {
        if (!is_kept_away(path, record)) {
            resolve_path(file, path, record, network);
        }
    }
    check_duplicates(file);
}

/* Returns the recorded version of 'path', which is in 'file', or NULL. */
static struct path *
find_current(const struct path_file *file, const struct record *record,
             const struct path *path)
{
    struct path *current = path_index_find(&record->current, path);

    if (current && strcmp(current->app, path->app) != 0) {
        refuse_line(file->name, path->line, "duplicate path: application %s "
                    "has one with the same ingress and match", current->app);
    }
    return current;
}

/* A switch may give a packet to either of two such paths, and change its mind
 * at any update.  Only a path that is new can add such a pair. */
static void
warn_of_overlap(const struct request *request, const struct record *record)
{
    const struct path **paths = xcalloc(
        request->n + path_index_count(&record->current), sizeof *paths);
    const struct path *path, *pair[2];
    size_t n = 0;

    for (size_t i = 0; i < request->n; i++) {
        if (!request->paths[i]->replaces) {
            paths[n++] = request->paths[i];
        }
    }
    PATH_INDEX_FOR_EACH (path, &record->current) {
        paths[n++] = path;
    }
    if (ingress_match_find_overlap(paths, n, pair)) {
        struct ds other = DS_EMPTY_INITIALIZER;

        path_format(pair[1], &other);
        ovs_error(0, "%s:%d: warning: without different priorities, a packet "
                  "may take either this or %s",
                  request->file_name, pair[0]->line, ds_cstr(&other));
        ds_destroy(&other);
    }
    free(paths);
}

/* Moves the paths that differ from 'record' out of 'file', which must have
 * been checked, and into 'request'. */
void
request_init(struct request *request, struct path_file *file,
             const struct record *record)
{
    size_t n_lines = ovs_list_size(&file->paths);
    size_t n_paths = path_index_count(&record->current);
    struct path *path;

    long long int start = time_usec();
    LIST_FOR_EACH (path, list_node, &file->paths) {
        path->replaces = find_current(file, record, path);
    }
    VLOG_DBG("looked up %"PRIuSIZE" paths among %"PRIuSIZE" in %lld us",
             n_lines, n_paths, time_usec() - start);

    *request = (struct request) {
        .file_name = file->name,
        .paths = xcalloc(n_lines, sizeof *request->paths),
    };
    LIST_FOR_EACH_SAFE (path, list_node, &file->paths) {
        if (path->replaces && (path_same_hops(path, path->replaces)
                               || is_kept_away(path, record))) {
            request->n_unchanged++;
            continue;
        } else if (path->replaces) {
            request->n_moved++;
        } else if (++n_paths > MAX_PATHS) {
            refuse_line(file->name, path->line, "the record would have more "
                        "than the limit of %d paths", MAX_PATHS);
        }
        ovs_list_remove(&path->list_node);
        request->paths[request->n++] = path;
    }
    if (request->n > request->n_moved) {
        warn_of_overlap(request, record);
    }
}

/* Makes 'request' one that comes from no file, with no moves yet. */
void
request_init_moves(struct request *request, size_t max_moves)
{
    *request = (struct request) {
        .paths = xcalloc(max_moves, sizeof *request->paths),
    };
}

/* Takes ownership of 'path', which is to replace 'old'. */
void
request_add_move(struct request *request, struct path *old, struct path *path)
{
    path->replaces = old;
    request->paths[request->n++] = path;
    request->n_moved++;
}

/* Returns how a message is to name 'path', for the caller to free. */
char *
request_locate(const struct request *request, const struct path *path)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    if (request->file_name) {
        ds_put_format(&s, "%s:%d", request->file_name, path->line);
    } else {
        path_format(path, &s);
    }
    return ds_steal_cstr(&s);
}

/* Gives each path in 'request' a tag that no version has in 'record' or in
 * 'reserved', and advances the record's cursor. */
void
request_assign_tags(struct request *request, struct record *record,
                    const struct ovs_list *reserved, struct tag_range vlans)
{
    struct tag_pool pool;
    struct path *path;

    tag_pool_init(&pool, vlans, record->cursor);
    PATH_INDEX_FOR_EACH (path, &record->current) {
        tag_pool_reserve(&pool, path);
    }
    LIST_FOR_EACH (path, list_node, reserved) {
        tag_pool_reserve(&pool, path);
    }

    /* The paths that only a VLAN ID will do for choose first. */
    for (int can_take_label = 0; can_take_label < 2; can_take_label++) {
        for (size_t i = 0; i < request->n; i++) {
            path = request->paths[i];
            if (path_can_take_label(path) == can_take_label
                && !tag_pool_assign(&pool, path)) {
                ovs_fatal(0, "%s: %s", request_locate(request, path),
                          (can_take_label ? "no VLAN ID or MPLS label is free"
                           : "no VLAN ID is free on all of the path's links, "
                             "and an MPLS label needs a match on IP or ARP"));
            }
        }
    }
    record->cursor = pool.cursor;
    tag_pool_destroy(&pool);
}

/* Frees the paths that the caller has not replaced by null. */
void
request_destroy(struct request *request)
{
    for (size_t i = 0; i < request->n; i++) {
        if (request->paths[i]) {
            path_destroy(request->paths[i]);
        }
    }
    free(request->paths);
}

/* Returns the '*n' paths in 'record' that 'file' has any version of, as an
 * array for the caller to free.  Warns about the rest, so that a deletion that
 * was interrupted can be run again. */
struct path **
request_find_paths(struct path_file *file, const struct record *record,
                   struct network *network, size_t *n)
{
    struct path **paths = xcalloc(ovs_list_size(&file->paths), sizeof *paths);
    struct path *path;

    LIST_FOR_EACH (path, list_node, &file->paths) {
        if (path->hops[0].in_name) {
            network_connect(network, path_ingress(path));
        }
    }
    network_sync(network);
    LIST_FOR_EACH (path, list_node, &file->paths) {
        struct hop *h = &path->hops[0];

        if (h->in_name) {
            request_resolve_port(file, path->line, h->node, network,
                                 h->in_name, &h->in);
        }
    }
    check_duplicates(file);

    *n = 0;
    LIST_FOR_EACH (path, list_node, &file->paths) {
        struct path *current = find_current(file, record, path);

        if (current) {
            paths[(*n)++] = current;
        } else {
            ovs_error(0, "%s:%d: no such path to delete",
                      file->name, path->line);
        }
    }
    return paths;
}
