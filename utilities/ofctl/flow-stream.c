/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-stream.h"

#include <errno.h>

#include "openvswitch/ofp-bundle.h"
#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/common/progress.h"

#define WRITE_SIZE (32 * 1024)
#define BUNDLE_FLAGS (OFPBF_ORDERED | OFPBF_ATOMIC)

/* The most that wrapping a message for a bundle adds to its length. */
#define BUNDLE_OVERHEAD(VERSION) ((VERSION) == OFP13_VERSION ? 24 : 16)

struct flow_origin {
    ovs_be32 xid;
    int line;                   /* 0 if it comes from no line of the file. */
    enum ofptype type;
};

static ovs_be32
msg_xid(const struct ofpbuf *msg)
{
    const struct ofp_header *oh = msg->data;

    return oh->xid;
}

static bool
msg_is_type(const struct ofpbuf *msg, enum ofptype wanted)
{
    enum ofptype type;

    return !ofptype_decode(&type, msg->data) && type == wanted;
}

/* For a message of ours, whose header need not have its length yet. */
static enum ofptype
request_type(const struct ofpbuf *msg)
{
    enum ofpraw raw;
    enum ofperr error = ofpraw_decode_partial(&raw, msg->data, msg->size);

    ovs_assert(!error);
    return ofptype_from_ofpraw(raw);
}

static const char *
type_to_noun(enum ofptype type)
{
    return (type == OFPTYPE_GROUP_MOD ? "group"
            : type == OFPTYPE_PACKET_OUT ? "packet"
            : "flow");
}

/* Returns a line of text that puts 'problem' down to 'line' of the file. */
static char *
format_blame(const struct flow_stream *s, int line, const char *problem)
{
    return (!s->file_name ? xasprintf("%s: %s\n", program_name, problem)
            : line ? xasprintf("%s: %s:%d: %s\n", program_name, s->file_name,
                               line, problem)
            : xasprintf("%s: %s: deleting a flow that is not in the file: "
                        "%s\n", program_name, s->file_name, problem));
}

/* Returns the message that has 'xid'.  Errors tend to come in order. */
static const struct flow_origin *
find_origin(struct flow_stream *s, ovs_be32 xid)
{
    for (size_t i = 0; i < s->n_sent; i++) {
        size_t index = (s->last_blamed + i) % s->n_sent;

        if (s->origins[index].xid == xid) {
            s->last_blamed = index;
            return &s->origins[index];
        }
    }
    return NULL;
}

/* Takes ownership of 'msg', which is not the reply that is being waited for,
 * and keeps it if it is an error that concerns the stream. */
static void
absorb(struct flow_stream *s, struct ofpbuf *msg)
{
    bool is_error = msg_is_type(msg, OFPTYPE_ERROR);
    const struct flow_origin *origin = (is_error ? find_origin(s, msg_xid(msg))
                                        : NULL);
    bool dry_run = s->mode == FLOW_STREAM_DRY_RUN;

    if (origin && (s->file_name || dry_run)) {
        char *problem = xasprintf(
            "the switch %s this %s (%s)",
            dry_run ? "would reject" : "rejected", type_to_noun(origin->type),
            ofperr_to_string(ofperr_decode_msg(msg->data, NULL)));

        ds_put_and_free_cstr(&s->blame,
                             format_blame(s, origin->line, problem));
        free(problem);
    }

    if (origin || (is_error && s->mode == FLOW_STREAM_BUNDLE)) {
        ovs_list_push_back(&s->errors, &msg->list_node);
    } else {
        ofpbuf_delete(msg);
    }
}

static void
absorb_available(struct flow_stream *s)
{
    struct ofpbuf *msg;
    int error;

    while (!(error = vconn_recv(s->vconn, &msg))) {
        absorb(s, msg);
    }
    s->status = error == EAGAIN ? 0 : error;
}

/* Keeps reading while it waits, because a switch whose replies back up stops
 * reading too. */
static void
flush(struct flow_stream *s)
{
    while (s->unsent && !s->status) {
        s->status = vconn_send_multiple(s->vconn, s->unsent);
        if (!s->status) {
            s->unsent = NULL;
        } else if (s->status == EAGAIN) {
            vconn_run(s->vconn);
            absorb_available(s);

            vconn_run_wait(s->vconn);
            vconn_send_wait(s->vconn);
            vconn_recv_wait(s->vconn);
            poll_block();
        }
    }
    progress_update(s->activity, s->n_sent, s->n_total);
}

