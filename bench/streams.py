# SPDX-License-Identifier: Apache-2.0
"""Looks for a stream of Flow-Mods that costs more than on stock.

Each seed picks a mix of commands and filters, a table policy, and whether a
monitor watches.  The cost is the switch's CPU time, in all its threads."""

import contextlib
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import Cell, Harness
from lib import openflow as of
from sandbox import start_switch

N_SEEDS = 40
N_FLOW_MODS = 10_000
COMMANDS = of.ADD, of.MODIFY, of.MODIFY_STRICT, of.DELETE, of.DELETE_STRICT
POLICIES: dict[str, list[str]] = {
    "plain": [],
    "limit": ["flow_limit=100000"],
    "evict": ["flow_limit=500", "overflow_policy=evict"],
}


@dataclass
class Stream:
    first: bytes                # Sets up the flows.
    rest: bytes                 # Is measured.
    policy: str = "plain"
    monitor: bool = False


class RandomStream(Stream):
    def __init__(self, seed: int) -> None:
        rng = self.rng = random.Random(seed)
        self.n_keys = rng.choice([1, 30, 1000, 5000])
        self.weights = [rng.choice([1, 10])] + [rng.choice([0, 0, 1, 10])
                                                for _ in COMMANDS[1:]]
        self.filter = rng.choice(["match", "prefix", "cookie", "mask", "port"])
        self.flags = rng.choice([0, 0, of.SEND_FLOW_REM, of.CHECK_OVERLAP])
        self.policy = rng.choice(list(POLICIES))
        self.monitor = rng.random() < 0.3
        self.first = b"".join(self.flow_mod(of.ADD, key)
                              for key in range(self.n_keys))
        self.rest = b"".join(
            self.flow_mod(command, rng.randrange(self.n_keys))
            for command in rng.choices(COMMANDS, self.weights, k=N_FLOW_MODS))

    def __str__(self) -> str:
        return "%s %d %s %s%s" % (
            ":".join(map(str, self.weights)), self.n_keys, self.filter,
            self.policy, " monitor" * self.monitor)

    def flow_mod(self, command: int, key: int) -> bytes:
        dst, plen, cookie_mask, out_port = key, 32, 0, of.ANY
        if command in (of.MODIFY, of.DELETE) and self.filter != "match":
            dst, plen = (key & ~7, 29) if self.filter == "prefix" else (0, 0)
            if self.filter == "cookie":
                cookie_mask = of.ALL_ONES
            elif self.filter == "port" and command == of.DELETE:
                out_port = 1 + key % 500
            elif self.filter != "prefix":
                cookie_mask = of.ALL_ONES - 7
        return of.FlowMod(
            command, dst, plen, cookie=key, cookie_mask=cookie_mask,
            out_port=out_port, flags=self.flags, idle_timeout=3600,
            actions=(("output", self.rng.randint(1, 500)),)).encode(of.OF13)


def cost(build: Path, stream: Stream) -> float:
    with start_switch(build) as box, contextlib.ExitStack() as stack:
        box.run("ovs-vsctl", "--id=@t", "create", "Flow_Table", "name=t",
                *POLICIES[stream.policy], "--", "set", "bridge", "br0",
                "flow_tables:0=@t")
        box.time_messages(stream.first)
        if stream.monitor:
            monitor = stack.enter_context(box.connect())
            monitor.send(of.monitor_request(monitor.version))
            monitor.barrier()

        before = box.cpu_seconds()
        box.time_messages(stream.rest)
        time.sleep(0.2)             # For freeing what it deleted.
        after = box.cpu_seconds()
    return after - before


def compare(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        worst = float("inf")
        for seed in h.seeds or range(N_SEEDS):
            stream = RandomStream(seed)
            stock, ours = h.side_by_side(partial(cost, stream=stream))
            worst = min(worst, stock / ours)
            yield (f"{seed} {stream}", 1000 * stock, 1000 * ours,
                   stock / ours)
        yield "Worst", "", "", worst

    h.table("streams", ["CPU time, in ms", "Stock", "Ours", "Ratio"], rows())


def compare_hard(h: Harness) -> None:
    """Streams in which a batch has many dead or held flows to get past."""
    def encode(flow_mods: Iterable[of.FlowMod]) -> bytes:
        return b"".join(fm.encode(of.OF13) for fm in flow_mods)

    streams = {
        "modify 30 flows 1,000 times": Stream(
            encode(of.FlowMod(priority=n) for n in range(30)),
            encode([of.FlowMod(of.MODIFY, actions=(("output", 2),))] * 1000)),
        "add, and delete by cookie": Stream(
            encode(of.FlowMod(dst=n, cookie=n) for n in range(1000)),
            encode(fm for n in range(1000, 51_000) for fm in (
                of.FlowMod(dst=n, cookie=n),
                of.FlowMod(of.DELETE, plen=0, cookie=n - 1000,
                           cookie_mask=of.ALL_ONES)))),
    }

    def rows() -> Iterator[Sequence[Cell]]:
        for name, stream in streams.items():
            stock, ours = h.side_by_side(partial(cost, stream=stream))
            yield name, 1000 * stock, 1000 * ours, stock / ours

    h.table("hard-streams", ["CPU time, in ms", "Stock", "Ours", "Ratio"],
            rows())
