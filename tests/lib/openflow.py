# SPDX-License-Identifier: Apache-2.0
"""A minimal OpenFlow 1.0 to 1.5 controller, for tests and benchmarks.

It shares no code with Open vSwitch."""

import socket
import struct
from dataclasses import dataclass
from typing import NamedTuple

OF10, OF11, OF12, OF13, OF14, OF15 = range(1, 7)

HELLO, ERROR, ECHO_REQUEST, ECHO_REPLY, VENDOR = range(5)
SET_CONFIG, FLOW_REMOVED, PACKET_OUT, FLOW_MOD = 9, 11, 13, 14

ADD, MODIFY, MODIFY_STRICT, DELETE, DELETE_STRICT = range(5)
SEND_FLOW_REM, CHECK_OVERLAP, RESET_COUNTS = 1, 2, 4

ALL_TABLES = 0xff
ALL_ONES = 2**64 - 1
ANY = 0xffffffff
NICIRA = 0x2320

Action = tuple[str, int]


class Message(NamedTuple):
    type: int
    xid: int
    body: bytes


def encode(version: int, type_: int, body: bytes = b"", xid: int = 0) -> bytes:
    return struct.pack("!BBHI", version, type_, 8 + len(body), xid) + body


def nicira(version: int, subtype: int, body: bytes, xid: int = 0) -> bytes:
    return encode(version, VENDOR, struct.pack("!II", NICIRA, subtype) + body,
                  xid)


def _nicira_action(subtype: int, body: bytes) -> bytes:
    body += bytes(-(10 + len(body)) % 8)
    return struct.pack("!HHIH", 0xffff, 10 + len(body), NICIRA, subtype) + body


def _action(version: int, kind: str, arg: int) -> bytes:
    if kind == "output":
        return (struct.pack("!HHHH", 0, 8, arg, 0) if version == OF10
                else struct.pack("!HHIH6x", 0, 16, arg, 0))
    if kind == "group":
        return (_nicira_action(40, struct.pack("!2xI", arg)) if version == OF10
                else struct.pack("!HHI", 22, 8, arg))
    if kind == "meter":
        return struct.pack("!HHI", 29, 8, arg)
    if kind == "resubmit":
        return _nicira_action(14, struct.pack("!HB", 0xfff8, arg))
    if kind == "clause":
        return _nicira_action(34, struct.pack("!BBI", arg, 2, 1))
    if kind == "learn":
        # One catch-all flow in table 1, with delete_learned and cookie 'arg'.
        return _nicira_action(16, struct.pack("!HHHQHBxHH", 0, 0, 5, arg, 2,
                                              1, 0, 0))
    raise ValueError(kind)


def encode_actions(version: int, actions: tuple[Action, ...]) -> bytes:
    return b"".join(_action(version, *action) for action in actions)


@dataclass(frozen=True)
class FlowMod:
    """A Flow-Mod that matches an IPv4 destination prefix."""

    command: int = ADD
    dst: int = 0
    plen: int = 32
    table: int = 0
    priority: int = 100
    actions: tuple[Action, ...] = (("output", 1),)
    cookie: int = 0
    cookie_mask: int = 0
    flags: int = 0
    idle_timeout: int = 0
    hard_timeout: int = 0
    importance: int = 0
    out_port: int = ANY

    def encode(self, version: int, xid: int = 0) -> bytes:
        actions = encode_actions(
            version, self.actions if self.command < DELETE else ())
        body = (self._body10() + actions if version == OF10 else
                self._body11() + struct.pack("!HH4x", 4, 8 + len(actions))
                + actions)
        return encode(version, FLOW_MOD, body, xid)

    def _body10(self) -> bytes:
        wildcards = 0x3fffff & ~(1 << 4 | 63 << 14) | (32 - self.plen) << 14
        return struct.pack(
            "!I18xH8xI4xQBBHHHIHH", wildcards, 0x0800, self.dst, self.cookie,
            self.table, self.command, self.idle_timeout, self.hard_timeout,
            self.priority, ANY, self.out_port & 0xffff, self.flags)

    def _body11(self) -> bytes:
        oxm = struct.pack("!IHIII", 0x80000a02, 0x0800, 0x80001908, self.dst,
                          ANY << (32 - self.plen) & ANY)
        return struct.pack(
            "!QQBBHHHIIIHHHH", self.cookie, self.cookie_mask, self.table,
            self.command, self.idle_timeout, self.hard_timeout, self.priority,
            ANY, self.out_port, ANY, self.flags, self.importance,
            1, 4 + len(oxm)) + oxm + bytes(2)


