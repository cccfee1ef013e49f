/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/topology.h"

#include "util.h"

void
topology_init(struct topology *topology)
{
    ovs_list_init(&topology->links);
    hmap_init(&topology->ends);
}

void
topology_destroy(struct topology *topology)
{
    struct link *link;

    LIST_FOR_EACH_SAFE (link, list_node, &topology->links) {
        free(link);
    }
    hmap_destroy(&topology->ends);
}

static int
compare_ports(struct port a, struct port b)
{
    int cmp = strcmp(a.node->name, b.node->name);

    return cmp ? cmp : ofp_to_u16(a.number) - ofp_to_u16(b.number);
}

/* Adds and returns a link between 'a' and 'b', which must have none.  Its ends
 * are in the order of their names. */
struct link *
topology_add(struct topology *topology, struct port a, struct port b)
{
    struct link *link = xzalloc(sizeof *link);
    bool is_in_order = compare_ports(a, b) < 0;

    link->ends[0].port = is_in_order ? a : b;
    link->ends[1].port = is_in_order ? b : a;
    for (int i = 0; i < 2; i++) {
        link->ends[i].link = link;
        hmap_insert(&topology->ends, &link->ends[i].hmap_node,
                    port_hash(link->ends[i].port));
    }
    ovs_list_push_back(&topology->links, &link->list_node);
    return link;
}

/* Frees 'link'. */
void
topology_remove(struct topology *topology, struct link *link)
{
    hmap_remove(&topology->ends, &link->ends[0].hmap_node);
    hmap_remove(&topology->ends, &link->ends[1].hmap_node);
    ovs_list_remove(&link->list_node);
    free(link);
}

/* Returns the link at 'port', or NULL if there is none. */
struct link *
topology_find(const struct topology *topology, struct port port)
{
    const struct link_end *end;

    HMAP_FOR_EACH_WITH_HASH (end, hmap_node, port_hash(port),
                             &topology->ends) {
        if (port_equal(end->port, port)) {
            return end->link;
        }
    }
    return NULL;
}

static int
compare_links(const void *a_, const void *b_)
{
    const struct link *const *a = a_, *const *b = b_;

    return compare_ports((*a)->ends[0].port, (*b)->ends[0].port);
}

/* Returns the links by name, with a null after them, as an array for the
 * caller to free. */
const struct link **
topology_sort(const struct topology *topology)
{
    const struct link **links = xcalloc(topology_count(topology) + 1,
                                        sizeof *links);
    const struct link *link;
    size_t n = 0;

    LIST_FOR_EACH (link, list_node, &topology->links) {
        links[n++] = link;
    }
    qsort(links, n, sizeof *links, compare_links);
    return links;
}

/* Returns true if 'link', which may be null, is between 'a' and 'b'. */
bool
link_joins(const struct link *link, struct port a, struct port b)
{
    for (int i = 0; link && i < 2; i++) {
        if (port_equal(link->ends[i].port, a)
            && port_equal(link->ends[!i].port, b)) {
            return true;
        }
    }
    return false;
}

/* Returns true if 'place' is 'link', or a switch that it ends at. */
bool
link_is_at(const struct link *link, const struct place *place)
{
    for (int i = 0; i < 2; i++) {
        if (place_has_port(place, link->ends[i].port,
                           link->ends[!i].port.node)) {
            return true;
        }
    }
    return false;
}

/* Returns 'link' as a line of a path file, for the caller to free. */
char *
link_to_string(const struct link *link)
{
    return xasprintf("link "PORT_FMT" "PORT_FMT, PORT_ARGS(link->ends[0].port),
                     PORT_ARGS(link->ends[1].port));
}

/* Returns NULL if a link leads from each hop of 'path' to the next.
 * Otherwise, says where none does, in a string for the caller to free. */
char *
topology_find_gap(const struct topology *topology, const struct path *path)
{
    for (size_t i = 1; i < path->n_hops; i++) {
        struct port from = path_port(path, 2 * i - 1);
        struct port to = path_port(path, 2 * i);
        const struct link *link = topology_find(topology, from);

        if (!link) {
            return xasprintf("no link leads from "PORT_FMT" to "PORT_FMT,
                             PORT_ARGS(from), PORT_ARGS(to));
        } else if (!link_joins(link, from, to)) {
            int far = port_equal(link->ends[0].port, from);

            return xasprintf(PORT_FMT" leads to "PORT_FMT", not to "PORT_FMT,
                             PORT_ARGS(from), PORT_ARGS(link->ends[far].port),
                             PORT_ARGS(to));
        }
    }
    return NULL;
}

/* Returns NULL if 'path' crosses nothing that is drained.  Otherwise, names
 * what it crosses, in a string for the caller to free.  If it is to replace
 * 'old', then the ends of that do not count, since no way avoids them. */
char *
topology_find_drained(const struct topology *topology, const struct path *path,
                      const struct path *old)
{
    for (size_t i = 0; i < 2 * path->n_hops; i++) {
        struct port port = path_port(path, i);
        const struct link *link = topology_find(topology, port);
        bool is_old_end = old && (port.node == path_ingress(old)
                                  || port.node == path_egress(old));

        if (port.node->is_drained && !is_old_end) {
            return xasprintf("switch %s is drained", port.node->name);
        } else if (link && link->is_drained
                   && !(old && path_ends_at(old, port))) {
            char *name = link_to_string(link);
            char *text = xasprintf("%s is drained", name);

            free(name);
            return text;
        }
    }
    return NULL;
}
