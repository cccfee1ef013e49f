/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PCAPNG_INTERFACES_H
#define UTILITIES_PCAPNG_INTERFACES_H 1

/* Lets libpcap read pcapng from interfaces of different kinds.
 *
 * libpcap stops at an interface whose link type or snapshot length is not the
 * first one's, and does not tell which interface a packet is from.  So it gets
 * a stream in which all are alike, and their real link types are kept here. */

#include <stdio.h>

#define PCAPNG_MAGIC 0x0a0d0d0a

struct pcapng_interfaces;

FILE *pcapng_interfaces_open(FILE *source, struct pcapng_interfaces **);
int pcapng_interfaces_get_dlt(const struct pcapng_interfaces *);

#endif /* utilities/common/pcapng-interfaces.h */
