/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_TRAFFIC_H
#define UTILITIES_CLASSBENCH_TRAFFIC_H 1

/* Generates packets in order of time.
 *
 * Flows start as a Poisson process, and so do the packets within a flow.
 * Memory goes only to the flows that are in progress. */

#include <stdbool.h>

struct rule_set;
struct trace_packet;

#define TRAFFIC_MAX_RATE 10000000
#define TRAFFIC_MAX_BLOCKS 1000
#define TRAFFIC_MAX_ACTIVE 1000000

struct traffic_options {
    int seed;
    int n_flows;                /* 0 for no end. */
    int rate;                   /* New flows per second. */
    int flow_packets;
    int packet_gap;             /* Mean within a flow, in milliseconds. */
    int locality;               /* In millionths. */
    int n_blocks;
    int drift;                  /* Mean seconds between a block's moves. */
};

struct traffic *traffic_create(const struct rule_set *,
                               const struct traffic_options *);
bool traffic_next(struct traffic *, struct trace_packet *);
void traffic_destroy(struct traffic *);

#endif /* utilities/classbench/traffic.h */
