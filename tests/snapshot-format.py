# SPDX-License-Identifier: Apache-2.0
"""Reads and writes flow snapshots from their description in the manual.

    snapshot-format.py write FILE [DEFECT]  Writes a sample of version 1, or
                                            of 2 if DEFECT is "version-2".
    snapshot-format.py list FILE            Checks FILE and lists its records.
    snapshot-format.py damage FILE          Has br0 refuse damaged copies.
"""

import os
import random
import struct
import subprocess
import sys

from lib import openflow as of
from lib.switch import run

ORIGIN, TLVS, METERS, GROUPS, FLOWS, PORTS = range(6)
HEADER, BLOCK, ACTIONS = "!8sI4sQ", "!4sIIHH", "!IB3x"
TLV, METER, BAND = "!HBBH2x", "!IHHQQQ", "!HB5xIIQQ"
GROUP, BUCKET, FLOW = "!IIB3xI16sQQQQ", "!IIIH2xQQ", "!B3x6H6Q"


def crc(data):
    value = 0xffffffff
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0x82f63b78 if value & 1 else 0)
    return struct.pack("<I", value ^ 0xffffffff)


def pad(data):
    return data + bytes(-len(data) % 8)


def actions(version, *items, instructions=False):
    data = of.encode_actions(version, items)
    if instructions:
        data = struct.pack("!HH4x", 4, 8 + len(data)) + data
    return struct.pack(ACTIONS, len(data), version) + data


def flow(table, match, body):
    return struct.pack(FLOW, table, 7, 1, 500, 900, 3, len(match), 0xabc,
                       300_000, 200_000, 100_000, 11, 2200) + pad(match) + body


def write(name, defect=None):
    ip = struct.pack("!IHII", 0x602, 0x800, 0x1004, 0x0a000001)
    option = struct.pack("!II", 0x15604, 5)
    group = 6 if defect == "group" else 5
    blocks = [
        (ORIGIN, [struct.pack("!HB5x8s", 3, 1, b"br0")]),
        (TLVS, [struct.pack(TLV, 0xffff, 1, 4, 3)]),
        (METERS, [struct.pack(METER, 2, 9, 1, 50_000, 30, 3000)
                  + struct.pack(BAND, 1, 0, 1000, 1000, 4, 400)]),
        (GROUPS, [struct.pack(GROUP, 5, 1, 0, 0, b"", 0, 60_000, 8, 800)
                  + struct.pack(BUCKET, 0, of.ANY, of.ANY, 0, 7, 700)
                  + actions(of.OF13, ("output", 2))]),
        (FLOWS, [flow(0, ip, actions(of.OF10, ("output", 1)))]),
        (FLOWS, [flow(254 if defect == "table" else 1, option,
                      actions(of.OF13, ("group", group), instructions=True))])]

    if defect == "meter":
        blocks[-1][1][0] = flow(1, option, actions(
            of.OF15, ("output", 1), ("meter", 9), instructions=True))
    elif defect == "version-2":
        blocks[0][1][0] = struct.pack("!HBB4x8sQ", 3, 1, 1, b"br0", 10 ** 12)
        blocks.append((PORTS, [struct.pack("!IHBx8s", 1, 2, 0, b"p1"),
                               struct.pack("!IHBx8s", 2, 2, 1, b"p2")]))

    data = b""
    for index, (type_, records) in enumerate(blocks):
        body = b"".join(records)
        block = struct.pack(BLOCK, b"", 16 + len(body), index, type_,
                            len(records))[4:] + body
        data += crc(block) + block
    length = 24 + len(data)
    with open(name, "wb") as file:
        file.write(struct.pack(HEADER, b"OVSFLOWS",
                               {"version": 3, "version-2": 2}.get(defect, 1),
                               crc(struct.pack("!Q", length)), length) + data)


class Reader:
    def __init__(self, name):
        with open(name, "rb") as file:
            self.data = file.read()
        self.offset = 0

    def pull(self, layout):
        values = struct.unpack_from(layout, self.data, self.offset)
        self.offset += struct.calcsize(layout)
        return values

    def skip(self, length):
        self.offset += length + -length % 8

    def record(self, type_):
        """Leaves out the ages."""
        if type_ == ORIGIN:
            length, secure = self.pull("!HB5x")
            name, = self.pull(f"{length}s{-length % 8}x")
            self.skip(8 if self.version > 1 else 0)
            return "origin", secure, name
        if type_ == PORTS:
            number, length, absent = self.pull("!IHBx")
            return "port", number, absent, *self.pull(
                f"{length}s{-length % 8}x")
        if type_ == TLVS:
            return "tlv", *self.pull(TLV)
        if type_ == METERS:
            id_, flags, n, _, *counts = self.pull(METER)
            return "meter", id_, flags, *counts, *(self.pull(BAND)
                                                   for _ in range(n))
        if type_ == GROUPS:
            id_, n, kind, fields, _, _, _, *counts = self.pull(GROUP)
            self.skip(fields)
            for _ in range(n):
                counts += self.pull(BUCKET)[-2:]
                self.skip(self.pull(ACTIONS)[0])
            return "group", id_, kind, *counts
        values = self.pull(FLOW)
        self.skip(values[6])
        self.skip(self.pull(ACTIONS)[0])
        return "flow", *values[:6], values[7], *values[11:]


def list_records(name):
    r = Reader(name)
    magic, r.version, *rest = r.pull(HEADER)
    assert magic == b"OVSFLOWS" and rest == [crc(r.data[16:24]), len(r.data)]
    n_blocks = 0
    while (start := r.offset) < len(r.data):
        checksum, length, index, type_, n = r.pull(BLOCK)
        assert checksum == crc(r.data[start + 4:start + length])
        assert index == n_blocks
        for _ in range(n):
            print(*r.record(type_))
        assert r.offset == start + length
        n_blocks += 1


def damage(name):
    rng = random.Random(os.environ.get("OVS_BATCH_SEED", "1"))
    data = Reader(name).data
    copies = [data[:n] for n in (0, 5, 24, *rng.sample(range(len(data)), 12))]
    copies.append(data + bytes(8))
    for i in (*range(0, 40, 3), *rng.sample(range(len(data)), 30)):
        byte = data[i] ^ 1 << rng.randrange(8)
        copies.append(data[:i] + bytes([byte]) + data[i + 1:])

    before = run("ovs-ofctl", "--no-stats", "dump-flows", "br0")
    for copy in copies:
        with open("damaged", "wb") as file:
            file.write(copy)
        result = subprocess.run(
            ["ovs-appctl", "flow-snapshot/restore", "br0", "damaged"],
            stderr=subprocess.PIPE, text=True)
        assert result.returncode and '/damaged": ' in result.stderr, copy
        assert Reader("damaged").data == copy
    assert run("ovs-ofctl", "--no-stats", "dump-flows", "br0") == before


if __name__ == "__main__":
    {"write": write, "list": list_records, "damage": damage}[sys.argv[1]](
        *sys.argv[2:])
