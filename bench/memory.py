# SPDX-License-Identifier: Apache-2.0
"""How much memory flows take, and keep once they are deleted or replaced."""

import contextlib
import os
import resource
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness
from lib import openflow as of
from sandbox import Sandbox, start_switch

N_FLOWS = 1_000_000
N_REPLACEMENTS = 800_000
QUIET_SECONDS = 4
CAP = 600 << 20


def settled_megabytes(box: Sandbox) -> float:
    """Waits until the switch's memory has stood still for a while."""
    readings = [box.megabytes()]
    while (len(readings) <= QUIET_SECONDS
           or max(last := readings[-QUIET_SECONDS - 1:]) - min(last) > 1):
        time.sleep(1)
        readings.append(box.megabytes())
    return readings[-1]


def load_and_delete(build: Path, flows: list[str], keep_every: int,
                    *options: str) -> tuple[float, float]:
    """Returns the megabytes with FLOWS, and after deleting them."""
    kept = range(0, len(flows), keep_every) if keep_every else range(0)
    with start_switch(build, options=options) as box:
        # Stock takes minutes without a bundle.
        box.time_file((f"cookie={int(i in kept)},{flow}"
                       for i, flow in enumerate(flows)), "--bundle")
        box.expect_flows(len(flows))
        loaded = box.megabytes()
        box.run("ovs-ofctl", "del-flows", "br0", "cookie=0/1")
        box.expect_flows(len(kept))
        return loaded, settled_megabytes(box)


def after_deletion(h: Harness) -> None:
    flows = workloads.host_routes(N_FLOWS)
    cases: dict[str, tuple[int, tuple[str, ...]]] = {
        "all": (0, ()),
        "all but every 1,000th": (1000, ()),
        "all but every 10th": (10, ()),
    }
    if not os.geteuid():
        cases["all, with --mlockall"] = 0, ("--mlockall",)

    def rows() -> Iterator[Sequence[Cell]]:
        for name, (keep_every, options) in cases.items():
            yield name, *(
                megabytes for build in (h.stock, h.ours) for megabytes
                in load_and_delete(build, flows, keep_every, *options))

    h.table("memory", ("RSS in MB, deleting", "stock before", "stock after",
                       "ours before", "ours after"), rows())


def peak_while_loading(build: Path, n: int, options: Sequence[str]) -> float:
    with start_switch(build, options=options) as box:
        box.time_messages(b"".join(workloads.flow_mods(n)))
        box.expect_flows(n)
        return box.megabytes(field="VmHWM")


def flows_under_cap(build: Path) -> float:
    """Adds flows until the switch runs out of address space."""
    flow_mods = workloads.flow_mods(2 * N_FLOWS)
    n = 0
    with start_switch(build) as box, contextlib.suppress(OSError, EOFError):
        resource.prlimit(box.pid(), resource.RLIMIT_CORE, (0, 0))
        resource.prlimit(box.pid(), resource.RLIMIT_AS, (CAP, CAP))
        while n < len(flow_mods):
            box.time_messages(b"".join(flow_mods[n:n + 5000]))
            n += 5000
    return n


def by_size(h: Harness) -> None:
    cases: list[tuple[int, Sequence[str]]] = [
        (n, ()) for n in (3000, 10_000, 40_000, 100_000, N_FLOWS)]
    if not os.geteuid():
        cases += [(n, ["--mlockall"]) for n in (5000, 40_000)]

    def rows() -> Iterator[Sequence[Cell]]:
        for n, options in cases:
            stock, ours = h.side_by_side(
                partial(peak_while_loading, n=n, options=options))
            yield " ".join([f"{n:,} flows", *options]), stock, ours, \
                stock / ours
        stock, ours = map(flows_under_cap, (h.stock, h.ours))
        yield f"flows in {CAP >> 20} MB of addresses", stock, ours, \
            ours / stock

    h.table("memory-flows", ("Peak MB", "stock", "ours", "ratio"), rows())


def peak_while_replacing(build: Path, monitored: bool) -> float:
    pair = b"".join(of.FlowMod(actions=(("output", port),)).encode(of.OF13)
                    for port in (1, 2))
    with start_switch(build) as box, box.connect() as monitor:
        if monitored:
            monitor.send(of.monitor_request(monitor.version))
            monitor.barrier()
        box.time_messages(pair * (N_REPLACEMENTS // 2))
        box.expect_flows(1)
        return box.megabytes(field="VmHWM")


def while_replacing(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, monitored in ("alone", False), ("under a monitor", True):
            stock, ours = h.side_by_side(
                partial(peak_while_replacing, monitored=monitored))
            yield name, stock, ours, stock / ours

    h.table("memory-replace", ("Peak MB, replacing one flow", "stock", "ours",
                               "ratio"), rows())
