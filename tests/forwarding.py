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

from lib.acl import format_match, random_flow, random_header, search
from lib.switch import run

PORTS = {"br0": "p1", "br1": "p2"}

rng = random.Random(int(sys.argv[1]))


def format_packet(header):
    return ("eth_type(0x0800),ipv4(src=%s,dst=%s,proto=6,tos=0,ttl=9,frag=no),"
            "tcp(src=1,dst=%d)" % (*map(IPv4Address, header[:2]), header[2]))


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
        added = [random_flow(rng, priorities.pop()) for _ in range(n_added)]
        flows += added
        lines = ([f"delete_strict {format_match(f)}\n" for f in deleted]
                 + [f"add {format_match(f)},actions=drop\n" for f in added])
        headers = [random_header(rng) for _ in range(150)]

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
