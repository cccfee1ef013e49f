# SPDX-License-Identifier: Apache-2.0
"""How fast replace-flows brings a loaded switch in line with a file."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness
from sandbox import start_switch

N_FLOWS = 100_000


def replace_seconds(build: Path, old: list[str], new: list[str]) -> float:
    with start_switch(build) as box:
        box.time_file(old, "--bundle")
        seconds = box.time_file(new, "-OOpenFlow13", command="replace-flows")
        box.expect_flows(len(new))
        return seconds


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
