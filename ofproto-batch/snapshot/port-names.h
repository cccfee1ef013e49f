/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_PORT_NAMES_H
#define OFPROTO_BATCH_SNAPSHOT_PORT_NAMES_H 1

/* Keeps restored flows with the ports that they were written for.
 *
 * Flows refer to ports by number, and numbers change hands: after a boot, taps
 * come back in any order.  So a bridge remembers the name that each number had
 * last, even once the port is gone, and a snapshot stores those names.
 *
 * A restore gives the flows of a port that is present the number that it has
 * now.  For a port that is absent it "claims" a number, the old one if that is
 * free.  The port gets that number when it returns, and no other port gets it
 * by chance.  The database can still ask for any number, and then it is the
 * restored flows that move (see renumber.h).
 *
 * A bridge that has restored nothing numbers its ports as stock does.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto-batch/snapshot/records.h"

struct ofproto;

struct port_names *port_names_create(struct ofproto *);
void port_names_destroy(struct port_names *);
void port_names_run(struct port_names *);

/* Hooks for ofproto, as it numbers a port. */
uint16_t port_names_find_claim(const struct port_names *, const char *name);
bool port_names_is_claimed(const struct port_names *, uint16_t number);
void port_names_assign(struct port_names *, const char *name, uint16_t number);

/* Saving and restoring. */
void port_names_copy(const struct port_names *, struct named_ports *);
char *port_names_place(const struct port_names *, struct named_ports *,
                       struct renumbering **) OVS_WARN_UNUSED_RESULT;
void port_names_claim(struct port_names *, const struct named_ports *);
bool port_names_add_claim(struct port_names *, const char *name,
                          uint16_t number);

#endif /* ofproto-batch/snapshot/port-names.h */
