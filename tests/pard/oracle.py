# SPDX-License-Identifier: Apache-2.0
"""Random aggregates and packets, and which aggregate a packet belongs to."""

import os
import random
from dataclasses import dataclass
from ipaddress import ip_address, ip_network

import harness
from lib import frames
from lib.frames import FIRST, ICMP, ICMPV6, LATER, TCP, UDP, Packet

rng = random.Random(int(os.environ.get("OVS_BATCH_SEED", 1)))


@dataclass(frozen=True)
class Aggregate:
    priority: int
    network: object
    proto: int                  # 0 for any.
    dport: int                  # 0 for any.
    port: int

    def __str__(self):
        kind, field = (("ip", "nw_dst") if self.network.version == 4
                       else ("ipv6", "ipv6_dst"))
        return (f"priority={self.priority},{kind},{field}={self.network}"
                + f",nw_proto={self.proto}" * bool(self.proto)
                + f",tp_dst={self.dport}" * bool(self.dport)
                + f",actions={self.port}")


def five_tuple(packet):
    """As the switch sees it."""
    proto = (frames.FRAGMENT if packet.fragment == LATER and ":" in packet.dst
             else packet.proto)
    has_ports = (not packet.fragment
                 or packet.fragment == FIRST and harness.proxy)
    ports = (packet.sport, packet.dport) if has_ports else (0, 0)
    return packet.src, packet.dst, proto, *ports


def lookup(aggregates, packet):
    _, dst, proto, _, dport = five_tuple(packet)
    address = ip_address(dst)
    return max((a for a in aggregates if a.proto in (0, proto)
                and a.dport in (0, dport) and address in a.network),
               key=lambda a: a.priority)


def random_address(version, bits):
    return ip_address((10 << 24 if version == 4 else 0xfd << 120)
                      | rng.getrandbits(bits))


def random_aggregate(priority, bits):
    address = random_address(rng.choice((4, 6)), bits)
    length = address.max_prefixlen - rng.randrange(bits // 2 + 2)
    proto = rng.choice((0, 0, TCP, UDP))
    return Aggregate(priority, ip_network((address, length), strict=False),
                     proto, proto and rng.choice((0, 1, 2)), rng.randint(2, 5))


def random_aggregates(priorities, bits):
    return [Aggregate(0, ip_network("0.0.0.0/0"), 0, 0, 2),
            Aggregate(0, ip_network("::/0"), 0, 0, 3),
            *(random_aggregate(priority, bits) for priority in priorities)]


def random_packet(bits):
    version = rng.choice((4, 6))
    return Packet(str(random_address(version, 1)),
                  str(random_address(version, bits)),
                  rng.choice((TCP, UDP, ICMP if version == 4 else ICMPV6)),
                  rng.randint(1, 3), rng.randint(1, 3),
                  rng.choice((0, 0, 0, 0, FIRST, LATER)))
