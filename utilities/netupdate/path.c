/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/path.h"

#include "flow.h"
#include "hash.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-port.h"
#include "util.h"

void
nodes_init(struct nodes *nodes)
{
    *nodes = (struct nodes) { .by_name = SHASH_INITIALIZER(&nodes->by_name) };
}

void
nodes_destroy(struct nodes *nodes)
{
    for (size_t i = 0; i < nodes->n; i++) {
        free(nodes->all[i]->target);
    }
    free(nodes->all);
    shash_destroy_free_data(&nodes->by_name);
}

/* Returns the switch called 'name', which it adds if need be. */
struct node *
nodes_get(struct nodes *nodes, const char *name)
{
    struct node *node = shash_find_data(&nodes->by_name, name);

    if (!node) {
        if (nodes->n >= nodes->allocated) {
            nodes->all = x2nrealloc(nodes->all, &nodes->allocated,
                                    sizeof *nodes->all);
        }
        node = xzalloc(sizeof *node);
        node->name = shash_add(&nodes->by_name, name, node)->name;
        node->index = nodes->n;
        nodes->all[nodes->n++] = node;
    }
    return node;
}

/* Writes 'number', which is a physical port or LOCAL, to 'text'.  Returns
 * 'text'. */
const char *
port_number_format(ofp_port_t number, char text[PORT_NUMBER_SIZE])
{
    ofputil_port_to_string(number, NULL, text, PORT_NUMBER_SIZE);
    return text;
}

uint32_t
port_hash(struct port port)
{
    return hash_2words(port.node->index, ofp_to_u16(port.number));
}

/* Returns true if 'port', which leads to 'peer' or to no known switch if that
 * is null, is part of 'place'. */
bool
place_has_port(const struct place *place, struct port port,
               const struct node *peer)
{
    return (port.node == place->port.node
            && (place->peer ? peer == place->peer
                : (place->port.number == OFPP_NONE
                   || place->port.number == port.number)));
}

/* Returns a new version of 'path' that takes the 'n' 'hops', whose ports must
 * have numbers, for the caller to free.  If 'path' is null, the result has
 * nothing but hops. */
struct path *
path_with_hops(const struct path *path, const struct hop hops[], size_t n)
{
    struct path *copy = xzalloc(sizeof *copy);

    copy->hops = xcalloc(n, sizeof *copy->hops);
    copy->n_hops = n;
    for (size_t i = 0; i < n; i++) {
        copy->hops[i] = hops[i];
        copy->hops[i].in_name = copy->hops[i].out_name = NULL;
    }
    if (path) {
        copy->app = xstrdup(path->app);
        copy->match_text = xstrdup(path->match_text);
        minimatch_clone(&copy->match, &path->match);
        copy->priority = path->priority;
    }
    return copy;
}

void
path_destroy(struct path *path)
{
    if (path->home) {
        path_destroy(path->home);
    }
    for (size_t i = 0; i < path->n_hops; i++) {
        free(path->hops[i].in_name);
        free(path->hops[i].out_name);
    }
    free(path->hops);
    free(path->app);
    free(path->match_text);
    minimatch_destroy(&path->match);
    free(path);
}

void
path_list_destroy(struct ovs_list *paths)
{
    struct path *path;

    LIST_FOR_EACH_SAFE (path, list_node, paths) {
        path_destroy(path);
    }
    ovs_list_init(paths);
}

uint32_t
path_hash_ingress(const struct path *path)
{
    return minimatch_hash(&path->match,
                          hash_3words(path_ingress(path)->index,
                                      ofp_to_u16(path->hops[0].in),
                                      path->priority));
}

/* Returns true if 'a' and 'b' are versions of one path. */
bool
path_same_ingress(const struct path *a, const struct path *b)
{
    return (path_ingress(a) == path_ingress(b)
            && a->hops[0].in == b->hops[0].in
            && a->priority == b->priority
            && minimatch_equal(&a->match, &b->match));
}

bool
path_same_hops(const struct path *a, const struct path *b)
{
    if (a->n_hops != b->n_hops) {
        return false;
    }
    for (size_t i = 0; i < a->n_hops; i++) {
        const struct hop *x = &a->hops[i], *y = &b->hops[i];

        if (x->node != y->node || x->in != y->in || x->out != y->out) {
            return false;
        }
    }
    return true;
}

bool
path_crosses(const struct path *path, const struct node *node)
{
    for (size_t i = 0; i < path->n_hops; i++) {
        if (path->hops[i].node == node) {
            return true;
        }
    }
    return false;
}

bool
path_crosses_place(const struct path *path, const struct place *place)
{
    size_t n = 2 * path->n_hops;

    for (size_t i = 0; i < n; i++) {
        const struct node *peer = (!i || i == n - 1 ? NULL
                                   : path_port(path, i % 2 ? i + 1
                                                           : i - 1).node);

        if (place_has_port(place, path_port(path, i), peer)) {
            return true;
        }
    }
    return false;
}

/* Returns true if 'port' is the first or the last of 'path'. */
bool
path_ends_at(const struct path *path, struct port port)
{
    return (port_equal(port, path_port(path, 0))
            || port_equal(port, path_port(path, 2 * path->n_hops - 1)));
}

void
path_format_hops(const struct path *path, struct ds *s)
{
    for (size_t i = 0; i < path->n_hops; i++) {
        const struct hop *hop = &path->hops[i];

        if (i) {
            ds_put_char(s, ',');
        }
        ofputil_format_port(hop->in, NULL, s);
        ds_put_format(s, ":%s:", hop->node->name);
        ofputil_format_port(hop->out, NULL, s);
    }
}

/* Appends 'path' as a line of a path file, without the new-line. */
void
path_format(const struct path *path, struct ds *s)
{
    ds_put_format(s, "path app=%s hops=", path->app);
    path_format_hops(path, s);
    if (path->match_text[0]) {
        ds_put_format(s, " %s", path->match_text);
    }
}
