# SPDX-License-Identifier: Apache-2.0
"""Makes Open vSwitch look like a switch that has only OpenFlow 1.3.

This is the part of relay.py's "standard" mode that knows the messages."""

import struct
from collections.abc import Iterator

from lib import openflow as of

GET_CONFIG_REPLY, PACKET_IN, PORT_STATUS, GROUP_MOD = 8, 10, 12, 15
MULTIPART_REQUEST, MULTIPART_REPLY, LAST_TYPE = 18, 19, 29
DESC, FLOW_STATS, AGGREGATE_STATS, PORT_DESC = 0, 1, 2, 13
FRAG_MASK = FRAG_NX_MATCH = 3

EXPERIMENTER = 0xffff
BASIC_CLASS, LAST_FIELD = 0x8000, 39
IN_PORT, IN_PHY_PORT, METADATA = range(3)
TRANSPORT_PORTS = frozenset(range(13, 19))
MASKABLE = frozenset((2, 3, 4, 6, 11, 12, *range(22, 29), 37, 38, 39))

SET_FIELD = 25
ACTIONS = frozenset((0, 11, 12, *range(15, 28)))
INSTRUCTIONS, WITH_ACTIONS = range(1, 7), (3, 4)

# Types and codes of errors.
BAD_VERSION, BAD_TYPE, BAD_MULTIPART, BAD_EXPERIMENTER = (
    (1, code) for code in range(4))
BAD_ACTION, BAD_ACTION_EXPERIMENTER = (2, 0), (2, 2)
BAD_SET_TYPE, BAD_SET_ARGUMENT = (2, 13), (2, 15)
UNKNOWN_INSTRUCTION = 3, 0
BAD_FIELD, BAD_MASK = (4, 6), (4, 8)


class Violation(Exception):
    """'error' is the type and the code that a switch answers with."""

    def __init__(self, error: tuple[int, int], what: str) -> None:
        super().__init__(what)
        self.error = struct.pack("!HH", *error)


def _number(data: bytes, offset: int, size: int = 2) -> int:
    return int.from_bytes(data[offset:offset + size], "big")


def _items(data: bytes, length_at: int = 2) -> Iterator[bytes]:
    """Splits a list of actions, instructions or buckets."""
    while data:
        length = _number(data, length_at)
        assert length
        yield data[:length]
        data = data[length:]


def _split_match(data: bytes) -> tuple[list[bytes], bytes]:
    """Returns the fields of the match that starts DATA, and what follows."""
    length = _number(data, 2)
    rest, fields = data[4:length], []
    while rest:
        fields.append(rest[:4 + rest[3]])
        rest = rest[4 + rest[3]:]
    return fields, data[length + -length % 8:]


def _is_standard(field: bytes) -> bool:
    return _number(field, 0) == BASIC_CLASS and field[2] >> 1 <= LAST_FIELD


