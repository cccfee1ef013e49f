/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_LINK_TYPES_H
#define UTILITIES_LINK_TYPES_H 1

/* The link headers that a capture may have, and what each is in Ethernet. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct eth_header;

/* How much of an Ethernet header a link type records. */
enum link_records {
    LINK_PROTOCOL,              /* Only the protocol. */
    LINK_SOURCE,                /* Also the source address and VLAN tags. */
    LINK_ETHERNET,              /* Also the destination address. */
};

struct link_type {
    int dlt;                    /* As from pcap_datalink(). */
    enum link_records records;
    size_t header_size;

    /* Fills in 'eth', which starts as zeros, from 'data', which has the link
     * header and at least one byte.  Returns false for a protocol that
     * Ethernet does not carry. */
    bool (*translate)(const uint8_t *data, struct eth_header *eth);
};

const struct link_type *link_type_find(int dlt);

#endif /* utilities/common/link-types.h */
