/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/stop-on-error.h"

#include <arpa/inet.h>
#include <string.h>

#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

static const struct handshake {
    const char *request;
    const char *reply;
} handshakes[] = {
    [STOP_FLOW_MODS] = { "ovs-batch: stop on error?",
                         "ovs-batch: stop on error!" },
    [STOP_GROUP_MODS] = { "ovs-batch: stop groups on error?",
                          "ovs-batch: stop groups on error!" },
    [STOP_DRY_RUN] = { "ovs-batch: dry run?", "ovs-batch: dry run!" },
};

static bool
has_payload(const struct ofp_header *oh, const char *payload)
{
    return (ntohs(oh->length) == sizeof *oh + strlen(payload)
            && !memcmp(oh + 1, payload, strlen(payload)));
}

static const struct handshake *
find_handshake(const struct ofp_header *echo_request)
{
    for (size_t i = 0; i < ARRAY_SIZE(handshakes); i++) {
        if (has_payload(echo_request, handshakes[i].request)) {
            return &handshakes[i];
        }
    }
    return NULL;
}

struct ofpbuf *
stop_on_error_encode_request(enum ofp_version version,
                             enum stop_on_error_scope scope)
{
    struct ofpbuf *msg = ofputil_encode_echo_request(version);
    const char *payload = handshakes[scope].request;

    ofpbuf_put(msg, payload, strlen(payload));
    return msg;
}

bool
stop_on_error_is_request(const struct ofp_header *echo_request)
{
    return find_handshake(echo_request) != NULL;
}

/* Returns true if 'echo_request' asks for STOP_DRY_RUN. */
bool
stop_on_error_is_dry_run(const struct ofp_header *echo_request)
{
    return find_handshake(echo_request) == &handshakes[STOP_DRY_RUN];
}

/* Returns the reply that agrees to 'request', for which
 * stop_on_error_is_request() must be true. */
struct ofpbuf *
stop_on_error_encode_reply(const struct ofp_header *request)
{
    const char *payload = find_handshake(request)->reply;
    struct ofpbuf *msg = ofpraw_alloc_reply(OFPRAW_OFPT_ECHO_REPLY, request,
                                            strlen(payload));

    ofpbuf_put(msg, payload, strlen(payload));
    return msg;
}

/* Returns true if 'oh' agrees to a request for 'scope'. */
bool
stop_on_error_is_reply(const struct ofp_header *oh,
                       enum stop_on_error_scope scope)
{
    return has_payload(oh, handshakes[scope].reply);
}