class Standard:
    """With PORT_MASKS, the switch can match on bits of a transport port, as
    many can although the standard says otherwise.  PORT_NUMBERS maps a port's
    number to the one that the switch reports.  With KEEP_NAME, the switch
    still says that it is Open vSwitch."""

    def __init__(self, port_masks: bool = False, keep_name: bool = False,
                 port_numbers: dict[int, int] | None = None) -> None:
        self._maskable = MASKABLE | TRANSPORT_PORTS if port_masks else MASKABLE
        self._keep_name = keep_name
        self._port_numbers = port_numbers or {}

    def request(self, message: bytes) -> bytes:
        """Returns MESSAGE for Open vSwitch, or raises a Violation."""
        type_ = message[1]
        if type_ == of.HELLO:
            assert message[0] >= of.OF13
            return of.encode(of.OF13, of.HELLO,
                             struct.pack("!HHI", 1, 8, 1 << of.OF13))
        if message[0] != of.OF13:
            raise Violation(BAD_VERSION, f"version {message[0]}")
        if type_ == of.VENDOR:
            raise Violation(BAD_EXPERIMENTER, "experimenter message")
        if type_ > LAST_TYPE:
            raise Violation(BAD_TYPE, f"message {type_}")

        if type_ == of.FLOW_MOD:
            self._check_instructions(self._check_match(message[48:]))
        elif type_ == of.PACKET_OUT:
            self._check_actions(message[24:24 + _number(message, 16)])
        elif type_ == GROUP_MOD:
            for bucket in _items(message[16:], length_at=0):
                self._check_actions(bucket[16:])
        elif type_ == MULTIPART_REQUEST:
            if (kind := _number(message, 8)) > PORT_DESC:
                raise Violation(BAD_MULTIPART, f"multipart request {kind}")
            if kind in (FLOW_STATS, AGGREGATE_STATS):
                self._check_match(message[48:])
        elif type_ == of.SET_CONFIG and not message[9] & FRAG_MASK:
            # In the standard's normal mode, a first fragment has its ports.
            return message[:9] + bytes([FRAG_NX_MATCH]) + message[10:]
        return message

    def _check_match(self, data: bytes) -> bytes:
        fields, rest = _split_match(data)
        for field in fields:
            if not _is_standard(field):
                raise Violation(BAD_FIELD, f"field {field[:4].hex()}")
            if field[2] & 1 and field[2] >> 1 not in self._maskable:
                raise Violation(BAD_MASK, f"mask on field {field[2] >> 1}")
        return rest

    def _check_instructions(self, data: bytes) -> None:
        for instruction in _items(data):
            if (type_ := _number(instruction, 0)) not in INSTRUCTIONS:
                raise Violation(UNKNOWN_INSTRUCTION, f"instruction {type_}")
            if type_ in WITH_ACTIONS:
                self._check_actions(instruction[8:])

    @staticmethod
    def _check_actions(data: bytes) -> None:
        for action in _items(data):
            if (type_ := _number(action, 0)) == EXPERIMENTER:
                raise Violation(BAD_ACTION_EXPERIMENTER,
                                f"experimenter action {action[4:10].hex()}")
            if type_ not in ACTIONS:
                raise Violation(BAD_ACTION, f"action {type_}")
            if type_ == SET_FIELD:
                field = action[4:8]
                if not _is_standard(field) or field[2] >> 1 <= METADATA:
                    raise Violation(BAD_SET_TYPE, f"set_field {field.hex()}")
                if field[2] & 1:
                    raise Violation(BAD_SET_ARGUMENT, "set_field with a mask")

    def reply(self, message: bytes) -> bytes:
        """Returns a MESSAGE from Open vSwitch as a standard switch has it."""
        type_, body = message[1], message[8:]
        if type_ == of.HELLO:
            return self.request(message)
        if type_ == GET_CONFIG_REPLY and body[1] & FRAG_MASK == FRAG_NX_MATCH:
            body = bytes(2) + body[2:]
        elif type_ == PACKET_IN:
            body = body[:16] + self._hide_fields(body[16:])
        elif type_ == PORT_STATUS:
            body = body[:8] + self._renumber(body[8:])
        elif type_ == MULTIPART_REPLY and _number(body, 0) == PORT_DESC:
            body = body[:8] + b"".join(self._renumber(body[i:i + 64])
                                       for i in range(8, len(body), 64))
        elif (type_ == MULTIPART_REPLY and _number(body, 0) == DESC
              and not self._keep_name):
            body = body[:8] + struct.pack("256s256s256s32s256s", b"Example",
                                          b"Standard switch", b"1.3", b"", b"")
        return of.encode(message[0], type_, body, _number(message, 4, 4))

    def _renumber(self, data: bytes) -> bytes:
        """DATA starts with a port's number."""
        port = _number(data, 0, 4)
        return struct.pack("!I", self._port_numbers.get(port, port)) + data[4:]

    def _hide_fields(self, data: bytes) -> bytes:
        fields, rest = _split_match(data)
        oxm = b"".join(field[:4] + self._renumber(field[4:])
                       if field[2] >> 1 <= IN_PHY_PORT else field
                       for field in fields if _is_standard(field))
        return (struct.pack("!HH", 1, 4 + len(oxm)) + oxm
                + bytes(-(4 + len(oxm)) % 8) + rest)
