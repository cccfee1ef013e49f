/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_FILTER_H
#define UTILITIES_CLASSBENCH_FILTER_H 1

/* Reads a ClassBench filter set, whose lines look like this:
 *
 *     @10.0.0.0/8  10.1.2.3/32  0 : 65535  80 : 80  0x06/0xFF  0x0200/0x1200
 *
 * These are the source and destination addresses, their ports, the protocol
 * and, optionally, flags: TCP's in the upper byte, or ICMP's type and code. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/compiler.h"

struct match;

#define FILTER_SET_MAX 1000000

struct range {
    uint32_t low, high;         /* Inclusive. */
};

#define RANGE_ALL_PORTS ((struct range) { 0, UINT16_MAX })

enum filter_field {
    FILTER_SRC,                 /* A prefix. */
    FILTER_DST,                 /* A prefix. */
    FILTER_SPORT,
    FILTER_DPORT,
    FILTER_PROTOCOL,            /* One or all. */
    FILTER_N_FIELDS
};

/* Holds only what OpenFlow can match.  If the protocol is open and the ports
 * are not, the filter is for the protocols that have ports. */
struct filter {
    struct range fields[FILTER_N_FIELDS];
    uint16_t flags, flags_mask;
    int line;
};

struct filter_options {
    bool ignore_flags;
    bool no_expand;             /* Ignore ports if the protocol is open. */
    size_t limit;               /* Read no more filters than this. */
};

struct filter_set {
    struct filter *filters;
    size_t n;
};

char *filter_set_read(struct filter_set *, const char *name,
                      const struct filter_options *) OVS_WARN_UNUSED_RESULT;
void filter_set_destroy(struct filter_set *);

bool filter_has_ports(const struct filter *);
bool filter_has_protocol(const struct filter *);
void filter_to_match(const struct filter *, struct match *);

#endif /* utilities/classbench/filter.h */