def bundle_add(message: bytes) -> bytes:
    """Puts an OpenFlow 1.4 MESSAGE in an atomic, ordered bundle."""
    return encode(OF14, 34, struct.pack("!I2xH", 1, 3) + message,
                  int.from_bytes(message[4:8], "big"))


def bundle_commit() -> bytes:
    return encode(OF14, 33, struct.pack("!IHH", 1, 4, 3))


def packet_out(version: int, dst: int, table: int) -> bytes:
    """Has TABLE look up a UDP packet to DST."""
    actions = encode_actions(version, (("resubmit", table),))
    packet = struct.pack("!6x6xHBxH4xBB2xIIHHHH", 0x0800, 0x45, 28, 64, 17,
                         1, dst, 1, 1, 8, 0)
    if version == OF10:
        head = struct.pack("!IHH", ANY, 1, len(actions))
    elif version < OF15:
        head = struct.pack("!IIH6x", ANY, 1, len(actions))
    else:
        head = struct.pack("!IH2xHHII4x", ANY, len(actions), 1, 12,
                           0x80000004, 1)
    return encode(version, PACKET_OUT, head + actions + packet)


def monitor_request(version: int, initial: bool = False) -> bytes:
    """Asks for every change to every flow, with actions."""
    flags = 0x1e | initial
    if version >= OF14:
        return encode(version, 18, struct.pack(
            "!HH4xIIIHBBHH4x", 16, 0, 1, ANY, ANY, flags, ALL_TABLES, 0, 1,
            4))
    if version == OF13:
        return encode(version, 18, struct.pack(
            "!HH4xIIIHHIB3xHH4x", 0xffff, 0, 0x4f4e4600, 1870, 1, flags, 4,
            ANY, ALL_TABLES, 1, 4))
    request = struct.pack("!IHHHB5x", 1, flags, 0xffff, 0, ALL_TABLES)
    if version == OF10:
        return encode(version, 16, struct.pack("!HHII4x", 0xffff, 0, NICIRA, 2)
                      + request)
    return encode(version, 18, struct.pack("!HH4xII", 0xffff, 0, NICIRA, 2)
                  + request)


class Connection:
    """A connection to a Unix socket, on which Flow-Mods may name a table."""

    def __init__(self, path: str, version: int = OF13) -> None:
        self.version = version
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(120)
        self.socket.connect(path)
        self._reader = self.socket.makefile("rb")
        self.send(encode(version, HELLO))
        self.receive()
        if version == OF10:
            self.send(nicira(version, 15, b"\1" + bytes(7)))

    def close(self) -> None:
        self._reader.close()
        self.socket.close()

    def send(self, *messages: bytes) -> None:
        self.socket.sendall(b"".join(messages))

    def send_flow_mods(self, *flow_mods: FlowMod, first_xid: int = 1) -> None:
        self.send(*(fm.encode(self.version, xid)
                    for xid, fm in enumerate(flow_mods, first_xid)))

    def receive(self) -> Message:
        header = self._reader.read(8)
        if len(header) < 8:
            raise EOFError("the switch closed the connection")
        _, type_, length, xid = struct.unpack("!BBHI", header)
        return Message(type_, xid, self._reader.read(length - 8))

    def _round_trip(self, request: int) -> list[Message]:
        self.send(encode(self.version, request, xid=ANY))
        messages = []
        while (message := self.receive())[:2] != (request + 1, ANY):
            messages.append(message)
        return messages

    def barrier(self) -> list[Message]:
        """Returns the messages that come before the reply."""
        return self._round_trip(18 if self.version == OF10 else 20)

    def echo(self) -> list[Message]:
        """Returns the messages that come before the reply."""
        return self._round_trip(ECHO_REQUEST)

    def enable_events(self) -> None:
        """A management socket sends no asynchronous messages until this."""
        self.send(encode(self.version, SET_CONFIG, struct.pack("!HH", 0, 128)))