/* Takes ownership of 'msg'. */
static void
enqueue(struct flow_stream *s, struct ofpbuf *msg)
{
    if (!s->unsent) {
        s->unsent = ofpbuf_new(s->mode == FLOW_STREAM_LOCKSTEP ? 0
                               : 2 * WRITE_SIZE);
    }
    ofpmsg_update_length(msg);
    ofpbuf_put(s->unsent, msg->data, msg->size);
    ofpbuf_delete(msg);
}

/* Sends 'request' and all that precedes it.  Returns the reply, or NULL if the
 * connection fails. */
static struct ofpbuf *
transact(struct flow_stream *s, struct ofpbuf *request)
{
    ovs_be32 xid = msg_xid(request);

    enqueue(s, request);
    flush(s);
    while (!s->status) {
        struct ofpbuf *reply;

        s->status = vconn_recv_block(s->vconn, &reply);
        if (!s->status) {
            if (msg_xid(reply) == xid) {
                return reply;
            }
            absorb(s, reply);
        }
    }
    return NULL;
}

static void
barrier(struct flow_stream *s)
{
    enum ofp_version version = vconn_get_version(s->vconn);

    ofpbuf_delete(transact(s, ofputil_encode_barrier_request(version)));
}

static void
bundle_control(struct flow_stream *s, uint16_t type)
{
    struct ofputil_bundle_ctrl_msg bc = {
        .type = type,
        .flags = BUNDLE_FLAGS,
    };
    struct ofpbuf *reply = transact(s, ofputil_encode_bundle_ctrl_request(
                                           vconn_get_version(s->vconn), &bc));
    if (reply) {
        if (!msg_is_type(reply, OFPTYPE_BUNDLE_CONTROL)
            || ofputil_decode_bundle_ctrl(reply->data, &bc)
            || bc.bundle_id || bc.type != type + 1) {
            s->status = EPROTO;
        }
        absorb(s, reply);
    }
}

static bool
switch_stops_on_error(struct flow_stream *s, enum stop_on_error_scope scope)
{
    enum ofp_version version = vconn_get_version(s->vconn);
    struct ofpbuf *reply = transact(s, stop_on_error_encode_request(version,
                                                                    scope));
    bool agreed = reply && stop_on_error_is_reply(reply->data, scope);

    ofpbuf_delete(reply);
    return agreed;
}

/* Prepares 's' to send about 'n_messages' on 'vconn'.  They come from
 * 'file_name', if that is nonnull.  Unless they form a 'bundle', they must be
 * within 'scope'.  STOP_DRY_RUN makes a dry run, even of a bundle. */
void
flow_stream_init(struct flow_stream *s, struct vconn *vconn,
                 const char *file_name, size_t n_messages, bool bundle,
                 enum stop_on_error_scope scope)
{
    memset(s, 0, sizeof *s);
    ovs_list_init(&s->errors);
    ovs_list_init(&s->requests);
    ds_init(&s->blame);
    ds_init(&s->bundled);
    s->vconn = vconn;
    s->file_name = file_name;
    s->activity = (scope == STOP_GROUP_MODS ? "Sending messages"
                   : "Sending flows");
    s->mode = bundle ? FLOW_STREAM_BUNDLE : FLOW_STREAM_LOCKSTEP;
    s->origins = xcalloc(n_messages, sizeof *s->origins);
    s->n_total = n_messages;
    s->max_size = UINT16_MAX - (bundle
                                ? BUNDLE_OVERHEAD(vconn_get_version(vconn))
                                : 0);

    if (scope == STOP_DRY_RUN) {
        s->mode = FLOW_STREAM_DRY_RUN;
        s->unchecked = !switch_stops_on_error(s, scope);
    } else if (bundle) {
        bundle_control(s, OFPBCT_OPEN_REQUEST);
    } else if (n_messages > 1 && switch_stops_on_error(s, scope)) {
        s->mode = FLOW_STREAM_PIPELINED;
    }
}

void
flow_stream_destroy(struct flow_stream *s)
{
    ofpbuf_list_delete(&s->errors);
    ofpbuf_list_delete(&s->requests);
    ds_destroy(&s->blame);
    ds_destroy(&s->bundled);
    ofpbuf_delete(s->unsent);
    free(s->origins);
    free(s->too_long);
}

