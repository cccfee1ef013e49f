/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OUTBOX_H
#define UTILITIES_OUTBOX_H 1

/* The requests that a switch has yet to confirm.
 *
 * An error message quotes only the start of its request, so this keeps each
 * request whole, under its transaction ID, until the reply to a later barrier.
 * It also gathers their bytes, so that many go out in one system call. */

#include "openvswitch/types.h"

struct ofpbuf;

struct outbox_slot {
    struct ofpbuf *request;
    uint64_t tag;               /* The sender's note of the cause. */
};

struct outbox {
    /* 'slots[xid & mask]' holds a request if 'xid' is in [oldest, next). */
    struct outbox_slot *slots;
    uint32_t mask;
    uint32_t oldest, next;

    struct ofpbuf *unsent;      /* Requests back to back, or NULL. */
};

void outbox_init(struct outbox *);
void outbox_destroy(struct outbox *);
void outbox_clear(struct outbox *);

void outbox_put(struct outbox *, struct ofpbuf *request, uint64_t tag);
struct ofpbuf *outbox_take_unsent(struct outbox *);

const struct outbox_slot *outbox_find(const struct outbox *, ovs_be32 xid);
void outbox_confirm(struct outbox *, ovs_be32 xid);

static inline size_t
outbox_count(const struct outbox *outbox)
{
    return outbox->next - outbox->oldest;
}

#endif /* utilities/controller/outbox.h */
