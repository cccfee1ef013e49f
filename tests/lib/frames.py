# SPDX-License-Identifier: Apache-2.0
"""Builds Ethernet frames, and passes them through a bridge's dummy ports."""

import select
import socket
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from ipaddress import ip_address

ICMP, TCP, UDP, FRAGMENT, ICMPV6 = 1, 6, 17, 44, 58
FIRST, LATER = 1, 2

MARKER_TYPE = 0x88b5
MARKER_FLOW = f"priority=65535,dl_type={MARKER_TYPE},actions=all"


def ethernet(type_: int, payload: bytes) -> bytes:
    return struct.pack("!HIHIH", 0x200, 2, 0x200, 1, type_) + payload


@dataclass(frozen=True)
class Packet:
    """For ICMP, the ports are the type and the code."""

    src: str = "10.0.0.1"
    dst: str = "10.0.0.2"
    proto: int = UDP
    sport: int = 1
    dport: int = 2
    fragment: int = 0

    def encode(self) -> bytes:
        if self.proto in (ICMP, ICMPV6):
            body = struct.pack("!BB22x", self.sport, self.dport)
        elif self.proto == TCP:
            body = struct.pack("!HH8xB11x", self.sport, self.dport, 5 << 4)
        else:
            body = struct.pack("!HHH18x", self.sport, self.dport, 24)

        addresses = ip_address(self.src).packed + ip_address(self.dst).packed
        if len(addresses) == 8:
            return ethernet(0x0800, struct.pack(
                "!BxH2xHBB2x", 0x45, 20 + len(body),
                (0, 0x2000, 3)[self.fragment], 64, self.proto)
                + addresses + body)
        if self.fragment:
            body = struct.pack("!BxH4x", self.proto,
                               1 if self.fragment == FIRST else 24) + body
        return ethernet(0x86dd, struct.pack(
            "!IHBB", 6 << 28, len(body),
            FRAGMENT if self.fragment else self.proto, 64) + addresses + body)


class Ports:
    """Dummy ports with "options:pstream", numbered from 1.  Frames go in by
    the first.  The bridge needs MARKER_FLOW."""

    WINDOW = 50                 # A dummy port queues only 100 frames.

    def __init__(self, paths: Sequence[str]) -> None:
        self._sockets = [socket.socket(socket.AF_UNIX) for _ in paths]
        for sock, path in zip(self._sockets, paths):
            sock.connect(path)
        self._unread = {sock: b"" for sock in self._sockets}

        # Every frame so far, by a number that ends it.
        self._exits: list[list[int]] = []
        self.last_frame = b""

        # The switch sends nothing to a connection that it has not accepted.
        while True:
            marker = self._send(ethernet(MARKER_TYPE, bytes(40)))
            while self._receive(0.1):
                if len(self._exits[marker]) == len(paths) - 1:
                    return

    def _send(self, frame: bytes) -> int:
        number = len(self._exits)
        self._exits.append([])
        self._sockets[0].sendall(struct.pack("!H", len(frame) + 4) + frame
                                 + struct.pack("!I", number))
        return number

    def _receive(self, timeout: float) -> bool:
        ready = select.select(self._sockets, [], [], timeout)[0]
        for sock in ready:
            if not (data := sock.recv(1 << 16)):
                raise EOFError("the switch closed a port")
            data = self._unread[sock] + data
            while len(data) >= (end := 2 + int.from_bytes(data[:2], "big")):
                frame, data = data[2:end], data[end:]
                self._exits[int.from_bytes(frame[-4:], "big")].append(
                    self._sockets.index(sock) + 1)
                if frame[12:14] != struct.pack("!H", MARKER_TYPE):
                    self.last_frame = frame
            self._unread[sock] = data
        return bool(ready)

    def _await(self, number: int, copies: int) -> None:
        while len(self._exits[number]) < copies:
            if not self._receive(60):
                raise TimeoutError("a frame did not come out")

    def send(self, frames: Iterable[bytes],
             may_be_late: bool = False) -> list[list[int]]:
        """Returns the ports that each frame has left by, once a marker that
        followed it is through or, if it MAY_BE_LATE, once it has left by one.
        A copy that comes later still is added to its list."""
        numbers = []
        frames = list(frames)
        for i in range(0, len(frames), self.WINDOW):
            window = [self._send(frame) for frame in frames[i:i + self.WINDOW]]
            self._await(self._send(ethernet(MARKER_TYPE, bytes(40))),
                        len(self._sockets) - 1)
            for number in window:
                self._await(number, may_be_late)
            numbers += window
        return [self._exits[number] for number in numbers]
