/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAPTURE_H
#define UTILITIES_CAPTURE_H 1

/* Reads a pcap or pcapng file with libpcap, for packet-trace.c.
 *
 * Whatever the link type, a packet is taken as an Ethernet frame, with zeros
 * for the addresses that it lacks. */

#include <stdbool.h>

#include "openvswitch/compiler.h"

struct capture;
struct flow_wildcards;
struct trace_packet;
struct trace_stream;

#define PCAP_MAGIC_USEC 0xa1b2c3d4
#define USEC_PER_SEC 1000000

bool capture_is_in(const struct trace_stream *);

char *capture_open(struct trace_stream *, const char *name, struct capture **)
    OVS_WARN_UNUSED_RESULT;
bool capture_read(struct capture *, struct trace_packet *);
char *capture_close(struct capture *) OVS_WARN_UNUSED_RESULT;

void capture_get_fields(const struct capture *, struct flow_wildcards *);
unsigned long long int capture_n_unusable(const struct capture *);

#endif /* utilities/common/capture.h */
