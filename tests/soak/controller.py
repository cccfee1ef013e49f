# SPDX-License-Identifier: Apache-2.0
"""A controller that changes flows at random, and knows what must result."""

import collections
import contextlib
import random
import socket
import struct

from lib import openflow as of
from lib.model import Tables

TABLES = 1, 2, 3
TCAM_TABLE = 3
OUT_PORTS = 2, 3, 4
PRIORITIES = 10, 20
NEVER = 65000                   # A timeout, in seconds.

# No Flow-Mod reaches beyond a block, so each block has a model of its own.
BLOCK_PLEN = 26
BLOCK_SIZE = 1 << 32 - BLOCK_PLEN
MAX_FLOWS_IN_BLOCK = (2 * BLOCK_SIZE - 1) * len(PRIORITIES)
N_TCAM_BLOCKS = 4

PLENS = [32] * 12 + [31] * 6 + [30] * 3 + [29, 29, 28, 27, 26]
COMMANDS = ([of.ADD] * 1100 + [of.DELETE_STRICT] * 600
            + [of.MODIFY_STRICT] * 296 + [of.MODIFY, of.DELETE] * 2)
ACTIONS = [(("output", port),) for port in OUT_PORTS]
MISSING_GROUP = (("group", 1),)

BUNDLE_CONTROL, BUNDLE_ADD = 33, 34
BUNDLE_OPEN, BUNDLE_COMMIT, BUNDLE_ATOMIC = 0, 4, 1


def bundle(version, messages):
    def control(type_):
        return of.encode(version, BUNDLE_CONTROL,
                         struct.pack("!IHH", 1, type_, BUNDLE_ATOMIC))

    header = struct.pack("!I2xH", 1, BUNDLE_ATOMIC)
    return [control(BUNDLE_OPEN),
            *(of.encode(version, BUNDLE_ADD, header + message, xid)
              for xid, message in enumerate(messages, 1)),
            control(BUNDLE_COMMIT)]


class Controller:
    """Owns N_BLOCKS blocks of 10.INDEX.0.0/16 in each table but the TCAM's."""

    def __init__(self, index, version, n_blocks, seed):
        self.version = version
        self.rng = random.Random(f"{seed} {index}")
        self.counts = collections.Counter()
        self.models = {
            (table, 10 << 24 | index << 16 | i * BLOCK_SIZE):
            Tables(version, groups=set(), limits={})
            for table in TABLES
            for i in range(N_TCAM_BLOCKS if table == TCAM_TABLE else n_blocks)}
        self.blocks = list(self.models)
        self.conn = of.Connection("br0.mgmt", version)

    def reconnect(self):
        self.conn.close()
        self.conn = of.Connection("br0.mgmt", self.version)

    def flows(self):
        for model in self.models.values():
            yield from model.flows.values()

    def probes(self, rng, n, blocks=None):
        """Yields N tables and addresses, each with the ports that its packet
        may leave by, as a list of lists."""
        for table, base in rng.choices(blocks or self.blocks, k=n):
            dst = base + rng.randrange(BLOCK_SIZE)
            yield table, dst, [
                [flow.actions[0][1]]
                for flow in self.models[table, base].lookup(table, dst)
            ] or [[]]

    def _flow_mod(self, table, base, may_fail):
        choice, chance = self.rng.choice, self.rng.random()
        command, plen = choice(COMMANDS), choice(PLENS)
        dst = base + (self.rng.randrange(BLOCK_SIZE) & -1 << 32 - plen)
        actions, extra = choice(ACTIONS), {}
        if may_fail and chance < 0.001:
            actions = MISSING_GROUP
        elif may_fail and chance < 0.002:
            extra = {"flags": of.CHECK_OVERLAP}
        elif chance < 0.1 and command >= of.DELETE:
            extra = {"out_port": choice(OUT_PORTS)}
        elif chance < 0.2 and command != of.ADD and self.version > of.OF10:
            extra = {"cookie_mask": 1}
        elif chance < 0.3:
            extra = {"hard_timeout": NEVER}
        return of.FlowMod(command, dst, plen, table, choice(PRIORITIES),
                          actions, self.rng.getrandbits(12), **extra)

    def _hang_up(self, messages):
        """Leaves without a barrier, in the middle of a message."""
        self.conn.send(*messages, messages[0][:self.rng.randrange(40)])
        self.conn.socket.shutdown(socket.SHUT_WR)
        with contextlib.suppress(EOFError):
            while True:
                self.conn.receive()
        self.reconnect()

    def burst(self, limit):
        """Sends up to LIMIT Flow-Mods, and returns the blocks that they were
        for.  With few blocks, they often undo one another."""
        rng = self.rng
        n = min(limit, rng.choice((1, 10, 100, 1000, 1000, 8000)))
        blocks = rng.choices(self.blocks, k=rng.choice((1, 10, 500)))
        ending = rng.choices(("barriers", "disconnects", "bundles"),
                             (8, 1, 2 * (self.version >= of.OF14)))[0]

        messages, errors = [], []
        for xid, block in enumerate(rng.choices(blocks, k=n), 1):
            fm = self._flow_mod(*block, may_fail=ending != "bundles")
            messages.append(fm.encode(self.version, xid))
            if not self.models[block].apply(fm):
                errors.append(xid)
        self.counts.update({"Flow-Mods": n, "errors": len(errors), ending: 1})

        if ending == "disconnects":
            self._hang_up(messages)
            errors = []
        elif ending == "bundles":
            self.conn.send(*bundle(self.version, messages))
        else:
            self.conn.send(*messages)
        found = [m.xid for m in self.conn.barrier() if m.type == of.ERROR]
        assert found == errors, f"errors for xids {found}, not {errors}"
        return blocks
