/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PACKET_REPORT_H
#define UTILITIES_PACKET_REPORT_H 1

/* A packet that a switch sent to its controller, and the way back. */

#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-packet.h"

struct ofpact;
struct switch_info;

struct packet_report {
    struct ofputil_packet_in pin; /* Points into the message. */
    size_t total_len;           /* 'pin' may have only the start. */
    uint32_t buffer_id;

    struct flow flow;           /* What the switch's tables matched on. */
};

enum ofperr packet_report_decode(struct packet_report *,
                                 const struct ofp_header *,
                                 const struct switch_info *);

struct ofpbuf *packet_report_encode_out(const struct packet_report *,
                                        const struct ofpact *,
                                        size_t ofpacts_len,
                                        const struct switch_info *,
                                        bool *is_replay);
struct ofpbuf *packet_out_to_replay(const struct ofpbuf *packet_out,
                                    enum ofputil_protocol);

#endif /* utilities/controller/packet-report.h */
