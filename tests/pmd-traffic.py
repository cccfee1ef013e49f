# SPDX-License-Identifier: Apache-2.0
"""Usage: pmd-traffic.py SEED IN OUT

Sends packets from interface IN to OUT, through br0's DPDK ports 1 and 2, while
batches commit and trees rebuild.  Each flow writes its priority into the
packet.  That must be the one that a linear search finds in the table as it was
before the batch or after it, and only the latter once the switch settles."""

import collections
import functools
import random
import re
import socket
import struct
import subprocess
import sys
import tempfile

from lib.acl import format_match, random_flow, random_header, search
from lib.switch import configure, run, show

ETH_P_IP = 0x0800
BURST = 32
ROUNDS = 8

rng = random.Random(int(sys.argv[1]))
totals = collections.Counter()


def open_interface(name):
    sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sock.bind((name, ETH_P_IP))
    sock.settimeout(60)
    return sock


sender, receiver = map(open_interface, sys.argv[2:4])


def make_frame(header, serial):
    src, dst, port = header
    return struct.pack("!6s6sH BBHIBBHII HHIIHHI 6x",
                       b"\2\0\0\0\0\2", b"\2\0\0\0\0\1", ETH_P_IP,
                       0x45, 0, 40, 0, 64, socket.IPPROTO_TCP, 0, src, dst,
                       1, port, serial, 0, 0x5010, 0, 0)


def burst():
    """Sends some packets.  Returns their headers, and the flows they took."""
    headers = {totals["packets"] + i: random_header(rng) for i in range(BURST)}
    totals["packets"] += BURST
    for serial, header in headers.items():
        sender.send(make_frame(header, serial))

    results = []
    while headers:
        priority, serial = struct.unpack_from("!10xH26xI", receiver.recv(2000))
        results.append((headers.pop(serial), priority or None))
    return results


def format_add(flow):
    mac = "02:00:00:00:%02x:%02x" % divmod(flow.priority, 256)
    return f"add {format_match(flow)},actions=mod_dl_src:{mac},output:2\n"


def bursts_during(*command):
    results = []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            results += burst()
    assert process.returncode == 0
    return results


def change_table(old, deleted, added):
    """Returns the new table."""
    new = [flow for flow in old if flow not in deleted] + added
    before, after = (functools.cache(functools.partial(search, flows))
                     for flows in (old, new))

    batches = show()["batches"]
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"delete_strict {format_match(f)}\n" for f in deleted)
        file.writelines(map(format_add, added))
        file.flush()
        results = bursts_during("ovs-ofctl", "add-flows", "br0", file.name)
    assert show()["batches"] == batches + 1

    results += bursts_during("ovs-appctl", "lookup-tree/wait", "br0")
    # The first pass may have started before the commit.
    for _ in range(2):
        results += bursts_during("ovs-appctl", "revalidator/wait")
    for header, priority in results:
        allowed = before(header), after(header)
        assert priority in allowed, (header, priority, allowed)

    for _ in range(5):
        for header, priority in burst():
            assert priority == after(header), header
            totals["rerouted"] += priority != before(header)
    return new


def count(pattern, *command):
    return int(re.search(pattern, run("ovs-appctl", *command), re.S)[1])


def main():
    assert run("ovs-vsctl", "get", "interface", "p1", "status:driver_name"
               ).strip() == "net_af_packet"
    configure(size=100000, time=100000)
    run("ovs-vsctl", "set", "bridge", "br0", "other_config:lookup-tree=always")
    run("ovs-ofctl", "add-flow", "br0",
        "priority=0,ip,actions=mod_dl_src:02:00:00:00:00:00,output:2")

    priorities = rng.sample(range(1, 65536), 65535)
    flows = []
    for _ in range(ROUNDS):
        n = rng.choice((1, 20, 400)) if flows else 1000
        flows = change_table(
            flows, rng.sample(flows, n) if flows else [],
            [random_flow(rng, priorities.pop()) for _ in range(n)])

    builds = count(r"builds=(\d+).* lookups=yes", "lookup-tree/show", "br0")
    received, upcalls = (
        count(rf"pmd thread.*?{name}: (\d+)", "dpif-netdev/pmd-stats-show")
        for name in ("packets received", "miss with success upcall"))
    print(f"{totals['packets']} packets, none lost; the PMD thread looked up "
          f"{upcalls}; {ROUNDS} batches; {builds} trees built")
    assert received >= totals["packets"] and upcalls >= ROUNDS
    assert builds >= ROUNDS and totals["rerouted"]


main()
