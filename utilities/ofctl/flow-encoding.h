/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_ENCODING_H
#define UTILITIES_FLOW_ENCODING_H 1

/* Sending a dump's flows in the protocol that they were dumped in.
 *
 * The parser says which protocols can carry a flow, and errs on the safe side.
 * A switch lists more than that.  Above all, Open vSwitch lists and accepts
 * OXM matches even in OpenFlow 1.1, whose own match has few fields. */

#include <stdbool.h>

#include "openvswitch/ofp-protocol.h"

struct flow_file;
struct flow_findings;
struct ofputil_flow_mod;

enum ofputil_protocol flow_encoding_protocols(const struct flow_file *,
                                              enum ofputil_protocol allowed);
struct ofpbuf *flow_encode(const struct ofputil_flow_mod *,
                           enum ofputil_protocol, bool may_use_oxm);
void flow_encoding_check(const struct flow_file *, enum ofputil_protocol,
                         struct flow_findings *);

#endif /* utilities/ofctl/flow-encoding.h */
