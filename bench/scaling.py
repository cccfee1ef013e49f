# SPDX-License-Identifier: Apache-2.0
"""Whether each program's time and memory grow linearly with its flows."""

import random
import socket
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from ipaddress import IPv4Address
from pathlib import Path

import mock_switch
import netupdate
import pard
import workloads
from harness import Cell, Harness
from lib import openflow as of
from sandbox import Sandbox, start_switch

SIZES = 100_000, 1_000_000
TCAM_SHARE = 16                 # The largest TCAM has 65,536 slots.

Cost = tuple[float, float]      # Seconds and megabytes.
Costs = Iterator[tuple[str, Cost]]


def filters(n: int) -> Iterator[str]:
    """ClassBench filters that make one flow each, with 16 masks in all."""
    rng = random.Random(0)
    for address in workloads.addresses(n):
        src = IPv4Address(rng.getrandbits(8) << 24)
        dst, length = rng.choices(((address, 32), (address & ~255, 24)),
                                  (99, 1))[0]
        ports = rng.choice(("0 : 65535", f"{address % 999} : {address % 999}"))
        yield (f"@{src}/{rng.choice((8, 16, 24, 32))} {IPv4Address(dst)}/"
               f"{length} 0 : 65535 {ports} 0x06/0xFF\n")


def program(box: Sandbox, command: str, output: str = "out",
            status: int = 0) -> Cost:
    """Runs COMMAND in the sandbox's directory."""
    with open(box.directory / output, "w") as file:
        start = time.perf_counter()
        result = subprocess.run(
            ["/usr/bin/time", "-qf%M", *command.split()], env=box.env,
            cwd=box.directory, text=True, stdout=file, stderr=subprocess.PIPE)
        seconds = time.perf_counter() - start
    if result.returncode != status:
        raise RuntimeError(f"{command}: {result.stderr}")
    return seconds, int(result.stderr.split()[-1]) * 1024 / 1e6


def in_switch(box: Sandbox, *commands: str) -> Cost:
    """Has the switch's peak memory during COMMANDS."""
    Path(f"/proc/{box.pid()}/clear_refs").write_text("5")
    seconds = sum(program(box, command)[0] for command in commands)
    return seconds, box.megabytes(field="VmHWM")


def classbench_costs(box: Sandbox, n: int) -> Costs:
    """Leaves N flows in "flows", and a trace for them in "trace"."""
    (box.directory / "filters").write_text("".join(filters(n)))
    yield "ovs-classbench convert", program(
        box, "ovs-classbench convert --outputs=2 filters", "flows")
    yield "ovs-classbench trace", program(
        box, f"ovs-classbench trace --format=pcap --packets={n // 10} flows",
        "trace")


def switch_costs(box: Sandbox, n: int) -> Costs:
    lines = (box.directory / "flows").read_text().splitlines()
    (box.directory / "changed").write_text("".join(
        line + ",3" * (i % 10 == 0) + "\n" for i, line in enumerate(lines)))

    seconds, megabytes = program(box, "ovs-ofctl add-flows br0 flows")
    yield "ovs-ofctl add-flows", (seconds, megabytes)
    seconds += program(box, "ovs-appctl lookup-tree/wait br0")[0]
    yield "ovs-vswitchd, load and tree", (seconds,
                                          box.megabytes(field="VmHWM"))
    box.expect_flows(n)

    yield "ovs-ofctl dump-flows", program(box, "ovs-ofctl dump-flows br0")
    yield "ovs-ofctl diff-flows", program(
        box, "ovs-ofctl diff-flows br0 changed", status=2)
    yield "ovs-ofctl replace-flows", program(
        box, "ovs-ofctl replace-flows br0 changed")
    yield "ovs-vswitchd, save", in_switch(
        box, "ovs-appctl flow-snapshot/save br0 snapshot")
    yield "ovs-vswitchd, delete", in_switch(box, "ovs-ofctl del-flows br0")
    with start_switch(box.build) as new:
        yield "ovs-vswitchd, restore", in_switch(
            new, f"ovs-appctl flow-snapshot/restore br0 "
            f"{box.directory}/snapshot")
        new.expect_flows(n)


