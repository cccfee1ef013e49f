/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/port-names.h"

#include "bitmap.h"
#include "hash.h"
#include "netdev.h"
#include "ofproto-batch/snapshot/log.h"
#include "ofproto-batch/snapshot/port-refs.h"
#include "ofproto-batch/snapshot/renumber.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "timeval.h"
#include "util.h"

/* ofproto hands out numbers upward from 1 to this, so new claims go downward
 * from it. */
#define LAST_AUTOMATIC_PORT 32767

/* A restore logs about this many ports, and counts the rest. */
#define MAX_LOGGED_PORTS 100

/* A number that a port has, had last, or is to get. */
struct entry {
    struct hmap_node node;      /* In 'by_number'. */
    uint16_t number;
    char *name;                 /* Empty if the port now has another number. */
    bool is_claim;
    uint16_t in_flows;          /* What restored flows have for 'number'. */
};

struct port_names {
    struct ofproto *ofproto;
    struct hmap by_number;
    struct shash by_name;       /* The entries that have one. */
    long long int claimed_at;   /* Flows that changed later are not ours. */
    bool must_renumber;         /* Does some 'in_flows' differ? */
};

static struct entry *
find_number(const struct port_names *pn, uint16_t number)
{
    struct entry *e;

    HMAP_FOR_EACH_WITH_HASH (e, node, hash_int(number, 0), &pn->by_number) {
        if (e->number == number) {
            return e;
        }
    }
    return NULL;
}

static struct entry *
add_entry(struct port_names *pn, const char *name, uint16_t number)
{
    struct entry *e = xmalloc(sizeof *e);

    *e = (struct entry) {
        .number = number,
        .name = xstrdup(name),
        .in_flows = number,
    };
    hmap_insert(&pn->by_number, &e->node, hash_int(number, 0));
    if (*name) {
        shash_add(&pn->by_name, name, e);
    }
    return e;
}

static void
remove_entry(struct port_names *pn, struct entry *e)
{
    shash_find_and_delete(&pn->by_name, e->name);
    hmap_remove(&pn->by_number, &e->node);
    free(e->name);
    free(e);
}

static void
move_entry(struct port_names *pn, struct entry *e, uint16_t number)
{
    hmap_remove(&pn->by_number, &e->node);
    hmap_insert(&pn->by_number, &e->node, hash_int(number, 0));
    e->number = number;
    pn->must_renumber |= number != e->in_flows;
}

static void
clear(struct port_names *pn)
{
    struct entry *e;

    HMAP_FOR_EACH_SAFE (e, node, &pn->by_number) {
        remove_entry(pn, e);
    }
    pn->must_renumber = false;
}

/* Call before 'ofproto' has any port. */
struct port_names *
port_names_create(struct ofproto *ofproto)
{
    struct port_names *pn = xzalloc(sizeof *pn);

    pn->ofproto = ofproto;
    hmap_init(&pn->by_number);
    shash_init(&pn->by_name);
    return pn;
}

void
port_names_destroy(struct port_names *pn)
{
    clear(pn);
    hmap_destroy(&pn->by_number);
    shash_destroy(&pn->by_name);
    free(pn);
}

/* Returns the spare number to try after 'number', or after 0 for the first.
 * Returns 0 once all have been tried. */
static uint16_t
next_spare(uint16_t number)
{
    return (!number ? LAST_AUTOMATIC_PORT
            : number == 1 ? ofp_to_u16(OFPP_MAX) - 1
            : number == LAST_AUTOMATIC_PORT + 1 ? 0 : number - 1);
}

static char *
describe_port(const char *name)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_cstr(&s, *name ? "port " : "a former port");
    if (*name) {
        json_string_escape(name, &s);
    }
    return ds_steal_cstr(&s);
}

static void
log_move(const struct port_names *pn, const char *name, uint16_t from,
         uint16_t to)
{
    char *port = describe_port(name);

    if (shash_find(&pn->ofproto->port_by_name, name)) {
        snapshot_log(VLL_WARN, pn->ofproto->name,
                     "%s was number %"PRIu16" and is %"PRIu16" now, so its "
                     "restored flows and groups are renumbered", port, from,
                     to);
    } else {
        snapshot_log(VLL_WARN, pn->ofproto->name,
                     "%s is absent and another has its number %"PRIu16", so "
                     "its restored flows and groups are set aside under "
                     "number %"PRIu16, port, from, to);
    }
    free(port);
}

/* Moves restored flows, if a port's new number calls for that.  Call after
 * adding ports and before they get packets. */
void
port_names_run(struct port_names *pn)
{
    if (!pn->must_renumber) {
        return;
    }

    struct renumbering *renumbering = NULL;
    struct entry *e;

    HMAP_FOR_EACH (e, node, &pn->by_number) {
        renumbering_add(&renumbering, u16_to_ofp(e->in_flows),
                        u16_to_ofp(e->number));
    }

    bool moved = (renumbering
                  && renumber_tables(pn->ofproto, renumbering,
                                     pn->claimed_at));
    size_t n_logged = 0;
    HMAP_FOR_EACH (e, node, &pn->by_number) {
        if (moved && e->in_flows != e->number
            && n_logged++ < MAX_LOGGED_PORTS) {
            log_move(pn, e->name, e->in_flows, e->number);
        }
        e->in_flows = e->number;
    }
    pn->must_renumber = false;
    free(renumbering);
}

/* Returns the number that is kept for port 'name', or UINT16_MAX. */
uint16_t
port_names_find_claim(const struct port_names *pn, const char *name)
{
    const struct entry *e = shash_find_data(&pn->by_name, name);

    return e && e->is_claim ? e->number : UINT16_MAX;
}

