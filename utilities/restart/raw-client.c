/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/restart/raw-client.h"

#include <errno.h>

#include "dirs.h"
#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/poll-loop.h"
#include "socket-util.h"
#include "stream.h"
#include "util.h"

/* Every request has this, so that the start of a reply can be recognized. */
#define XID 0x6f767362

/* An echo request may come among the replies, as an oversize notice does. */
#define ECHO_TYPE 2

#define READ_SIZE ((size_t) 256 * 1024)

static void
send_all(struct raw_client *c, const struct ofpbuf *b)
{
    for (size_t n_sent = 0; n_sent < b->size;) {
        int n = stream_send(c->stream, (const char *) b->data + n_sent,
                            b->size - n_sent);

        if (n == -EAGAIN) {
            stream_send_wait(c->stream);
            poll_block();
        } else if (n < 0) {
            ovs_fatal(-n, "talking to %s", c->bridge);
        } else {
            n_sent += n;
        }
    }
}

/* Appends from 1 to 'max' bytes to 'b'. */
static void
receive_some(struct raw_client *c, struct ofpbuf *b, size_t max)
{
    int n;

    if (ofpbuf_tailroom(b) < max) {
        ofpbuf_prealloc_tailroom(b, max + b->size);
    }
    while ((n = stream_recv(c->stream, ofpbuf_tail(b), max)) == -EAGAIN) {
        stream_recv_wait(c->stream);
        poll_block();
    }
    if (n <= 0) {
        ovs_fatal(n ? -n : EOF, "talking to %s", c->bridge);
    }
    b->size += n;
}

static void
exchange_hellos(struct raw_client *c, uint32_t versions)
{
    struct ofpbuf *hello = ofputil_encode_hello(versions);
    size_t length = sizeof(struct ofp_header);

    ofpmsg_update_length(hello);
    send_all(c, hello);

    ofpbuf_clear(hello);
    while (hello->size < length) {
        receive_some(c, hello, length - hello->size);
        if (hello->size == sizeof(struct ofp_header)) {
            length = ntohs(((const struct ofp_header *) hello->data)->length);
        }
    }
    if (length < sizeof(struct ofp_header)
        || !ofputil_decode_hello(hello->data, &c->allowed_versions)
        || !(c->allowed_versions & versions)) {
        ovs_fatal(0, "%s: version negotiation failed", c->bridge);
    }
    c->version = leftmost_1bit_idx(c->allowed_versions & versions);
    ofpbuf_delete(hello);
}

/* Connects 'c' to 'bridge', in the highest of the 'versions' that it has. */
void
raw_client_open(struct raw_client *c, const char *bridge, uint32_t versions)
{
    char *name = xasprintf("unix:%s/%s.mgmt", ovs_rundir(), bridge);
    int error = stream_open_block(stream_open(name, &c->stream, DSCP_DEFAULT),
                                  -1, &c->stream);

    if (error) {
        ovs_fatal(error, "%s: failed to open socket", bridge);
    }
    free(name);
    c->bridge = bridge;
    ofpbuf_init(&c->requests, 0);
    exchange_hellos(c, versions);
}

void
raw_client_close(struct raw_client *c)
{
    stream_close(c->stream);
    ofpbuf_uninit(&c->requests);
}

/* Takes ownership of 'request', for raw_client_collect() to send. */
void
raw_client_queue(struct raw_client *c, struct ofpbuf *request)
{
    struct ofp_header *oh = request->data;

    oh->xid = htonl(XID);
    ofpmsg_update_length(request);
    ofpbuf_put(&c->requests, request->data, request->size);
    ofpbuf_delete(request);
}

static bool
starts_reply(const struct raw_client *c, const struct ofpbuf *b, size_t offset)
{
    struct ofp_header oh;

    memcpy(&oh, ofpbuf_at_assert(b, offset, sizeof oh), sizeof oh);
    return (oh.version == c->version
            && (oh.xid == htonl(XID) || (!oh.xid && oh.type == ECHO_TYPE)));
}

/* Returns the true length of the first message in 'b', which has another. */
static size_t
measure_reply(const struct raw_client *c, const struct ofpbuf *b)
{
    struct ofp_header oh;

    memcpy(&oh, b->data, sizeof oh);
    for (size_t length = ntohs(oh.length); length + sizeof oh <= b->size;
         length += UINT16_MAX + 1) {
        if (length >= sizeof oh && starts_reply(c, b, length)) {
            return length;
        }
    }
    ovs_fatal(0, "%s: received a malformed reply", c->bridge);
}

/* Sends the queued requests, and initializes 'replies' with the "struct
 * ofpbuf"s that come back, for the caller to free.  Go by their sizes, not by
 * their headers.  Exits if one is an error. */
void
raw_client_collect(struct raw_client *c, struct ovs_list *replies)
{
    struct ofpbuf *barrier = ofputil_encode_barrier_request(c->version);
    struct ofpbuf *end = ofpraw_alloc_xid(c->version == OFP10_VERSION
                                          ? OFPRAW_OFPT10_BARRIER_REPLY
                                          : OFPRAW_OFPT11_BARRIER_REPLY,
                                          c->version, htonl(XID), 0);
    struct ofpbuf in;

    raw_client_queue(c, barrier);
    send_all(c, &c->requests);
    ofpbuf_clear(&c->requests);

    ofpmsg_update_length(end);
    ofpbuf_init(&in, 0);
    while (in.size < end->size
           || memcmp((char *) ofpbuf_tail(&in) - end->size, end->data,
                     end->size) != 0) {
        receive_some(c, &in, READ_SIZE);
    }

    ovs_list_init(replies);
    while (in.size > end->size) {
        size_t length = measure_reply(c, &in);
        struct ofpbuf *reply = ofpbuf_clone_data(ofpbuf_pull(&in, length),
                                                 length);
        enum ofpraw raw;

        if (((const struct ofp_header *) reply->data)->type == ECHO_TYPE) {
            ofpbuf_delete(reply);
            continue;
        }
        if (!ofpraw_decode_partial(&raw, reply->data, reply->size)
            && ofptype_from_ofpraw(raw) == OFPTYPE_ERROR) {
            ovs_fatal(0, "%s: the switch refused a request (%s)", c->bridge,
                      ofperr_to_string(ofperr_decode_msg(reply->data, NULL)));
        }
        ovs_list_push_back(replies, &reply->list_node);
    }
    ofpbuf_uninit(&in);
    ofpbuf_delete(end);
}

/* Queues 'request', and collects the 'replies'. */
void
raw_client_ask(struct raw_client *c, struct ofpbuf *request,
               struct ovs_list *replies)
{
    raw_client_queue(c, request);
    raw_client_collect(c, replies);
}