def tcam_costs(box: Sandbox, n: int) -> Costs:
    """Inserts the last 100 flows."""
    size = n // TCAM_SHARE
    program(box, f"ovs-classbench convert --limit={size} filters", "table")
    lines = (box.directory / "table").read_text().splitlines(keepends=True)
    random.Random(0).shuffle(lines)
    (box.directory / "table").write_text("".join(lines[:-100]))
    (box.directory / "updates").write_text("".join(lines[-100:]))
    for command in "fit", "plan":
        yield f"ovs-tcam {command}, 1/{TCAM_SHARE} the flows", program(
            box, f"ovs-tcam --size={size} {command} table updates")


def until_ready(box: Sandbox, name: str, ready: str, *words: str) -> Cost:
    """Starts daemon NAME on an empty br0, and waits for READY in its state."""
    show = ["ovs-appctl", "-t", name, name.removeprefix("ovs-") + "/show"]
    start = time.perf_counter()
    with box.daemon(name, *words, "br0") as process:
        while ready not in subprocess.run(show, env=box.env, text=True,
                                          capture_output=True).stdout:
            if process.poll() is not None:
                raise RuntimeError(name + " did not start")
            time.sleep(0.01)
        return time.perf_counter() - start, box.megabytes(name, "VmHWM")


def cab_costs(box: Sandbox, n: int) -> Costs:
    yield "ovs-cab simulate", program(box, "ovs-cab simulate flows trace")
    with start_switch(box.build) as new:
        yield "ovs-cab, start", until_ready(new, "ovs-cab", "misses",
                                            str(box.directory / "flows"))


def pard_costs(box: Sandbox, n: int) -> Costs:
    with start_switch(box.build) as new:
        yield "ovs-pard, aggregates", until_ready(
            new, "ovs-pard", "state=up", str(box.directory / "flows"))

    with (socket.create_server(str(box.directory / "mock"),
                               family=socket.AF_UNIX) as listener,
          pard.start_pard(box, 1, "unix:" + listener.getsockname(),
                          *pard.RATE_OPTIONS),
          listener.accept()[0] as sock):
        switch = mock_switch.MockSwitch(sock)
        cookie = switch.await_flow_mods(2)[0][:8]
        metadata = int.from_bytes(cookie, "big") << 20 & of.ALL_ONES
        reports = [mock_switch.packet_in(cookie, metadata, packet)
                   for packet in pard.new_flows(n)]
        start = time.perf_counter()
        switch.report(reports)
        yield "ovs-pard, new flows", (time.perf_counter() - start,
                                      box.megabytes("ovs-pard", "VmHWM"))


def netupdate_costs(box: Sandbox, n: int) -> Costs:
    """A path has 7.5 entries on average."""
    with netupdate.start_network(box.build, 100, round(n / 7.5)) as net:
        for name, paths in ("install", net.old), ("move", net.new):
            yield "ovs-netupdate, " + name, program(
                net.box, "ovs-netupdate --drain=0 apply " + net.write(paths))


STEPS: Sequence[Callable[[Sandbox, int], Costs]] = (
    classbench_costs, switch_costs, tcam_costs, cab_costs, pard_costs,
    netupdate_costs)


def measure(build: Path, n: int) -> dict[str, Cost]:
    with start_switch(build) as box:
        return {name: cost for step in STEPS for name, cost in step(box, n)}


def compare(h: Harness) -> None:
    runs = [[measure(h.ours, n) for n in SIZES] for _ in range(h.runs)]

    def row(name: str) -> Iterator[Cell]:
        yield name
        for quantity in range(2):
            small, large = (statistics.median(run[size][name][quantity]
                                              for run in runs)
                            for size in range(2))
            yield from (small, large, large / small)

    h.table("scaling", ("100,000 and 1,000,000 flows", "seconds", "seconds",
                        "ratio", "peak MB", "peak MB", "ratio"),
            (list(row(name)) for name in runs[0][0]))
