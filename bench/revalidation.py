# SPDX-License-Identifier: Apache-2.0
"""What a change costs a switch that has megaflows, and what their records do.

Each packet crosses twenty stages and a table of host routes, so that each
route has a megaflow."""

import contextlib
import re
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from ipaddress import IPv4Address
from pathlib import Path

from harness import Cell, Harness
from lib import openflow as of
from lib.control import Control
from lib.frames import Packet
from sandbox import Sandbox, start_switch

SIZES = 1000, 5000, 20_000, 50_000, 100_000, 200_000
N_MEGAFLOWS = 20_000
N_CHANGES = 5
ROUTES = 20                     # The last table.
FIRST_HOST = 0x0a000000

Change = Callable[[Sandbox, int], object]


def pipeline(n: int) -> list[str]:
    stages = [f"table={table},{flow}" for table in range(ROUTES) for flow in (
        "priority=9,arp,actions=drop",
        "priority=8,tcp,tp_dst=22,actions=drop",
        f"priority=1,actions=resubmit(,{table + 1})")]
    return stages + [f"table={ROUTES},ip,nw_dst={IPv4Address(FIRST_HOST + i)},"
                     "actions=2" for i in range(n)]


def frames(n: int) -> list[bytes]:
    return [Packet(dst=str(IPv4Address(FIRST_HOST + i))).encode()
            for i in range(n)]


def allow_megaflows(box: Sandbox) -> None:
    """Stock lowers the limit after a slow pass, and then deletes flows."""
    Control(box.directory).call("upcall/set-flow-limit", "400000")


def prepare(box: Sandbox, n: int) -> None:
    """Leaves out the periodic dump, which has a row of its own."""
    box.run("ovs-vsctl", "set", "Open_vSwitch", ".",
            "other_config:flow-limit=400000", "other_config:max-idle=3600000",
            "other_config:max-revalidator=3600000")
    box.time_file(pipeline(n), "--bundle")
    time.sleep(1)
    allow_megaflows(box)


def fill(box: Sandbox, n: int) -> None:
    control = Control(box.directory)
    control.inject("p1", frames(n))
    if control.count_megaflows() != n:
        raise RuntimeError("the cache did not fill")


def wait_until_idle(box: Sandbox) -> float:
    """Returns the switch's CPU time."""
    before = -1.0
    while (now := box.cpu_seconds()) - before > 0.0005:
        before = now
        time.sleep(0.1)
    return now


def send(box: Sandbox, *flow_mods: of.FlowMod) -> None:
    box.time_messages(b"".join(fm.encode(of.OF13) for fm in flow_mods))


def unrelated_route(box: Sandbox, i: int) -> None:
    send(box, of.FlowMod(of.ADD, 0x0b000000 + i, table=ROUTES))


def one_route(box: Sandbox, i: int) -> None:
    send(box, of.FlowMod(of.MODIFY_STRICT, FIRST_HOST + i, table=ROUTES,
                         priority=32768, actions=(("output", 3),)))


def many_unrelated_routes(n: int, box: Sandbox, i: int) -> None:
    send(box, *(of.FlowMod(of.ADD, 0x0b000000 + i * n + j, table=ROUTES)
                for j in range(n)))


def add_port(box: Sandbox, i: int) -> None:
    box.run("ovs-vsctl", "add-port", "br0", f"pod{i}", "--", "set",
            "interface", f"pod{i}", "type=dummy")


def first_stage(box: Sandbox, i: int) -> None:
    box.time_file([f"priority=1,actions=set_field:{i + 1}->reg0,resubmit(,1)"],
                  "-OOpenFlow13")


def first_cookie(box: Sandbox, i: int) -> None:
    box.time_file([f"cookie={i + 1},table=1,priority=1,actions=resubmit(,2)"])


def reconfigure(box: Sandbox, i: int) -> None:
    box.configure({"forward-bpdu": "false" if i % 2 else "true"})


def dump(box: Sandbox, i: int) -> None:
    """Resuming starts a dump like the periodic one."""
    box.run("ovs-appctl", "revalidator/pause")
    box.run("ovs-appctl", "revalidator/resume")


