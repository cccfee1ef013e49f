/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_NETWORK_H
#define NETUPDATE_NETWORK_H 1

/* Talks to all the switches at once.
 *
 * The caller queues requests for any number of switches, and then waits for
 * them all with network_sync().  A switch that cannot be reached, drops its
 * connection or stays silent has failed for the rest of the run: requests to
 * it are dropped, and those since the last sync may or may not have taken
 * effect.  Requests to a switch that is gone are dropped too, but succeed. */

#include "utilities/netupdate/path.h"

struct controller_options;
struct db;
struct ofputil_flow_mod;
struct ofputil_flow_stats;
struct ofputil_port_map;

struct network *network_create(const struct nodes *,
                               const struct controller_options *,
                               int timeout_msec, struct db *);
void network_destroy(struct network *);

void network_connect(struct network *, const struct node *);
void network_connect_path(struct network *, const struct path *);
void network_sync(struct network *);
void network_sleep(struct network *, int msec);

bool network_is_connected(const struct network *, const struct node *);
const char *network_failure(const struct network *, const struct node *);
bool network_is_off_for_maintenance(const struct network *,
                                    const struct node *);
bool network_succeeded(const struct network *, const struct path *,
                       size_t start, size_t end);
size_t network_n_rejections(const struct network *);
const struct ofputil_port_map *network_ports(const struct network *,
                                             const struct node *);
void network_warn_of_aliases(const struct network *);

/* A port is dead if it is down, has lost its link or does not exist. */
void network_refresh_ports(struct network *);
bool network_port_is_live(const struct network *, struct port);
char *network_port_fault(const struct network *, struct port);
char *network_find_dead_port(const struct network *, const struct path *);
char *network_find_dead_link(const struct network *, const struct path *);

/* A rejection is printed, and sets the path's 'was_rejected'. */
void network_add_entry(struct network *, struct path *, size_t hop);
void network_delete_entry(struct network *, struct path *, size_t hop);
void network_delete(struct network *, const struct node *,
                    const struct ofputil_flow_mod *);

typedef void network_dump_func(const struct node *,
                               const struct ofputil_flow_stats *, void *aux);
void network_dump(struct network *, network_dump_func *, void *aux);
size_t *network_count_entries(struct network *);

#endif /* utilities/netupdate/network.h */
