/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_PATH_H
#define NETUPDATE_PATH_H 1

/* Paths, and the switches that they cross.
 *
 * A "struct path" is one version of a path: its hops and its tag never change.
 * Moving a path makes a new version with the same ingress entry, that is, the
 * same first switch, input port, priority and match. */

#include "flow.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"
#include "openvswitch/match.h"
#include "openvswitch/shash.h"
#include "openvswitch/uuid.h"

struct ds;

/* ovs-netupdate(8) states these limits. */
#define MAX_PATHS 500000
#define MAX_N_LINKS 100000
#define MAX_HOPS 64
#define MAX_NAME_BYTES 255
#define MAX_INGRESS_PRIORITY (UINT16_MAX - 2)

/* A switch.  The paper calls it a node, and C leaves us little choice. */
struct node {
    char *name;
    size_t index;               /* In 'all', in struct nodes. */
    char *target;               /* NULL for the local bridge called 'name'. */
    int line;                   /* Of its "switch" line, or 0. */
    bool is_gone;               /* Retired for good, with its entries. */
    bool is_drained;            /* Paths are to keep off it. */

    struct uuid row;            /* All zeros if it is not in the record. */
    bool is_rebound;            /* Does the record have another target? */
};

struct nodes {
    struct shash by_name;
    struct node **all;
    size_t n, allocated;
};

void nodes_init(struct nodes *);
void nodes_destroy(struct nodes *);
struct node *nodes_get(struct nodes *, const char *name);

static inline const char *
node_target(const struct node *node)
{
    return node->target ? node->target : node->name;
}

struct port {
    struct node *node;
    ofp_port_t number;
};

#define PORT_NUMBER_SIZE sizeof "65535"
const char *port_number_format(ofp_port_t, char text[PORT_NUMBER_SIZE]);

/* As in a path file. */
#define PORT_FMT "%s:%s"
#define PORT_ARGS(PORT)                                                 \
    (PORT).node->name,                                                  \
    port_number_format((PORT).number, (char[PORT_NUMBER_SIZE]) { "" })

static inline bool
port_equal(struct port a, struct port b)
{
    return a.node == b.node && a.number == b.number;
}

uint32_t port_hash(struct port);

/* What a user can point at: a switch, the link at one of its ports, or all of
 * its links to a 'peer'. */
struct place {
    const char *name;           /* As the user wrote it. */
    struct port port;           /* The number is OFPP_NONE but for a port. */
    const struct node *peer;
};

static inline bool
place_is_switch(const struct place *place)
{
    return place->port.number == OFPP_NONE && !place->peer;
}

bool place_has_port(const struct place *, struct port,
                    const struct node *peer);

struct hop {
    struct node *node;
    ofp_port_t in, out;         /* OFPP_NONE while known only by name. */
    char *in_name, *out_name;   /* NULL if given by number. */
};

enum path_state {
    PATH_ACTIVE,                /* The ingress is known to use it. */
    PATH_UNCONFIRMED,           /* It is whole, and the ingress is to. */
    PATH_RETIRED,               /* Its entries are to be deleted. */
};

struct path {
    char *app;
    struct hop *hops;
    size_t n_hops;
    char *match_text;           /* As the user wrote it. */
    struct minimatch match;     /* As a switch lists it, without in_port. */
    int priority;
    int line;                   /* If it is from a path file. */
    struct path *home;          /* Just the hops that a drain moved it from. */

    uint32_t tag;               /* See tags.h.  0 if there is just one hop. */
    uint64_t serial;            /* Tells the versions of all paths apart. */

    /* For record.c. */
    struct uuid row;
    enum path_state state;
    enum path_state stored_state;

    /* During an update. */
    struct path *replaces;      /* The version to fall back on, if any. */
    bool was_rejected;          /* Did a switch refuse a Flow-Mod for it? */

    struct ovs_list list_node;
    struct hmap_node route_node, ingress_node; /* For path-index.c. */
};

struct path *path_with_hops(const struct path *, const struct hop[], size_t n);
void path_destroy(struct path *);
void path_list_destroy(struct ovs_list *);

static inline struct node *
path_ingress(const struct path *path)
{
    return path->hops[0].node;
}

static inline struct node *
path_egress(const struct path *path)
{
    return path->hops[path->n_hops - 1].node;
}

/* Returns one of the ports that 'path' crosses, in order, two for each hop. */
static inline struct port
path_port(const struct path *path, size_t i)
{
    const struct hop *hop = &path->hops[i / 2];

    return (struct port) { hop->node, i % 2 ? hop->out : hop->in };
}

uint32_t path_hash_ingress(const struct path *);
bool path_same_ingress(const struct path *, const struct path *);
bool path_same_hops(const struct path *, const struct path *);
bool path_crosses(const struct path *, const struct node *);
bool path_crosses_place(const struct path *, const struct place *);
bool path_ends_at(const struct path *, struct port);

void path_format_hops(const struct path *, struct ds *);
void path_format(const struct path *, struct ds *);

#endif /* utilities/netupdate/path.h */