CHANGES: dict[str, Change] = {
    "A route that no packet takes": unrelated_route,
    "A route that one megaflow takes": one_route,
    "A port": add_port,
    "1,000 routes that none takes": partial(many_unrelated_routes, 1000),
    "20,000 routes that none takes": partial(many_unrelated_routes, 20_000),
    "A flow that all take": first_stage,
    "The cookie of such a flow": first_cookie,
    "A setting of the bridge": reconfigure,
    "No change, but a dump": dump,
}


def costs_msec(build: Path, n: int, changes: Sequence[Change]) -> list[float]:
    """Returns the switch's median CPU time for each kind of change."""
    def cost(change: Change, i: int) -> float:
        allow_megaflows(box)
        before = wait_until_idle(box)
        change(box, i)
        return 1000 * (wait_until_idle(box) - before)

    with start_switch(build, n_ports=3) as box:
        prepare(box, n)
        fill(box, n)
        costs = [statistics.median(cost(change, i) for i in range(N_CHANGES))
                 for change in changes]
        if Control(box.directory).count_megaflows() != n:
            raise RuntimeError("megaflows were lost")
        return costs


def by_change(h: Harness) -> None:
    stock, ours = (costs_msec(build, N_MEGAFLOWS, list(CHANGES.values()))
                   for build in (h.stock, h.ours))
    h.table("revalidation", ["CPU time, in ms", "Stock", "Ours", "Ratio"],
            ((name, s, o, s / o) for name, s, o in zip(CHANGES, stock, ours)))


def by_size(h: Harness) -> None:
    heading = ["Megaflows", "Stock", "Ours, none affected", "Ours, one"]
    rows = h.table("revalidation-sizes", heading, (
        (n, *costs_msec(h.stock, n, [unrelated_route]),
         *costs_msec(h.ours, n, [unrelated_route, one_route]))
        for n in SIZES))
    h.plot("revalidation-sizes", "Megaflows", "CPU time for one change, ms",
           SIZES, {name: [row[i] for row in rows]
                   for i, name in enumerate(heading) if i})


@contextlib.contextmanager
def pmd_switch(build: Path) -> Iterator[Sandbox]:
    """Only a PMD thread times its upcalls."""
    with start_switch(build, n_ports=0, options=["--dummy-numa=0"]) as box:
        for port, kind in ("p1", "dummy-pmd"), ("p2", "dummy"):
            box.run("ovs-vsctl", "add-port", "br0", port, "--", "set",
                    "interface", port, "type=" + kind)
        yield box


def upcall_cycles(build: Path) -> float:
    """Takes the best of several rounds, since the first ones have page faults,
    which cost more than the upcalls do and vary widely."""
    def one_round() -> float:
        control.call("revalidator/purge")
        time.sleep(0.1)
        control.call("dpif-netdev/pmd-stats-clear")
        control.inject("p1", packets)
        report = control.call("dpif-netdev/pmd-perf-show")

        # The dummy datapath takes each cycle for a second.
        return float(re.findall(r"([\d.]+) us/upcall", report)[0]) / 1e6

    packets = frames(SIZES[1])
    with pmd_switch(build) as box:
        control = Control(box.directory)
        prepare(box, len(packets))
        box.run("ovs-vsctl", "set", "Open_vSwitch", ".",
                "other_config:pmd-perf-metrics=true")
        return min(one_round() for _ in range(10))


def megaflow_bytes(build: Path) -> float:
    """A megaflow is smallest until its second packet."""
    n = SIZES[-2]
    with start_switch(build) as box:
        prepare(box, n)
        box.run("ovs-vsctl", "set", "Open_vSwitch", ".",
                "other_config:max-revalidator=500")
        before = box.megabytes()
        fill(box, n)
        time.sleep(2)
        return (box.megabytes() - before) * 1e6 / n


def record(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, job in (("An upcall, in cycles", upcall_cycles),
                          ("A megaflow, in bytes", megaflow_bytes)):
            stock, ours = h.side_by_side(job)
            yield name, stock, ours, ours / stock

    h.table("revalidation-record", ["", "Stock", "Ours", "Ours/stock"], rows())
