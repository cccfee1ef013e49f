# SPDX-License-Identifier: Apache-2.0
"""Usage: forwarding.py SEED

Sends the same packets through br0, as the test has set it up, and through br1,
which searches as stock does, while their flows change.  With megaflows on,
each flow must count the packets that a linear search gives it."""

import collections
import random
import re
import subprocess
import sys
from ipaddress import IPv4Address

from lib.switch import run

PORTS = {"br0": "p1", "br1": "p2"}

rng = random.Random(int(sys.argv[1]))
Flow = collections.namedtuple("Flow", "priority values masks")


def random_header():
    return (10 << 24 | rng.getrandbits(5) << 19 | rng.getrandbits(2),
            11 << 24 | rng.getrandbits(5) << 19 | rng.getrandbits(2),
            rng.choice((22, 80, 81, 443, 8080)))


def random_flow(priority):
    masks = (*(0xffffffff << rng.choice((0, 1, 8, 19, 20, 22)) & 0xffffffff
               for _ in range(2)), rng.choice((0, 0xfffe, 0xffff)))
    return Flow(priority, [v & m for v, m in zip(random_header(), masks)],
                masks)


def format_match(flow):
    src, dst = ("%s/%s" % (IPv4Address(value), IPv4Address(mask))
                for value, mask in zip(flow.values[:2], flow.masks))
    return (f"priority={flow.priority},tcp,nw_src={src},nw_dst={dst},"
            f"tp_dst={flow.values[2]}/{flow.masks[2]}")


def format_packet(header):
    return ("eth_type(0x0800),ipv4(src=%s,dst=%s,proto=6,tos=0,ttl=9,frag=no),"
            "tcp(src=1,dst=%d)" % (*map(IPv4Address, header[:2]), header[2]))


def search(flows, header):
    return max((flow.priority for flow in flows if flow.values == [
        h & m for h, m in zip(header, flow.masks)]), default=None)


def counts(bridge):
    return +collections.Counter({
        int(priority): int(n) for n, priority in re.findall(
            r"n_packets=(\d+),.* priority=(\d+)",
            run("ovs-ofctl", "dump-flows", bridge))})


def main():
    run("ovs-vsctl", "set", "bridge", "br1", "other_config:lookup-tree=never")
    priorities = rng.sample(range(1, 30000), 5000)
    flows, expected = [], collections.Counter()

    for n_added in (1000, 3, 20, 400, 1, 30, 3, 200):
        deleted = [flows.pop(rng.randrange(len(flows)))
                   for _ in range(n_added if flows else 0)]
        added = [random_flow(priorities.pop()) for _ in range(n_added)]
        flows += added
        lines = ([f"delete_strict {format_match(f)}\n" for f in deleted]
                 + [f"add {format_match(f)},actions=drop\n" for f in added])
        headers = [random_header() for _ in range(150)]

        for bridge, port in PORTS.items():
            subprocess.run(["ovs-ofctl", "add-flows", bridge, "-"],
                           input="".join(lines), text=True, check=True)
            for i in range(0, len(headers), 30):
                run("ovs-appctl", "netdev-dummy/receive", port,
                    *map(format_packet, headers[i:i + 30]))
        run("ovs-appctl", "lookup-tree/wait", "br0")
        run("ovs-appctl", "revalidator/purge")

        expected.update(filter(None, (search(flows, h) for h in headers)))
        for flow in deleted:
            del expected[flow.priority]
        assert expected
        for bridge in PORTS:
            assert counts(bridge) == expected, bridge


main()
