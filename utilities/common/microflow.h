/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MICROFLOW_H
#define UTILITIES_MICROFLOW_H 1

/* Writes a packet's headers in the syntax of "ovs-appctl ofproto/trace".
 *
 * flow_format() will not do, because parse_ofp_exact_flow() refuses some of
 * its output, such as "udp,tp_src=53". */

#include <sys/types.h>
#include <netinet/in.h>
#include <stdbool.h>

struct ds;
struct flow;

bool microflow_format(const struct flow *, struct ds *);

static inline bool
ip_proto_has_ports(int nw_proto)
{
    return (nw_proto == IPPROTO_TCP || nw_proto == IPPROTO_UDP
            || nw_proto == IPPROTO_SCTP);
}

#endif /* utilities/common/microflow.h */
