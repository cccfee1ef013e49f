# SPDX-License-Identifier: Apache-2.0
"""Follows a bridge's tables through a flow monitor, one change at a time."""

import functools
import struct
from typing import NamedTuple

from lib import openflow as of

ADDED, REMOVED, MODIFIED = 1, 2, 3
MULTIPART_REPLY = 19
GOTO_RULES = struct.pack("!HHB3x", 1, 8, 1)
CONJUNCTION = struct.pack("!IH", 0x2320, 34)
CONJ_ID = 1 << 7 | 37           # Its class and field.

field_offsets = {}


class Entry(NamedTuple):
    priority: int
    value: int                  # All of the OXM fields, side by side.
    mask: int
    instructions: bytes

    def overlaps(self, other):
        return not (self.value ^ other.value) & self.mask & other.mask

    def can_hide(self):
        return (CONJUNCTION not in self.instructions
                and not (CONJ_ID in field_offsets
                         and self.mask >> field_offsets[CONJ_ID] & 1))

    def covers(self, other, within):
        return not (self.mask & ~within.mask
                    & (~other.mask | self.value ^ other.value))


def parse_oxms(data):
    value = mask = 0
    while data:
        header, = struct.unpack_from("!I", data)
        body, data = data[4:4 + header % 256], data[4 + header % 256:]
        size = len(body) // 2 if header & 256 else len(body)
        if header >> 16 == 0xffff:      # An experimenter's ID comes first.
            body = body[4:]
            size = len(body) // 2 if header & 256 else len(body)
        shift = field_offsets.setdefault(header >> 9, 128 * len(field_offsets))
        value |= int.from_bytes(body[:size], "big") << shift
        mask |= int.from_bytes(body[size:] or b"\xff" * size, "big") << shift
    return value, mask


def winners(rules, bucket):
    """Returns those of RULES that no single other one hides in BUCKET."""
    kept = []
    for rule in sorted(filter(bucket.overlaps, rules), reverse=True):
        if not any(other.covers(rule, bucket) and other.can_hide()
                   for other in kept):
            kept.append(rule)
    return kept


def is_right_directly(bucket, rules):
    """Only a conjunction may keep the last of RULES from winning, and the
    packets tell whether it should."""
    *others, last = rules
    return (last.covers(bucket, bucket)
            and not any(rule.can_hide() for rule in others)
            and bucket.instructions in [rule.instructions for rule in rules])


class Monitor:
    def __init__(self, bridge):
        self.conn = of.Connection(bridge + ".mgmt", of.OF14)
        self.conn.send(of.monitor_request(of.OF14))
        self.conn.barrier()
        self.tables = {}, {}

    def changes(self):
        """Applies and yields each change so far, as a table and an entry."""
        for message in self.conn.barrier():
            data = message.body[8:] if message.type == MULTIPART_REPLY else b""
            while data:
                length, event = struct.unpack_from("!HH", data)
                assert event in (ADDED, REMOVED, MODIFIED), event
                table, priority, size = struct.unpack_from("!4xB5xH14xH", data)
                entry = Entry(priority, *parse_oxms(data[28:24 + size]),
                              data[24 + (size + 7) // 8 * 8:length])
                if event == REMOVED:
                    del self.tables[table][entry[:3]]
                else:
                    self.tables[table][entry[:3]] = entry
                yield table, entry
                data = data[length:]


def read_policy(bridge):
    """Returns a function that gives the rules that can win in a bucket."""
    conn = of.Connection(bridge + ".mgmt")
    conn.send(of.encode(of.OF13, 18, struct.pack(
        "!HH4xB3xII4xQQHH4x", 1, 0, 0, of.ANY, of.ANY, 0, 0, 1, 4)))
    rules = []
    for message in conn.barrier():
        data = message.body[8:]
        while data:
            length, priority, size = struct.unpack_from("!H10xH36xH", data)
            rules.append(Entry(priority, *parse_oxms(data[52:48 + size]),
                               data[48 + (size + 7) // 8 * 8:length]))
            data = data[length:]
    conn.close()
    return functools.cache(functools.partial(winners, rules))


class Checker(Monitor):
    """After every change, the entries must fit, and each bucket must have just
    what can win in it under one of the policies, or else its actions."""

    def __init__(self, bridge, capacity):
        super().__init__(bridge)
        self.capacity = capacity
        self.n_changes = self.peak = 0

    def check(self, *policies):
        for table, entry in self.changes():
            buckets = [b for b in self.tables[0].values() if b.priority]
            rules = self.tables[1].values()

            self.n_changes += 1
            self.peak = max(self.peak, len(buckets) + len(rules))
            assert self.peak <= self.capacity

            for bucket in buckets:
                if bucket.instructions != GOTO_RULES:
                    assert bucket != entry or any(
                        is_right_directly(bucket, policy(bucket))
                        for policy in policies), bucket
                elif bucket.overlaps(entry) if table else bucket == entry:
                    found = winners(rules, bucket)
                    assert any(found == policy(bucket)
                               for policy in policies), (bucket, entry)
