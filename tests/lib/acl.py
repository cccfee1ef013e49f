# SPDX-License-Identifier: Apache-2.0
"""Random overlapping TCP flows with many masks, and a linear search."""

import collections
from ipaddress import IPv4Address

Flow = collections.namedtuple("Flow", "priority values masks")


def random_header(rng):
    """Returns a source, a destination and a destination port."""
    return (10 << 24 | rng.getrandbits(5) << 19 | rng.getrandbits(2),
            11 << 24 | rng.getrandbits(5) << 19 | rng.getrandbits(2),
            rng.choice((22, 80, 81, 443, 8080)))


def random_flow(rng, priority):
    masks = (*(0xffffffff << rng.choice((0, 1, 8, 19, 20, 22)) & 0xffffffff
               for _ in range(2)), rng.choice((0, 0xfffe, 0xffff)))
    return Flow(priority, [v & m for v, m in zip(random_header(rng), masks)],
                masks)


def format_match(flow):
    src, dst = ("%s/%s" % (IPv4Address(value), IPv4Address(mask))
                for value, mask in zip(flow.values[:2], flow.masks))
    return (f"priority={flow.priority},tcp,nw_src={src},nw_dst={dst},"
            f"tp_dst={flow.values[2]}/{flow.masks[2]}")


def search(flows, header):
    """Returns the highest priority among the flows that match, or None."""
    src, dst, port = header
    return max((priority for priority, values, masks in flows
                if src & masks[0] == values[0] and dst & masks[1] == values[1]
                and port & masks[2] == values[2]), default=None)
