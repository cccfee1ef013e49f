/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/link-types.h"

#include <pcap/dlt.h>

#include "packets.h"

static uint16_t
get_u16(const uint8_t *data)
{
    return data[0] << 8 | data[1];
}

static bool
set_type(struct eth_header *eth, uint16_t type)
{
    eth->eth_type = htons(type);
    return type >= ETH_TYPE_MIN;
}

static bool
from_ethernet(const uint8_t *data, struct eth_header *eth)
{
    memcpy(eth, data, sizeof *eth);
    return true;
}

/* Linux gives 802.2 a type below ETH_TYPE_MIN, which passes for a length. */
static bool
from_cooked(uint16_t device, uint16_t type, size_t address_size,
            const uint8_t *address, struct eth_header *eth)
{
    enum { DEVICE_ETHERNET = 1, DEVICE_NETLINK = 824 };
    enum { TYPE_802_2 = 4 };

    if (address_size == ETH_ADDR_LEN) {
        memcpy(&eth->eth_src, address, ETH_ADDR_LEN);
    }
    return ((set_type(eth, type) || type == TYPE_802_2
             || device == DEVICE_ETHERNET) && device != DEVICE_NETLINK);
}

static bool
from_cooked_v1(const uint8_t *data, struct eth_header *eth)
{
    enum { DEVICE = 2, ADDRESS_SIZE = 4, ADDRESS = 6, TYPE = 14 };

    return from_cooked(get_u16(&data[DEVICE]), get_u16(&data[TYPE]),
                       get_u16(&data[ADDRESS_SIZE]), &data[ADDRESS], eth);
}

static bool
from_cooked_v2(const uint8_t *data, struct eth_header *eth)
{
    enum { TYPE = 0, DEVICE = 8, ADDRESS_SIZE = 11, ADDRESS = 12 };

    return from_cooked(get_u16(&data[DEVICE]), get_u16(&data[TYPE]),
                       data[ADDRESS_SIZE], &data[ADDRESS], eth);
}

static bool
from_raw_ip(const uint8_t *data, struct eth_header *eth)
{
    return set_type(eth, (IP_VER(data[0]) == 4 ? ETH_TYPE_IP
                          : IP_VER(data[0]) == 6 ? ETH_TYPE_IPV6
                          : 0));
}

/* The header is a 32-bit address family, in either byte order. */
static bool
from_loopback(const uint8_t *data, struct eth_header *eth)
{
    switch (data[0] | data[3]) {
    case 2:
        return set_type(eth, ETH_TYPE_IP);
    case 10:                    /* Linux. */
    case 23:                    /* Windows. */
    case 24:                    /* NetBSD and OpenBSD. */
    case 28:                    /* FreeBSD. */
    case 30:                    /* macOS. */
        return set_type(eth, ETH_TYPE_IPV6);
    default:
        return false;
    }
}

/* Cisco's HDLC and PPP in HDLC differ in their first byte, the address. */
static bool
from_hdlc(const uint8_t *data, struct eth_header *eth)
{
    enum { PPP_ADDRESS = 0xff };
    enum { PPP_IP = 0x21, PPP_IPV6 = 0x57, PPP_MPLS = 0x281 };
    uint16_t type = get_u16(&data[2]);

    return set_type(eth, (data[0] != PPP_ADDRESS ? type
                          : type == PPP_IP ? ETH_TYPE_IP
                          : type == PPP_IPV6 ? ETH_TYPE_IPV6
                          : type == PPP_MPLS ? ETH_TYPE_MPLS
                          : 0));
}

/* Returns the link type with libpcap's number 'dlt', or NULL. */
const struct link_type *
link_type_find(int dlt)
{
    /* libpcap names this only from 1.10 on, but passes the number through. */
    enum { LINUX_COOKED_V2 = 276 };

    static const struct link_type types[] = {
        { DLT_EN10MB, LINK_ETHERNET, ETH_HEADER_LEN, from_ethernet },
        { DLT_LINUX_SLL, LINK_SOURCE, 16, from_cooked_v1 },
        { LINUX_COOKED_V2, LINK_SOURCE, 20, from_cooked_v2 },
        { DLT_RAW, LINK_PROTOCOL, 0, from_raw_ip },
        { DLT_IPV4, LINK_PROTOCOL, 0, from_raw_ip },
        { DLT_IPV6, LINK_PROTOCOL, 0, from_raw_ip },
        { DLT_NULL, LINK_PROTOCOL, 4, from_loopback },
        { DLT_LOOP, LINK_PROTOCOL, 4, from_loopback },
        { DLT_C_HDLC, LINK_PROTOCOL, 4, from_hdlc },
        { DLT_PPP_SERIAL, LINK_PROTOCOL, 4, from_hdlc },
    };

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        if (types[i].dlt == dlt) {
            return &types[i];
        }
    }
    return NULL;
}
