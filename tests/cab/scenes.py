# SPDX-License-Identifier: Apache-2.0
"""Usage: scenes.py SCENE [OPTION]...

Leads ovs-cab, with OPTIONs, through one scene on br0, packet by packet."""

import contextlib
import itertools
import math
import re
import struct
import sys
import time
from pathlib import Path

import traffic
from lib import frames
from lib.frames import Packet
from lib.relay import Relay
from lib.standard import Standard
from lib.switch import run, wait_until

wires = traffic.Wires("br0")
numbers = itertools.count()


def appctl(command):
    return run("ovs-appctl", "-t", "ovs-cab", command)


def stat(name):
    return int(re.search(name + r": (\d+)", appctl("cab/show"))[1])


def settle():
    """Lets ovs-cab finish with the packets so far, and see their counts."""
    run("ovs-appctl", "revalidator/purge")
    appctl("cab/dump-buckets")
    return appctl("cab/dump-buckets")


@contextlib.contextmanager
def daemon(policy, *options, target="br0"):
    Path("policy").write_text("\n".join(policy))
    run("ovs-cab", "--detach", "--no-chdir", "--pidfile", "-vconsole:off",
        "--log-file", *options, *sys.argv[2:], "policy", target)
    try:
        settle()
        yield
    finally:
        appctl("exit")


def send(*packets):
    """Returns the port that each of PACKETS leaves by."""
    sent = [p.encode() + struct.pack("!I", next(numbers)) for p in packets]
    results = wires.forward([(5, frame) for frame in sent])
    return [results[frame[-4:]][0] for frame in sent]


def host(n):
    return f"10.0.{n // 256}.{n % 256}"


def grow_and_shed():
    def buckets():
        return [lines.split(",")
                for lines in re.findall(r"lines=(.*)", settle())]

    policy = [f"ip,nw_dst={host(n)},actions={n % 4 + 1}" for n in range(16384)]
    with daemon(policy, "--capacity=80"):
        tree_bytes = stat("tree bytes")
        send(Packet(dst=host(0)))
        assert "direct ip,nw_dst=10.0.0.0 lines=1\n" in settle()
        assert stat("tree bytes") == tree_bytes     # It cut no fixed bucket.

        # The second miss shows how far the traffic reaches.
        send(Packet(dst=host(15)))
        assert max(map(len, buckets())) == 16
        ports = send(*(Packet(dst=host(n)) for n in range(16)))
        assert ports == [1, 2, 3, 4] * 4 and stat("misses") == 2

        # Two of the rules stay in use, while lone packets fill the switch.
        for first in range(0, 250, 10):
            send(Packet(dst=host(4)), Packet(dst=host(5)),
                 *(Packet(dst=host(64 * (n + 1)))
                   for n in range(first, first + 10)))
            settle()
            if stat("buckets shrunk"):
                break
        assert [b for b in buckets() if len(b) > 1] == [["5", "6"]]
        misses = stat("misses")
        assert send(Packet(dst=host(4)), Packet(dst=host(5))) == [1, 2]
        assert stat("misses") == misses


def first_fragments(standard, port):
    net = Relay(["br0"], standard)
    net.serve()
    policy = ["priority=2,tcp,tp_dst=22,actions=2", "priority=1,actions=1"]
    with daemon(policy, target="unix:br0.relay"):
        for _ in range(2):      # A miss, and then a hit.
            assert send(*(Packet(proto=frames.TCP, dport=22, fragment=kind)
                          for kind in (frames.FIRST, frames.LATER, 0))
                        ) == [port, 1, 2]
            settle()
        assert stat("misses") <= 3 and not net.violations


def standard_fragments():
    first_fragments(Standard(port_masks=True), 2)


def native_fragments():
    first_fragments(None, 1)


def standard_instructions():
    net = Relay(["br0"], Standard())
    net.serve()

    # A megaflow would credit its packets late, to the entries there then.
    run("ovs-vsctl", "set", "open_vswitch", ".", "other_config:flow-limit=0")
    run("ovs-appctl", "revalidator/wait")
    run("ovs-appctl", "revalidator/wait")
    for n in range(1, 5):
        run("ovs-ofctl", "-OOpenFlow13", "add-flow", "br0",
            f"table=2,metadata={n},actions={n}")
    policy = [f"ip,nw_dst={host(n)},actions=write_metadata:{n % 4 + 1},"
              "goto_table:2" for n in range(256)]
    with daemon(policy, target="unix:br0.relay"):
        for n in range(0, 256, 13):
            assert send(Packet(dst=host(n))) == [n % 4 + 1]
        assert not net.violations

        def n_counted():
            settle()
            return sum(map(int, re.findall(r"n_packets=(\d+)",
                                           appctl("cab/dump-rules"))))

        wait_until(lambda: n_counted() == 20)


def rejected_masks():
    """The switch rejects every bucket that masks a port."""
    net = Relay(["br0"], Standard())
    net.serve()
    policy = [f"priority=2,tcp,tp_dst={n},actions=2"
              for n in range(0, 400, 2)] + ["priority=1,tcp,actions=1"]
    packets = [Packet(proto=frames.TCP, dport=2000 + n * 1500)
               for n in range(20)]
    with daemon(policy, target="unix:br0.relay"):
        start = time.monotonic()
        for packet in packets:
            assert send(packet) == [1]
            settle()

        # Each pause is twice as long as the last.
        n_pauses = math.log2(time.monotonic() - start + 1) + 1
        assert 1 <= len(net.violations) <= n_pauses, net.violations

        # Meanwhile the buckets have exact ports.
        misses = stat("misses")
        assert send(*packets) == [1] * len(packets)
        assert stat("misses") - misses <= n_pauses


def pipeline():
    """Table 46 is in the style of OVN's access control lists."""
    Path("others").write_text(
        "table=0,ip,actions=set_field:7->metadata,set_field:3->reg15,"
        "ct(table=46)\n"
        "table=47,metadata=7,reg0=0,actions=2\n"
        "table=47,metadata=7,reg0=1,actions=3\n")
    run("ovs-ofctl", "-OOpenFlow13", "add-flows", "br0", "others")
    policy = ["table=46," + rule for rule in (
        "priority=9,ct_state=+est+trk,actions=4",
        "priority=5,udp,nw_src=10.0.0.1,actions=conjunction(1,1/3)",
        "priority=5,udp,nw_src=10.0.0.2,actions=conjunction(1,1/3)",
        "priority=5,udp,reg15=3,actions=conjunction(1,2/3)",
        "priority=5,udp,tp_dst=53,actions=conjunction(1,3/3)",
        "priority=5,udp,conj_id=1,ct_state=+trk,metadata=7,"
        "actions=set_field:1->reg0,resubmit(,47)",
        "priority=0,metadata=7,actions=resubmit(,47)")]
    with daemon(policy, "--table=46", "--rule-table=100"):
        for _ in range(2):
            misses = stat("misses")
            for src, dport, port in ((1, 53, 3), (2, 53, 3), (3, 53, 2),
                                     (1, 54, 2)):
                assert send(Packet(host(src), dport=dport)) == [port]
                settle()
        assert misses and stat("misses") == misses
        assert stat("buckets added") and not stat("requests rejected")
        assert appctl("cab/reload").endswith(" and removed 0\n")


globals()[sys.argv[1]]()
