/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_STOP_ON_ERROR_H
#define OFPROTO_BATCH_STOP_ON_ERROR_H 1

/* The "stop on error" handshake.
 *
 * "ovs-ofctl add-flows" promises that no flow is installed after one that the
 * switch rejects.  In plain OpenFlow that takes a round trip for each flow.  A
 * client that wants to stream asks the switch instead to ignore every Flow-Mod
 * and Group-Mod on the connection that follows the first one to fail.
 *
 * The request is an echo request with a fixed payload, and a switch agrees by
 * replying with a different one.  Every other switch just echoes the request,
 * whereas an unknown vendor message would make it log a warning or hang up.
 *
 * Older releases of our switch stop only Flow-Mods.  A client that has
 * Group-Mods to send asks with a second payload, which those just echo.
 *
 * A third payload asks the switch to stop every Flow-Mod, failure or not, and
 * only report what they would do.  See dry-run.h. */

#include <stdbool.h>

#include "openflow/openflow.h"

/* What the client is going to send. */
enum stop_on_error_scope {
    STOP_FLOW_MODS,
    STOP_GROUP_MODS,            /* And Flow-Mods. */
    STOP_DRY_RUN,               /* Flow-Mods that must have no effect. */
};

/* The most that a dry run's Flow-Mods may take.  Documentation/limits.rst
 * states this. */
#define DRY_RUN_MAX_BYTES (512 * 1024 * 1024)

struct ofpbuf *stop_on_error_encode_request(enum ofp_version,
                                            enum stop_on_error_scope);
bool stop_on_error_is_request(const struct ofp_header *echo_request);
bool stop_on_error_is_dry_run(const struct ofp_header *echo_request);

struct ofpbuf *stop_on_error_encode_reply(const struct ofp_header *request);
bool stop_on_error_is_reply(const struct ofp_header *,
                            enum stop_on_error_scope);

#endif /* ofproto-batch/intake/stop-on-error.h */
