/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/stop-on-error.h"

#include <arpa/inet.h>
#include <string.h>

#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"

static const char request_payload[] = "ovs-batch: stop on error?";
static const char reply_payload[] = "ovs-batch: stop on error!";

static bool
has_payload(const struct ofp_header *oh, const char *payload)
{
    return (ntohs(oh->length) == sizeof *oh + strlen(payload)
            && !memcmp(oh + 1, payload, strlen(payload)));
}

struct ofpbuf *
stop_on_error_encode_request(enum ofp_version version)
{
    struct ofpbuf *msg = ofputil_encode_echo_request(version);

    ofpbuf_put(msg, request_payload, strlen(request_payload));
    return msg;
}

bool
stop_on_error_is_request(const struct ofp_header *echo_request)
{
    return has_payload(echo_request, request_payload);
}

struct ofpbuf *
stop_on_error_encode_reply(const struct ofp_header *request)
{
    struct ofpbuf *msg = ofpraw_alloc_reply(OFPRAW_OFPT_ECHO_REPLY, request,
                                            strlen(reply_payload));

    ofpbuf_put(msg, reply_payload, strlen(reply_payload));
    return msg;
}

bool
stop_on_error_is_reply(const struct ofp_header *oh)
{
    return has_payload(oh, reply_payload);
}
