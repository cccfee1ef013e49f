/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/held-barriers.h"

#include "ofproto-batch/followers/megaflows/bridge-megaflows.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"

#define MAX_HELD 10000

struct held_reply {
    struct ovs_list node;
    struct ofpbuf *msg;
    long long int due;
    uint64_t ticket;            /* For the datapath to catch up, or 0. */
};

void
held_barriers_init(struct held_barriers *h)
{
    ovs_list_init(&h->replies);
    h->n = 0;
}

void
held_barriers_destroy(struct held_barriers *h)
{
    struct held_reply *reply;

    LIST_FOR_EACH_SAFE (reply, node, &h->replies) {
        ofpbuf_delete(reply->msg);
        free(reply);
    }
}

/* Returns the reply to barrier 'request', for the caller to send. */
struct ofpbuf *
barrier_reply_create(const struct ofp_header *request)
{
    return ofpraw_alloc_reply(request->version == OFP10_VERSION
                              ? OFPRAW_OFPT10_BARRIER_REPLY
                              : OFPRAW_OFPT11_BARRIER_REPLY, request, 0);
}

/* Returns true if it will answer barrier 'request' itself, at time_msec()
 * 'until' or later, and once the pass for 'ticket' is done, unless that is 0.
 * Returns false if the caller should answer now. */
bool
held_barriers_hold(struct held_barriers *h, const struct ofp_header *request,
                   long long int until, uint64_t ticket)
{
    if (!h->n && until <= time_msec() && !ticket) {
        return false;
    }

    struct held_reply *reply = xmalloc(sizeof *reply);
    reply->msg = barrier_reply_create(request);
    reply->due = until;
    reply->ticket = ticket;
    ovs_list_push_back(&h->replies, &reply->node);
    h->n++;
    return true;
}

/* Returns true if the connection must not be read for now. */
bool
held_barriers_are_full(const struct held_barriers *h)
{
    return h->n >= MAX_HELD;
}

/* Sends the replies that are due.  None is due after 'latest'. */
void
held_barriers_run(struct held_barriers *h, struct ofconn *ofconn,
                  long long int latest)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    struct held_reply *reply;

    LIST_FOR_EACH_SAFE (reply, node, &h->replies) {
        if (reply->ticket && megaflows_pass_is_done(ofproto, reply->ticket)) {
            reply->ticket = 0;
        }
        if (reply->ticket || MIN(reply->due, latest) > time_msec()) {
            break;
        }
        ofconn_send_reply(ofconn, reply->msg);
        ovs_list_remove(&reply->node);
        free(reply);
        h->n--;
    }
}

/* Makes poll_block() wake up when held_barriers_run() has work. */
void
held_barriers_wait(const struct held_barriers *h, struct ofproto *ofproto)
{
    if (h->n) {
        const struct held_reply *first
            = CONTAINER_OF(ovs_list_front(&h->replies), struct held_reply,
                           node);

        if (first->ticket) {
            megaflows_wait_for_pass(ofproto, first->ticket);
        } else {
            poll_timer_wait_until(first->due);
        }
    }
}
