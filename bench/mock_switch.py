# SPDX-License-Identifier: Apache-2.0
"""An OpenFlow 1.3 switch with no tables, for timing a controller alone."""

import socket
import struct
from collections.abc import Sequence

from lib import openflow as of

FEATURES, GET_CONFIG, PACKET_IN, MULTIPART, BARRIER = 5, 7, 10, 18, 20
WINDOW = 256                    # Reports at a time; they fit in the socket.


def packet_in(cookie: bytes, metadata: int, packet: bytes) -> bytes:
    """From port 1."""
    return of.encode(of.OF13, PACKET_IN, struct.pack(
        "!IHBB8sHHIIIQ2x", of.ANY, len(packet), 1, 1, cookie, 1, 24,
        0x80000004, 1, 0x80000408, metadata) + packet)


class MockSwitch:
    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
        self._reader = sock.makefile("rb")
        sock.sendall(of.encode(of.OF13, of.HELLO))

    def _reply(self, type_: int, xid: int, body: bytes) -> None:
        replies = {FEATURES: struct.pack("!QIB11x", 1, 0, 254),
                   GET_CONFIG: bytes(4), MULTIPART: body[:8], BARRIER: b"",
                   of.ECHO_REQUEST: body}
        if type_ in replies:
            self._socket.sendall(of.encode(of.OF13, type_ + 1, replies[type_],
                                           xid))

    def await_flow_mods(self, n: int) -> list[bytes]:
        """Answers other requests until it can return N Flow-Mods' bodies."""
        bodies: list[bytes] = []
        while len(bodies) < n:
            type_, length, xid = struct.unpack("!xBHI", self._reader.read(8))
            body = self._reader.read(length - 8)
            if type_ == of.FLOW_MOD:
                bodies.append(body)
            else:
                self._reply(type_, xid, body)
        return bodies

    def report(self, messages: Sequence[bytes]) -> None:
        """Sends MESSAGES, and waits for a Flow-Mod for each."""
        pending = 0
        for i in range(0, len(messages), WINDOW):
            window = messages[i:i + WINDOW]
            self._socket.sendall(b"".join(window))
            self.await_flow_mods(pending)
            pending = len(window)
        self.await_flow_mods(pending)
