/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/outbox.h"

#include <arpa/inet.h>

#include "openflow/openflow.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

#define MIN_SLOTS 64

void
outbox_init(struct outbox *outbox)
{
    *outbox = (struct outbox) {
        .slots = xmalloc(MIN_SLOTS * sizeof *outbox->slots),
        .mask = MIN_SLOTS - 1,
        .oldest = 1,
        .next = 1,
    };
}

void
outbox_destroy(struct outbox *outbox)
{
    outbox_clear(outbox);
    free(outbox->slots);
}

static void
drop_before(struct outbox *outbox, uint32_t xid)
{
    for (; outbox->oldest != xid; outbox->oldest++) {
        ofpbuf_delete(outbox->slots[outbox->oldest & outbox->mask].request);
    }
}

void
outbox_clear(struct outbox *outbox)
{
    drop_before(outbox, outbox->next);
    ofpbuf_delete(outbox_take_unsent(outbox));
}

static void
grow(struct outbox *outbox)
{
    uint32_t mask = outbox->mask * 2 + 1;
    struct outbox_slot *slots = xmalloc((mask + (size_t) 1) * sizeof *slots);

    for (uint32_t xid = outbox->oldest; xid != outbox->next; xid++) {
        slots[xid & mask] = outbox->slots[xid & outbox->mask];
    }
    free(outbox->slots);
    outbox->slots = slots;
    outbox->mask = mask;
}

/* Takes ownership of 'request', and gives it the next transaction ID. */
void
outbox_put(struct outbox *outbox, struct ofpbuf *request, uint64_t tag)
{
    struct ofp_header *oh = request->data;

    if (outbox_count(outbox) > outbox->mask) {
        grow(outbox);
    }
    oh->xid = htonl(outbox->next);
    ofpmsg_update_length(request);
    outbox->slots[outbox->next++ & outbox->mask]
        = (struct outbox_slot) { request, tag };

    if (!outbox->unsent) {
        outbox->unsent = ofpbuf_new(request->size);
    }
    /* On its own, an ofpbuf grows by only a little at a time. */
    if (ofpbuf_tailroom(outbox->unsent) < request->size) {
        ofpbuf_prealloc_tailroom(outbox->unsent,
                                 outbox->unsent->size + request->size);
    }
    ofpbuf_put(outbox->unsent, request->data, request->size);
}

/* Returns the requests put since the last call, or NULL if there are none. */
struct ofpbuf *
outbox_take_unsent(struct outbox *outbox)
{
    struct ofpbuf *unsent = outbox->unsent;

    outbox->unsent = NULL;
    return unsent;
}

const struct outbox_slot *
outbox_find(const struct outbox *outbox, ovs_be32 xid)
{
    return (ntohl(xid) - outbox->oldest < outbox_count(outbox)
            ? &outbox->slots[ntohl(xid) & outbox->mask]
            : NULL);
}

/* Drops the requests up to and including 'xid', which must be there. */
void
outbox_confirm(struct outbox *outbox, ovs_be32 xid)
{
    drop_before(outbox, ntohl(xid) + 1);
}
