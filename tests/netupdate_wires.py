# SPDX-License-Identifier: Apache-2.0
"""The wires between switches, for tests that keep packets flowing.

The test carries each frame itself, so it sees each packet's whole trail.  A
port is a switch's number and its own.  A switch sends what it has no entry for
out of its port for the lost."""

import collections
import itertools
import socket
import struct
import time

from lib import openflow as of
from lib import relay
from lib.switch import run

WINDOW = 24                     # A dummy port queues only 100 frames.
WIRE_SECONDS = 0.005
DRAIN_SECONDS = 0.2


class Wires:
    """PEERS maps each end of a link to the other.  PACKETS yields a port and a
    frame for ever.  SOCKET_NAME is a format for the two numbers of a port.

    'outcomes' counts packets by their port, their frame and their fate: the
    switches that they crossed, or "lost", or "changed"."""

    def __init__(self, peers, hosts, lost, packets, socket_name):
        switches = sorted({switch for switch, _ in peers})
        self.relay = relay.Relay([f"s{switch}" for switch in switches])
        self.peers, self.lost, self.packets = peers, lost, packets
        self.cut = set()        # Ports that lose whatever they send.
        self.numbers = itertools.count()
        self.in_flight = {}     # By number: time, port, frame and trail.
        self.on_wires = collections.deque()
        self.outcomes = collections.Counter()
        self.last_add = 0

        self.sockets = {}
        for port in (*peers, *hosts, *((switch, lost) for switch in switches)):
            sock = self.sockets[port] = socket.socket(socket.AF_UNIX)
            sock.connect(socket_name % port)
            self.relay.watch(sock, self._receive, port, bytearray())
        for switch in switches:
            run("ovs-ofctl", "add-flow", f"s{switch}",
                f"priority=0,actions={lost}")

    def _send(self, port, frame):
        self.sockets[port].sendall(struct.pack("!H", len(frame)) + frame)

    def _receive(self, port, data):
        data += self.sockets[port].recv(1 << 16)
        while len(data) >= (end := 2 + int.from_bytes(data[:2], "big")):
            frame = bytes(data[2:end])
            del data[:end]
            number = int.from_bytes(frame[-4:], "big")
            _, source, sent, trail = self.in_flight[number]
            trail.append(port[0])
            if port in self.peers and port not in self.cut:
                self.on_wires.append((time.monotonic() + WIRE_SECONDS,
                                      self.peers[port], frame))
                continue
            del self.in_flight[number]
            self.outcomes[source, sent, (
                "lost" if port[1] == self.lost or port in self.cut
                else "changed" if frame[:-4] != sent else tuple(trail))] += 1

    def pump(self, refill=True):
        now = time.monotonic()
        while self.on_wires and self.on_wires[0][0] <= now:
            self._send(*self.on_wires.popleft()[1:])
        if refill and len(self.in_flight) < WINDOW:
            number = next(self.numbers)
            port, frame = next(self.packets)
            self.in_flight[number] = now, port, frame, []
            self._send(port, frame + struct.pack("!I", number))

    def _run_until(self, condition, refill):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline, self.in_flight
            self.relay.poll()
            self.pump(refill)

    def flow(self, n=WINDOW):
        """Lets through those in flight, and N more."""
        goal = self.outcomes.total() + WINDOW + n
        self._run_until(lambda: self.outcomes.total() >= goal, True)

    def finish(self):
        """Returns the fates that packets have met, once none is in flight."""
        self.flow()
        self._run_until(lambda: not self.in_flight, False)
        return {fate for _, _, fate in self.outcomes}

    def _hook(self, bridge, message):
        """If the machine stalls, packets take longer than the drain time that
        was promised.  Only then do the deletions wait for them."""
        if relay.command(message) == of.ADD:
            self.last_add = time.monotonic()
        elif relay.command(message) == of.DELETE_STRICT:
            assert time.monotonic() - self.last_add >= DRAIN_SECONDS
            if any(sent < time.monotonic() - DRAIN_SECONDS
                   for sent, *_ in self.in_flight.values()):
                return relay.LATER

    def netupdate(self, *args, traffic=True):
        """Returns the output of ovs-netupdate, which must succeed."""
        hooks = {"hook": self._hook, "idle": self.pump} if traffic else {}
        status, output = self.relay.run(
            "--timeout=600", "--drain=%d" % (DRAIN_SECONDS * 1000), *args,
            **hooks)
        assert status == 0, output
        return output
