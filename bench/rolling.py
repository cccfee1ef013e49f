# SPDX-License-Identifier: Apache-2.0
"""The entries that a network holds while some of its paths move each second,
with ovs-netupdate and with idle timeouts.  These are the paper's Figures 6 to
11, on a real switch."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from harness import Cell, Harness
from lib import openflow as of
from netupdate import (HOST, IDLE_TIMEOUT, Hop, Network, Samples, add_bridges,
                       plot_entries, start_network)
from network import paced
from sandbox import start_switch

SECONDS = 20
N_PATHS = 100
KEY_LIMIT = 25

# Bridges, hops in a path, and paths moved each second.
CASES = (100, 5, 10), (100, 5, 20), (200, 6, 40), (300, 7, 60)

Paths = list[list[Hop]]


class Timeouts:
    """Two-phase updates that leave the old entries to time out.  A hard
    timeout from the move stands for an idle one under traffic, and an address
    for each version's tag."""

    def __init__(self, net: Network) -> None:
        self.conns = net.connect()
        self.paths: Paths = [[] for _ in net.old]
        self.tags = [0] * len(net.old)
        self.last_tag = len(net.old)

    def _add(self, hops: list[Hop], dst: int, timeout: int = 0) -> None:
        for _, bridge, port in hops:
            self.conns[bridge].send(of.FlowMod(
                dst=dst, actions=(("output", port),),
                hard_timeout=timeout).encode(of.OF13))

    def _confirm(self) -> None:
        if any(conn.barrier() for conn in self.conns):
            raise RuntimeError("the switch sent an error")

    def apply(self, paths: Paths) -> None:
        """Waits only the first time, since a barrier to each bridge in turn
        would not keep up the pace."""
        is_first = not any(self.paths)
        for i, (old, new) in enumerate(zip(self.paths, paths)):
            if old != new:
                self.last_tag += 1
                self._add(new[1:], self.last_tag)
                self._add(new[:1], i)
                self._add(old[1:], self.tags[i], IDLE_TIMEOUT)
                self.tags[i] = self.last_tag
        self.paths = list(paths)
        if is_first:
            self._confirm()

    def close(self) -> None:
        self._confirm()
        for conn in self.conns:
            conn.close()


def roll(net: Network, apply: Callable[[Paths], object], per_second: int,
         count: Callable[[], int]) -> Samples:
    """Installs the paths, and then samples COUNT while they move at random."""
    def update() -> None:
        rng = random.Random(1)
        for _ in zip(range(SECONDS), paced(1)):
            for i in rng.sample(range(len(paths)), per_second):
                is_old = paths[i] == net.old[i]
                paths[i] = net.new[i] if is_old else net.old[i]
            apply(paths)

    paths, hidden = list(net.old), count()
    apply(paths)
    start = time.perf_counter()
    samples = [(0.0, count() - hidden)]
    with ThreadPoolExecutor() as pool:
        job = pool.submit(update)
        while not job.done() or samples[-1][0] < SECONDS:
            time.sleep(0.02)
            samples.append((time.perf_counter() - start, count() - hidden))
        job.result()
    return samples


def roll_ours(h: Harness, net: Network, per_second: int,
              count: Callable[[], int], *options: str) -> Samples:
    samples = roll(net, lambda paths: net.netupdate(
        h.ours, "--drain=100", *options, "apply", net.write(paths)),
        per_second, count)
    net.netupdate(h.ours, "--drain=0", "delete", net.write(net.old))
    return samples


def roll_timeouts(net: Network, per_second: int,
                  count: Callable[[], int]) -> Samples:
    """Leaves its entries behind."""
    timeouts = Timeouts(net)
    samples = roll(net, timeouts.apply, per_second, count)
    timeouts.close()
    return samples


def mean(samples: Samples, value: Callable[[int], float] = float) -> float:
    """Over time, since samples come more slowly while the switch is busy."""
    return sum(value(n) * (end - start) for (start, _), (end, n)
               in zip(samples, samples[1:])) / samples[-1][0]


def peak(samples: Samples) -> int:
    return max(n for _, n in samples)


def whole_network(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for size, hops, rate in CASES:
            with start_network(h.ours, size, N_PATHS,
                               hops=(hops, hops)) as net:
                ours = roll_ours(h, net, rate, net.count_rules)
                idle = roll_timeouts(net, rate, net.count_rules)
            if (size, rate) == (100, 20):
                plot_entries(h, "netupdate-rolling",
                             {"idle timeouts": idle, "ovs-netupdate": ours})
            yield (size, rate, ours[0][1], peak(idle), mean(idle), peak(ours),
                   mean(ours), max(idle[-1][0], ours[-1][0]))

    h.table("netupdate-rolling",
            ("bridges", "moves/s", "at rest", "timeouts, peak", "mean",
             "ours, peak", "mean", "took, s"), rows())


def key_switch(h: Harness) -> None:
    """Twenty paths cross the middle of the paper's seven switches, and ten
    move each second.  Port N + 1 of a bridge leads to bridge N."""
    def hops(*route: int) -> list[Hop]:
        ports = HOST, *(s + 1 for s in route), HOST
        return [(ports[i], s, ports[i + 2]) for i, s in enumerate(route)]

    upper, lower = hops(0, 1, 3, 4, 6), hops(0, 2, 3, 5, 6)
    with start_switch(h.ours) as box:
        add_bridges(box, 7, [((a, out), (b, in_)) for way in (upper, lower)
                             for (_, a, out), (in_, b, _)
                             in zip(way, way[1:])])
        net = Network(box, 7, [upper] * 20, [lower] * 20)
        count = partial(box.count_flows, "s3")
        limit = f"--max-entries={KEY_LIMIT}"
        series = {"one round": roll_ours(h, net, 10, count),
                  limit: roll_ours(h, net, 10, count, limit),
                  "idle timeouts": roll_timeouts(net, 10, count)}

    h.table("netupdate-key-switch",
            ("the middle switch", "peak", f"time over {KEY_LIMIT}, %"),
            ((name, peak(samples),
              mean(samples, lambda n: 100 * (n > KEY_LIMIT)))
             for name, samples in series.items()))
