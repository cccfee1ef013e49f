# SPDX-License-Identifier: Apache-2.0
"""Usage: netupdate-traffic.py NAME [OPTION]...

Keeps packets flowing from s1 to s7 of the seven-node network while their path
changes."""

import itertools
import struct
import sys
from pathlib import Path

from lib import frames
from lib.switch import run
from netupdate_wires import Wires

LINKS = [(1, 2), (1, 3), (2, 4), (3, 4), (4, 5), (4, 6), (5, 7), (6, 7)]
UPPER, LOWER = (1, 2, 4, 5, 7), (1, 3, 4, 6, 7)
LOST, HOST = 8, 9


def tagged(frame, *vlans):
    return (frame[:12] + b"".join(struct.pack("!HH", 0x8100, tci)
                                  for tci in vlans) + frame[12:])


UDP = frames.Packet(dst="10.0.0.7").encode()
UDP6 = frames.Packet(src="::1", dst="::7").encode()
OTHER = frames.ethernet(0x88b6, bytes(46))

# A host's VLAN may be one that is also a tag.
IP_FRAMES = [UDP, tagged(UDP, 0xa00a), tagged(UDP, 1024), tagged(UDP, 1027),
             UDP6, tagged(UDP6, 0x6000)]
IP_MATCHES = ["udp,nw_dst=10.0.0.7", "udp6"]
ALL_FRAMES = [*IP_FRAMES, OTHER, tagged(OTHER, 7), tagged(UDP, 5, 6)]
ALL_MATCHES = [*IP_MATCHES, "priority=1"]


def connect(kinds):
    peers = {port: port[::-1] for link in LINKS for port in (link, link[::-1])}
    return Wires(peers, [(1, HOST), (7, HOST)], LOST,
                 (((1, HOST), frame) for frame in itertools.cycle(kinds)),
                 "p%d%d.wire")


def hops(route):
    ports = HOST, *route, HOST
    return [(str(ports[i]), f"s{switch}", str(ports[i + 2]))
            for i, switch in enumerate(route)]


def consistent(kinds=ALL_FRAMES, matches=ALL_MATCHES):
    net = connect(kinds)

    def apply(route, *options, traffic=True):
        text = ",".join(map(":".join, hops(route)))
        Path("paths").write_text(net.relay.bindings + "".join(
            f"path app=vod hops={text} {match}\n" for match in matches))
        net.netupdate(*options, *sys.argv[2:], "apply", "paths",
                      traffic=traffic)

    apply(UPPER, traffic=False)
    for route, extra in (LOWER, 99), (UPPER, 99), (LOWER, 4), (UPPER, 8):
        net.flow()
        apply(route, f"--max-extra={extra}")
    assert net.finish() == {UPPER, LOWER}


def consistent_ip():
    consistent(IP_FRAMES, IP_MATCHES)


def naive():
    """The same check must catch an update that goes switch by switch."""
    net = connect(ALL_FRAMES)

    def point(steps, traffic=True):
        for _, switch, port in steps:
            run("ovs-ofctl", "add-flow", switch, "priority=1,actions=" + port)
            if traffic:
                net.flow()

    point(hops(UPPER), traffic=False)
    assert net.finish() == {UPPER}

    # From the ingress on, packets reach a switch that is not ready.
    point(hops(LOWER))
    assert "lost" in net.finish()

    # From the egress back, none is lost, but some take half of each path.
    net.outcomes.clear()
    point(reversed(hops(UPPER)))
    assert net.finish() == {LOWER, (1, 3, 4, 5, 7), UPPER}


globals()[sys.argv[1]]()
