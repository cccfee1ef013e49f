/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_TOPOLOGY_H
#define NETUPDATE_TOPOLOGY_H 1

/* The links between switches.  A link carries packets both ways, and a port
 * has at most one.  With no links at all, the topology is unknown. */

#include "utilities/netupdate/path.h"

struct link_end {
    struct hmap_node hmap_node;
    struct port port;
    struct link *link;
};

struct link {
    struct ovs_list list_node;
    struct link_end ends[2];
    bool is_drained;
    struct uuid row;            /* All zeros if it is not in the record. */
};

struct topology {
    struct ovs_list links;
    struct hmap ends;           /* Contains "struct link_end"s, by port. */
};

void topology_init(struct topology *);
void topology_destroy(struct topology *);

struct link *topology_add(struct topology *, struct port, struct port);
void topology_remove(struct topology *, struct link *);
struct link *topology_find(const struct topology *, struct port);
const struct link **topology_sort(const struct topology *);

static inline size_t
topology_count(const struct topology *topology)
{
    return hmap_count(&topology->ends) / 2;
}

bool link_joins(const struct link *, struct port, struct port);
bool link_is_at(const struct link *, const struct place *);
char *link_to_string(const struct link *);

char *topology_find_gap(const struct topology *, const struct path *);
char *topology_find_drained(const struct topology *, const struct path *,
                            const struct path *old);

#endif /* utilities/netupdate/topology.h */
