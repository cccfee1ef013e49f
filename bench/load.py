# SPDX-License-Identifier: Apache-2.0
"""How fast flows and groups load, and how the thresholds affect that."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness, Job
from lib import openflow as of
from sandbox import start_switch

N_FLOWS = 100_000
N_GROUPS = 20_000


def file_rate(build: Path, lines: list[str], options: Sequence[str] = (),
              n_ports: int = 2) -> float:
    with start_switch(build, n_ports) as box:
        seconds = box.time_file(lines, *options)
        box.expect_flows(len(lines))
        return len(lines) / seconds


def group_rate(build: Path, command: str, prefix: str = "") -> float:
    """For load balancers with five backends each, on lines after PREFIX."""
    lines = [f"{prefix}group_id={i},type=select," + ",".join(
        f"bucket=actions=ct(commit,nat(dst=10.{b}.{i >> 8}.{i & 255}:80))"
        for b in range(5)) for i in range(N_GROUPS)]
    with start_switch(build) as box:
        seconds = box.time_file(lines, "-OOpenFlow15", command=command)
        dump = box.run("ovs-ofctl", "-OOpenFlow15", "dump-groups", "br0")
        if dump.count("group_id=") != N_GROUPS:
            raise RuntimeError("groups are missing")
        return N_GROUPS / seconds


def stream_rate(build: Path, n: int = N_FLOWS, n_tables: int = 1,
                size: int | None = None, msec: int = 0) -> float:
    data = b"".join(workloads.flow_mods(n, n_tables))
    with start_switch(build) as box:
        if size:
            box.configure({"flow-batch-size": size, "flow-batch-time": msec})
        seconds = box.time_messages(data)
        box.expect_flows(n)
        return n / seconds


def bundle_rate(build: Path, n: int) -> float:
    data = b"".join(of.bundle_add(of.FlowMod(dst=address).encode(of.OF14))
                    for address in workloads.addresses(n))
    with start_switch(build) as box, contextlib.closing(of.Connection(
            str(box.directory / "br0.mgmt"), of.OF14)) as conn:
        start = time.perf_counter()
        conn.send(data, of.bundle_commit())
        conn.barrier()
        seconds = time.perf_counter() - start
        box.expect_flows(n)
        return n / seconds


def longest_commit(build: Path, size: int) -> float:
    """In milliseconds.  A time threshold lets each batch reach SIZE."""
    with start_switch(build) as box:
        box.configure({"flow-batch-size": size, "flow-batch-time": 60_000})
        box.time_messages(b"".join(workloads.flow_mods(N_FLOWS)))
        shown = box.run("ovs-appctl", "flow-batch/show", "br0")
        return int(shown.split("commit-usec-max:")[1].split()[0]) / 1000


def trickle_commits(build: Path, msec: int) -> float:
    """Commits a second, for a controller that sends a flow a millisecond."""
    with start_switch(build) as box, box.connect() as conn:
        box.configure({"flow-batch-time": msec})
        start = time.perf_counter()
        for message in workloads.flow_mods(1000):
            conn.send(message)
            time.sleep(0.001)
        conn.barrier()
        seconds = time.perf_counter() - start
        shown = box.run("ovs-appctl", "flow-batch/show", "br0")
        return int(shown.split("batches:")[1].split()[0]) / seconds


def compare(h: Harness) -> None:
    hosts = workloads.host_routes(N_FLOWS)
    pipeline = workloads.pipeline(N_FLOWS)
    jobs: dict[str, Job] = {
        "add-flows, host routes": partial(file_rate, lines=hosts),
        "add-flows, pipeline": partial(file_rate, lines=pipeline),
        "add-flows, 1,000 ports": partial(file_rate, lines=hosts[:10_000],
                                          n_ports=1000),
        "add-flows --bundle, pipeline": partial(file_rate, lines=pipeline,
                                                options=["--bundle"]),
        "controller, 100,000": stream_rate,
        "controller, 1,000,000": partial(stream_rate, n=1_000_000),
        "controller, bundle of 500,000": partial(bundle_rate, n=500_000),
    }
    group_jobs: dict[str, Job] = {
        "add-groups": partial(group_rate, command="add-groups"),
        "bundle": partial(group_rate, command="bundle", prefix="group add "),
    }

    def rows(chosen: dict[str, Job]) -> Iterator[Sequence[Cell]]:
        for name, job in chosen.items():
            stock, ours = h.side_by_side(job)
            yield name, stock, ours, ours / stock

    h.table("load", ("flows/s", "stock", "ours", "ratio"), rows(jobs))
    h.table("groups", ("groups/s", "stock", "ours", "ratio"), rows(group_jobs))


def sweep_thresholds(h: Harness) -> None:
    stock = h.median(stream_rate, h.stock)

    sizes, _, at_once, waiting, _ = zip(*h.table(
        "size", ("flow-batch-size", "stock", "time=0", "time=1000",
                 "longest commit, ms"),
        ((size, stock,
          *(h.median(partial(stream_rate, size=size, msec=msec), h.ours)
            for msec in (0, 1000)),
          h.median(partial(longest_commit, size=size), h.ours))
         for size in (1, 10, 100, 300, 1000, 3000, 10_000, 100_000))))
    h.plot("size", "flow-batch-size", "flows/s", sizes,
           {"flow-batch-time=0": at_once, "flow-batch-time=1000": waiting,
            "stock": [stock] * len(sizes)})

    times, _, small, large, _ = zip(*h.table(
        "time", ("flow-batch-time", "stock", "size=1000", "size=100000",
                 "commits/s in a trickle"),
        ((msec, stock,
          *(h.median(partial(stream_rate, size=size, msec=msec), h.ours)
            for size in (1000, 100_000)),
          h.median(partial(trickle_commits, msec=msec), h.ours))
         for msec in (0, 1, 10, 100, 1000))))
    h.plot("time", "flow-batch-time (ms)", "flows/s", times,
           {"flow-batch-size=1000": small, "flow-batch-size=100000": large,
            "stock": [stock] * len(times)})


def sweep_tables(h: Harness) -> None:
    counts, stock, ours = zip(*h.table(
        "tables", ("tables", "stock", "ours"),
        ((n, *h.side_by_side(partial(stream_rate, n_tables=n)))
         for n in (1, 2, 4, 8, 16, 32, 64))))
    h.plot("tables", "tables", "flows/s", counts,
           {"ovs-batch": ours, "stock": stock})
