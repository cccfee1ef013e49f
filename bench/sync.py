# SPDX-License-Identifier: Apache-2.0
"""How fast a loaded switch is dumped, and brought in line with a file."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness
from sandbox import start_switch

N_FLOWS = 100_000
N_DUMPED = 500_000


def replace_seconds(build: Path, old: list[str], new: list[str]) -> float:
    with start_switch(build) as box:
        box.time_file(old, "--bundle")
        seconds = box.time_file(new, "-OOpenFlow13", command="replace-flows")
        box.expect_flows(len(new))
        return seconds


def dump_seconds(build: Path, lines: list[str], option: str) -> float:
    with start_switch(build) as box:
        box.time_file(lines, "--bundle")
        path = box.directory / "dump"
        start = time.perf_counter()
        box.run("sh", "-c", 'ovs-ofctl "$@" dump-flows br0 >"$0"', str(path),
                "-OOpenFlow15", option)
        seconds = time.perf_counter() - start
        if path.read_bytes().count(b" actions=") != len(lines):
            raise RuntimeError("flows are missing from the dump")
        return seconds


def dump_rows(h: Harness) -> Iterator[Sequence[Cell]]:
    lines = workloads.pipeline(N_DUMPED)
    for option in ("--stats", "--no-stats"):
        stock, ours = h.side_by_side(
            partial(dump_seconds, lines=lines, option=option))
        yield "pipeline, " + option, stock, ours, stock / ours


def compare(h: Harness) -> None:
    hosts = workloads.host_routes(N_FLOWS)
    pipeline = workloads.pipeline(N_FLOWS)
    rerouted = [line + ",2" if i % 10 == 0 else line
                for i, line in enumerate(hosts)]
    cases = {
        "host routes, unchanged": (hosts, hosts),
        "host routes, 10% modified": (hosts, rerouted),
        "pipeline, unchanged": (pipeline, pipeline),
        "pipeline, 1% deleted": (pipeline, pipeline[N_FLOWS // 100:]),
    }

    def rows() -> Iterator[Sequence[Cell]]:
        for name, (old, new) in cases.items():
            stock, ours = h.side_by_side(
                partial(replace_seconds, old=old, new=new))
            yield name, stock, ours, stock / ours

    h.table("sync", ("replace-flows, s", "stock", "ours", "ratio"), rows())
    h.table("dump", ("dump-flows, s", "stock", "ours", "ratio"), dump_rows(h))
