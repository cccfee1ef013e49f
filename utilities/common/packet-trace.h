/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PACKET_TRACE_H
#define UTILITIES_PACKET_TRACE_H 1

/* Reads and writes packet traces: a time and a struct flow for each packet.
 *
 * A trace is a capture in pcap or pcapng, or text.  Either may be in gzip, and
 * may come through a pipe.  Text has one packet a line, in any of these forms:
 *
 *     SECONDS MICROFLOW
 *     MICROFLOW
 *     SRC DST SPORT DPORT PROTOCOL [[FLAGS] FILTER]
 *
 * MICROFLOW is in the OpenFlow syntax of "ovs-appctl ofproto/trace".  The last
 * form, all in decimal, is from ClassBench's trace_generator.  A line without
 * a time has that of the packet before it, or 0.  As in real captures, times
 * need not be in order.
 *
 *     struct packet_trace_reader *reader = packet_trace_open(name);
 *     struct trace_packet packet;
 *
 *     while (packet_trace_read(reader, &packet)) {
 *         ...
 *     }
 *     return packet_trace_close(reader);
 *
 * After an error there are no more packets, and packet_trace_close() returns
 * the message.  A captured packet that cannot be used is no error: it is left
 * out and counted, and packet_trace_close() warns of it. */

#include <stdbool.h>
#include <stdio.h>

#include "openvswitch/compiler.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/flow.h"

struct mf_field;

/* A pcap file has 32 bits for the seconds. */
#define PACKET_TRACE_MAX_SECONDS UINT32_MAX

/* For a packet whose source gives none. */
#define PACKET_TRACE_TTL 64

struct trace_packet {
    long long int usec;
    uint32_t size;              /* As an Ethernet frame, or 0 if unknown. */
    struct flow flow;           /* 'in_port' is OFPP_NONE if unknown. */
};

struct packet_trace_reader *packet_trace_open(const char *name);
bool packet_trace_read(struct packet_trace_reader *, struct trace_packet *);
char *packet_trace_close(struct packet_trace_reader *) OVS_WARN_UNUSED_RESULT;

bool packet_trace_lacks(const struct packet_trace_reader *,
                        const struct mf_field *);
unsigned long long int packet_trace_n_unusable(
    const struct packet_trace_reader *);

enum packet_trace_format {
    PACKET_TRACE_TEXT,
    PACKET_TRACE_PCAP,
};

struct packet_trace_writer {
    FILE *stream;               /* The caller checks this for errors. */
    enum packet_trace_format format;
    struct ds line;
};

void packet_trace_writer_init(struct packet_trace_writer *, FILE *,
                              enum packet_trace_format);
void packet_trace_writer_destroy(struct packet_trace_writer *);
bool packet_trace_write(struct packet_trace_writer *,
                        const struct trace_packet *);

#endif /* utilities/common/packet-trace.h */
