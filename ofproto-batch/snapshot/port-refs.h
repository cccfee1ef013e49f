/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_PORT_REFS_H
#define OFPROTO_BATCH_SNAPSHOT_PORT_REFS_H 1

/* Visits the port numbers in matches, actions and buckets.  A number that a
 * flow keeps in a register, say, cannot be told from any other value. */

#include <stddef.h>

#include "openvswitch/types.h"

struct match;
struct ofpact;
struct ovs_list;

/* Returns the number to put in place of 'port'.  Where that is 'port' itself,
 * nothing is written, so a function that only looks may visit shared data. */
typedef ofp_port_t port_ref_func(ofp_port_t port, void *aux);

void port_refs_visit_match(struct match *, port_ref_func *, void *aux);
void port_refs_visit_actions(const struct ofpact *, size_t ofpacts_len,
                             port_ref_func *, void *aux);
void port_refs_visit_buckets(const struct ovs_list *, port_ref_func *,
                             void *aux);

/* The new number for each port. */
struct renumbering {
    ofp_port_t to[UINT16_MAX + 1];
};

void renumbering_add(struct renumbering **, ofp_port_t from, ofp_port_t to);
ofp_port_t renumbering_apply(ofp_port_t, void *renumbering);

#endif /* ofproto-batch/snapshot/port-refs.h */