/* A bundle or a dry run goes on after an error, to report all of them. */
static bool
is_stopped(const struct flow_stream *s)
{
    return (s->status || s->too_long
            || (s->mode != FLOW_STREAM_BUNDLE && s->mode != FLOW_STREAM_DRY_RUN
                && !ovs_list_is_empty(&s->errors)));
}

/* Returns true if 'msg', from 'line', is to be sent in a dry run. */
static bool
admit_to_dry_run(struct flow_stream *s, const struct ofpbuf *msg, int line)
{
    if (s->too_long) {
        ds_put_and_free_cstr(&s->blame, s->too_long);
        s->too_long = NULL;
        return false;
    } else if (s->unchecked) {
        return false;
    }

    s->n_bytes += msg->size;
    if (s->n_bytes > DRY_RUN_MAX_BYTES) {
        progress_clear();
        fputs(format_blame(s, line, "a dry run takes at most 512 MiB of "
                           "Flow-Mods"), stderr);
        exit(EXIT_FAILURE);
    }
    return true;
}

/* Sends 'msg', from 'line' of the file, and takes ownership of it.
 * Returns false if there is no point in sending more. */
bool
flow_stream_send(struct flow_stream *s, struct ofpbuf *msg, int line)
{
    enum ofp_version version = vconn_get_version(s->vconn);
    bool bundle = s->mode == FLOW_STREAM_BUNDLE;
    enum ofptype type = request_type(msg);

    if (!is_stopped(s) && msg->size > s->max_size) {
        char *problem = xasprintf("%s does not fit in the 65535 bytes of an "
                                  "OpenFlow message", type_to_noun(type));

        s->too_long = format_blame(s, line, problem);
        free(problem);
    }
    if ((s->mode == FLOW_STREAM_DRY_RUN && !admit_to_dry_run(s, msg, line))
        || is_stopped(s)) {
        ofpbuf_delete(msg);
        return !is_stopped(s);
    }

    if (s->n_sent == s->n_total) {
        s->origins = xrealloc(s->origins, ++s->n_total * sizeof *s->origins);
    }
    s->origins[s->n_sent++] = (struct flow_origin) {
        .xid = msg_xid(msg),
        .line = line,
        .type = type,
    };
    if (bundle) {
        struct ofputil_bundle_add_msg bam = {
            .flags = BUNDLE_FLAGS,
            .msg = msg->data,
        };

        ofpmsg_update_length(msg);
        ds_put_buffer(&s->bundled, msg->data, msg->size);
        enqueue(s, ofputil_encode_bundle_add(version, &bam));
        ofpbuf_delete(msg);
    } else {
        enqueue(s, msg);
    }

    if (s->mode == FLOW_STREAM_LOCKSTEP) {
        barrier(s);
    } else if (s->unsent->size >= WRITE_SIZE) {
        flush(s);
        if (!s->status) {
            absorb_available(s);
        }
    }
    return !is_stopped(s);
}

/* Turns 's->bundled' into 's->requests'. */
static void
list_requests(struct flow_stream *s)
{
    for (size_t offset = 0; offset < s->bundled.length;) {
        const char *bytes = &s->bundled.string[offset];
        struct ofp_header oh;

        memcpy(&oh, bytes, sizeof oh);

        struct ofpbuf *msg = ofpbuf_clone_data(bytes, ntohs(oh.length));
        ovs_list_push_back(&s->requests, &msg->list_node);
        offset += msg->size;
    }
}

/* Waits until the switch has dealt with everything.  Returns a positive errno
 * value or EOF if the connection or the bundle failed, otherwise 0.  Either
 * way, a nonempty 's->errors' or 's->blame' tells of messages that failed. */
int
flow_stream_finish(struct flow_stream *s)
{
    if (s->mode != FLOW_STREAM_LOCKSTEP) {
        barrier(s);
    }

    bool rejected = !ovs_list_is_empty(&s->errors);
    if (s->mode == FLOW_STREAM_BUNDLE) {
        if (rejected || s->too_long) {
            bundle_control(s, OFPBCT_DISCARD_REQUEST);
            s->status = s->status ? s->status : EPROTO;
        } else {
            bundle_control(s, OFPBCT_COMMIT_REQUEST);
        }
        if (!ovs_list_is_empty(&s->errors)) {
            list_requests(s);
        }
    }
    if (s->too_long && (!rejected || s->mode == FLOW_STREAM_BUNDLE)) {
        ds_put_cstr(&s->blame, s->too_long);
    }

    progress_clear();
    return s->status;
}
