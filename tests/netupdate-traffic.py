# SPDX-License-Identifier: Apache-2.0
"""Usage: netupdate-traffic.py NAME [OPTION]...

Keeps packets flowing from s1 to s7 of the seven-node network while their path
changes.  This script is the wires, so it sees each packet's whole trail.  A
switch sends what it has no entry for out of port 8, which counts as a loss."""

import collections
import itertools
import socket
import struct
import sys
import time
from pathlib import Path

from lib import frames, relay
from lib import openflow as of
from lib.switch import run

LINKS = ["12", "13", "24", "34", "45", "46", "57", "67"]
UPPER, LOWER = "12457", "13467"
LOST, HOST = "8", "9"

WINDOW = 24                     # A dummy port queues only 100 frames.
WIRE_SECONDS = 0.005
DRAIN_SECONDS = 0.2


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


class Network:
    def __init__(self, kinds):
        self.relay = relay.Relay(["s%d" % i for i in range(1, 8)])
        self.kinds = itertools.cycle(kinds)
        self.numbers = itertools.count()
        self.in_flight = {}     # By number: the time, the frame, the trail.
        self.on_wires = collections.deque()
        self.outcomes = collections.Counter()

        # A port's name is its switch and its number.
        self.ports = {}
        for name in (*LINKS, *(link[::-1] for link in LINKS), "19", "79",
                     *(switch + LOST for switch in "1234567")):
            sock = self.ports[name] = socket.socket(socket.AF_UNIX)
            sock.connect(f"p{name}.wire")
            self.relay.watch(sock, self.receive, name, bytearray())
        for switch in "1234567":
            run("ovs-ofctl", "add-flow", "s" + switch,
                "priority=0,actions=" + LOST)

    def send(self, port, frame):
        self.ports[port].sendall(struct.pack("!H", len(frame)) + frame)

    def receive(self, port, data):
        data += self.ports[port].recv(1 << 16)
        while len(data) >= (end := 2 + int.from_bytes(data[:2], "big")):
            frame = bytes(data[2:end])
            del data[:end]
            number = int.from_bytes(frame[-4:], "big")
            _, sent, trail = self.in_flight[number]
            trail.append(port[0])
            if port[1] not in (LOST, HOST):
                self.on_wires.append((time.monotonic() + WIRE_SECONDS,
                                      port[::-1], frame))
                continue
            del self.in_flight[number]
            self.outcomes["lost" if port[1] == LOST else
                          "changed" if frame != sent else "".join(trail)] += 1

    def pump(self, refill=True):
        now = time.monotonic()
        while self.on_wires and self.on_wires[0][0] <= now:
            self.send(*self.on_wires.popleft()[1:])
        if refill and len(self.in_flight) < WINDOW:
            number = next(self.numbers)
            frame = next(self.kinds) + struct.pack("!I", number)
            self.in_flight[number] = now, frame, []
            self.send("1" + HOST, frame)

    def run_until(self, condition, refill):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline, self.in_flight
            self.relay.poll()
            self.pump(refill)

    def flow(self):
        """Lets through those in flight, and as many again."""
        goal = self.outcomes.total() + 2 * WINDOW
        self.run_until(lambda: self.outcomes.total() >= goal, True)

    def finish(self):
        self.flow()
        self.run_until(lambda: not self.in_flight, False)
        print(dict(self.outcomes), file=sys.stderr)
        return set(self.outcomes)


def hops(route):
    ports = HOST + route + HOST
    return [(ports[i], "s" + switch, ports[i + 2])
            for i, switch in enumerate(route)]


def consistent(kinds=ALL_FRAMES, matches=ALL_MATCHES):
    net = Network(kinds)
    last_add = 0

    def hook(bridge, message):
        """If the machine stalls, packets take longer than the drain time that
        was promised.  Only then do the deletions wait for them."""
        nonlocal last_add
        if relay.command(message) == of.ADD:
            last_add = time.monotonic()
        elif relay.command(message) == of.DELETE_STRICT:
            assert time.monotonic() - last_add >= DRAIN_SECONDS
            if any(sent < time.monotonic() - DRAIN_SECONDS
                   for sent, _, _ in net.in_flight.values()):
                return relay.LATER

    def apply(route, *options, **hooks):
        text = ",".join(map(":".join, hops(route)))
        Path("paths").write_text(net.relay.bindings + "".join(
            f"path app=vod hops={text} {match}\n" for match in matches))
        status, output = net.relay.run(
            "--timeout=600", "--drain=%d" % (DRAIN_SECONDS * 1000), *options,
            *sys.argv[2:], "apply", "paths", **hooks)
        assert status == 0, output

    apply(UPPER)
    for route, extra in (LOWER, 99), (UPPER, 99), (LOWER, 4), (UPPER, 8):
        net.flow()
        apply(route, f"--max-extra={extra}", hook=hook, idle=net.pump)
    assert net.finish() == {UPPER, LOWER}


def consistent_ip():
    consistent(IP_FRAMES, IP_MATCHES)


def naive():
    """The same check must catch an update that goes switch by switch."""
    net = Network(ALL_FRAMES)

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
    assert net.finish() == {LOWER, "13457", UPPER}


globals()[sys.argv[1]]()
