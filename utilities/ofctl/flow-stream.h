/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_STREAM_H
#define UTILITIES_FLOW_STREAM_H 1

/* Sends a sequence of Flow-Mods or Group-Mods to a switch, many to a system
 * call.  A bundle may also have packet-outs.
 *
 * Without a bundle, the switch applies them up to the first that it rejects,
 * and none after that.  If it agrees to see to this (see stop-on-error.h), the
 * stream does not wait for it until the end.  Otherwise, the stream waits for
 * a barrier reply after each message.
 *
 * With a bundle, the switch applies all of them or none.
 *
 * In a dry run, the switch applies none, and tells of each that it would
 * reject.  If it does not agree to that, the stream sends it none. */

#include <stdbool.h>

#include "ofproto-batch/intake/stop-on-error.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/list.h"

struct ofpbuf;
struct vconn;

struct flow_stream {
    /* Results, valid after flow_stream_finish(). */
    struct ovs_list errors;     /* The switch's error replies. */
    struct ovs_list requests;   /* With a bundle that has 'errors', its
                                 * messages. */
    struct ds blame;            /* A line of text for each bad message. */
    bool unchecked;             /* A dry run that the switch cannot do. */

    /* Private. */
    struct vconn *vconn;
    const char *file_name;
    const char *activity;       /* Shown with the progress. */
    enum {
        FLOW_STREAM_LOCKSTEP,
        FLOW_STREAM_PIPELINED,
        FLOW_STREAM_BUNDLE,
        FLOW_STREAM_DRY_RUN,
    } mode;
    size_t max_size;            /* Of one message. */
    size_t n_bytes;             /* Sent in a dry run. */
    int status;                 /* 0, or why the connection is unusable. */
    struct ofpbuf *unsent;

    struct flow_origin *origins; /* One for each message sent. */
    size_t n_sent, n_total;
    struct ds bundled;          /* With a bundle, the bytes of each. */
    size_t last_blamed;         /* Where to resume searching 'origins'. */
    char *too_long;             /* About a message that could not be sent. */
};

void flow_stream_init(struct flow_stream *, struct vconn *,
                      const char *file_name, size_t n_messages, bool bundle,
                      enum stop_on_error_scope);
void flow_stream_destroy(struct flow_stream *);

bool flow_stream_send(struct flow_stream *, struct ofpbuf *, int line);
int flow_stream_finish(struct flow_stream *);

#endif /* utilities/ofctl/flow-stream.h */
