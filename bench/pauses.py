# SPDX-License-Identifier: Apache-2.0
"""How long a large job keeps the switch from answering anyone else."""

import concurrent.futures
import statistics
import threading
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness
from lib import openflow as of
from lookup import rule_sets
from sandbox import Sandbox, start_switch

N_FLOWS = 500_000
N_GROUPS = 100_000
TIMEOUT = 8

# Shell commands, in which $0 is a file that deletes the flows and adds them.
JOBS = {
    "bundle": 'ovs-ofctl --bundle add-flows br0 "$0"',
    "dump": "ovs-ofctl dump-flows br0 > /dev/null",
    "delete": "ovs-ofctl del-flows br0",
    "expiry": "sleep %d" % (TIMEOUT + 1),
    "bridge/dump-flows": "ovs-appctl bridge/dump-flows br0 > /dev/null",
    "dump-groups": "ovs-ofctl -O OpenFlow13 dump-groups br0 > /dev/null",
    "group-stats": "ovs-ofctl -O OpenFlow13 dump-group-stats br0 > /dev/null",

    # Stock has no snapshots, and does the same with a bundle.
    "restore": 'if test -e "$OVS_DBDIR"/snap; then '
               'ovs-appctl flow-snapshot/restore br0 snap; else '
               'ovs-ofctl --bundle add-flows br0 "$0"; fi',
}
MONITOR = "monitor"     # Its initial listing, after which no command exits.


def longest_echo(conn: of.Connection, done: threading.Event) -> float:
    """Open CONN before the job starts, or the handshake may hide a pause."""
    longest = 0.0
    while not done.wait(0.005):
        start = time.perf_counter()
        conn.echo()
        longest = max(longest, time.perf_counter() - start)
    return longest


def prepare(box: Sandbox, job: str) -> None:
    if "group" in job:
        box.time_file((f"group_id={n},type=select" + 4 * ",bucket=output:1"
                       for n in range(N_GROUPS)),
                      "-O", "OpenFlow14", "--bundle", command="add-groups")
    elif (job == "restore"
          and "flow-snapshot" in box.run("ovs-appctl", "list-commands")):
        box.run("ovs-appctl", "flow-snapshot/save", "br0", "snap")


def list_by_monitor(box: Sandbox) -> None:
    with box.connect() as conn:
        conn.send(of.monitor_request(conn.version, initial=True))
        conn.barrier()


def pause_msec(build: Path, job: str) -> float:
    """Includes two seconds after JOB, in which deleted flows are freed."""
    prefix = "hard_timeout=%d," % TIMEOUT if job == "expiry" else ""
    lines = [prefix + line for line in workloads.host_routes(N_FLOWS)]
    done = threading.Event()
    with (start_switch(build) as box, box.connect() as conn,
          concurrent.futures.ThreadPoolExecutor(1) as pool):
        resync = box.directory / "resync"
        resync.write_text("\nadd ".join(["delete", *lines]))
        box.time_file(lines, "--bundle")
        prepare(box, job)

        longest = pool.submit(longest_echo, conn, done)
        try:
            if job == MONITOR:
                list_by_monitor(box)
            else:
                box.run("sh", "-c", JOBS[job], str(resync))
            time.sleep(2)
        finally:
            done.set()
        seconds = longest.result()
        box.expect_flows(0 if job in ("delete", "expiry") else N_FLOWS)
        return 1000 * seconds


def compare(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for job in *JOBS, MONITOR:
            stock, ours = h.side_by_side(partial(pause_msec, job=job))
            yield job, stock, ours, stock / ours

    h.table("pauses", ["Longest wait, in ms", "Stock", "Ours", "Ratio"],
            rows())


def bundle_msec(build: Path, lines: list[str],
                tcam: bool) -> tuple[float, float]:
    """Returns the longest wait during a bundle of LINES, and its time."""
    done = threading.Event()
    with (start_switch(build) as box, box.connect() as conn,
          concurrent.futures.ThreadPoolExecutor(1) as pool):
        if tcam:
            box.configure({"tcam-tables": "0:65536"})
        path = box.directory / "bundle"
        path.write_text("\n".join(lines))
        longest = pool.submit(longest_echo, conn, done)
        start = time.perf_counter()
        try:
            box.run("ovs-ofctl", "--bundle", "add-flows", "br0", str(path))
        finally:
            done.set()
        seconds = time.perf_counter() - start
        return 1000 * longest.result(), 1000 * seconds


def with_tcam(h: Harness) -> None:
    """Our switch alone, with a bundle of up to 50,000 flows."""
    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in (("hosts", list(workloads.host_routes(50_000))),
                            ("routes", workloads.routing_table(50_000)),
                            *rule_sets(h, 50_000)):
            runs = [(*bundle_msec(h.ours, lines[:50_000], False),
                     *bundle_msec(h.ours, lines[:50_000], True))
                    for _ in range(h.runs)]
            yield name, *(statistics.median(ms) for ms in zip(*runs))

    h.table("tcam-pauses", ["In ms", "Longest wait", "Bundle", "With a TCAM",
                            "Bundle"], rows())
