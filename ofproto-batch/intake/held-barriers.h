/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HELD_BARRIERS_H
#define OFPROTO_BATCH_HELD_BARRIERS_H 1

/* A connection's barrier replies that are not due yet.  They go out in order.
 * The connection is served meanwhile, so that its echoes keep it alive. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/list.h"

struct ofconn;
struct ofp_header;
struct ofproto;

struct held_barriers {
    struct ovs_list replies;
    size_t n;
};

void held_barriers_init(struct held_barriers *);
void held_barriers_destroy(struct held_barriers *);

bool held_barriers_hold(struct held_barriers *, const struct ofp_header *,
                        long long int until, uint64_t ticket);
bool held_barriers_are_full(const struct held_barriers *);
void held_barriers_run(struct held_barriers *, struct ofconn *,
                       long long int latest);
void held_barriers_wait(const struct held_barriers *, struct ofproto *);

struct ofpbuf *barrier_reply_create(const struct ofp_header *request);

#endif /* ofproto-batch/intake/held-barriers.h */