/* Returns true if 'number' is kept for a port that is absent. */
bool
port_names_is_claimed(const struct port_names *pn, uint16_t number)
{
    const struct entry *e = find_number(pn, number);

    return e && e->is_claim;
}

/* Frees the number of 'e' for another port. */
static void
displace(struct port_names *pn, struct entry *e)
{
    uint16_t spare = 0;

    if (e->is_claim || e->in_flows != e->number) {
        do {
            spare = next_spare(spare);
        } while (spare && find_number(pn, spare));
    }

    if (spare) {
        move_entry(pn, e, spare);
    } else {
        remove_entry(pn, e);
    }
}

/* Takes note that port 'name' is getting 'number'. */
void
port_names_assign(struct port_names *pn, const char *name, uint16_t number)
{
    struct entry *own = shash_find_data(&pn->by_name, name);
    struct entry *holder = find_number(pn, number);

    if (holder && holder != own) {
        displace(pn, holder);
    }

    if (own && (own->is_claim || own->number == number)) {
        move_entry(pn, own, number);
        own->is_claim = false;
    } else {
        /* As in stock, the flows for its old number stay behind. */
        if (own) {
            shash_find_and_delete(&pn->by_name, name);
            own->name[0] = '\0';
        }
        add_entry(pn, name, number);
    }
}

/* Initializes 'ports' with every number that has had a name. */
void
port_names_copy(const struct port_names *pn, struct named_ports *ports)
{
    const struct entry *e;

    ports->ports = xmalloc(hmap_count(&pn->by_number) * sizeof *ports->ports);
    ports->n = 0;
    HMAP_FOR_EACH (e, node, &pn->by_number) {
        ports->ports[ports->n++] = (struct named_port) {
            .number = u16_to_ofp(e->number),
            .name = xstrdup(e->name),
            .is_absent = !ofproto_get_port(pn->ofproto, u16_to_ofp(e->number)),
        };
    }
}

/* Changes the number of each of a snapshot's 'ports' to the one that its flows
 * are to have in the bridge, and adds those changes to '*renumbering'.
 * Returns NULL, or the cause of a failure for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
port_names_place(const struct port_names *pn, struct named_ports *ports,
                 struct renumbering **renumbering)
{
    unsigned long saved[BITMAP_N_LONGS(UINT16_MAX + 1)] = { 0 };
    const struct ofproto *ofproto = pn->ofproto;
    size_t n_absent = 0, n_moved = 0;
    uint16_t spare = 0;

    for (size_t i = 0; i < ports->n; i++) {
        bitmap_set1(saved, ofp_to_u16(ports->ports[i].number));
    }

    for (size_t i = 0; i < ports->n; i++) {
        struct named_port *port = &ports->ports[i];
        const struct ofport *present = shash_find_data(&ofproto->port_by_name,
                                                       port->name);
        ofp_port_t old = port->number;

        if (present) {
            port->number = present->ofp_port;
        } else if (ofproto_get_port(ofproto, old)) {
            do {
                spare = next_spare(spare);
            } while (spare
                     && (bitmap_is_set(saved, spare)
                         || ofproto_get_port(ofproto, u16_to_ofp(spare))));
            if (!spare) {
                return xstrdup("no port number is left for its absent ports");
            }
            port->number = u16_to_ofp(spare);
        }

        n_absent += !present && *port->name;
        renumbering_add(renumbering, old, port->number);
        if (port->number != old && n_moved++ < MAX_LOGGED_PORTS) {
            log_move(pn, port->name, ofp_to_u16(old),
                     ofp_to_u16(port->number));
        }
    }

    if (n_absent || n_moved) {
        snapshot_log(VLL_INFO, ofproto->name,
                     "of the snapshot's %"PRIuSIZE" ports, %"PRIuSIZE" are "
                     "renumbered, and %"PRIuSIZE" are absent and keep a "
                     "number", ports->n, n_moved, n_absent);
    }
    return NULL;
}

/* Takes note that the bridge's flows so far have 'number' for port 'name',
 * which is absent.  Returns false if a port has that name or number. */
bool
port_names_add_claim(struct port_names *pn, const char *name, uint16_t number)
{
    if (shash_find(&pn->ofproto->port_by_name, name)
        || ofproto_get_port(pn->ofproto, u16_to_ofp(number))) {
        return false;
    }

    struct entry *e;
    while ((e = find_number(pn, number))
           || (e = shash_find_data(&pn->by_name, name))) {
        remove_entry(pn, e);
    }
    add_entry(pn, name, number)->is_claim = true;
    pn->claimed_at = time_msec();
    return true;
}

/* Takes note that the bridge's flows, all restored, are for 'ports'. */
void
port_names_claim(struct port_names *pn, const struct named_ports *ports)
{
    const struct ofport *port;

    clear(pn);
    pn->claimed_at = time_msec();
    for (size_t i = 0; i < ports->n; i++) {
        if (ofp_to_u16(ports->ports[i].number) < ofp_to_u16(OFPP_MAX)) {
            add_entry(pn, ports->ports[i].name,
                      ofp_to_u16(ports->ports[i].number))->is_claim = true;
        }
    }

    /* Ports may have come since port_names_place(). */
    HMAP_FOR_EACH (port, hmap_node, &pn->ofproto->ports) {
        if (port->ofp_port != OFPP_LOCAL) {
            port_names_assign(pn, netdev_get_name(port->netdev),
                              ofp_to_u16(port->ofp_port));
        }
    }
}
