# SPDX-License-Identifier: Apache-2.0
"""How fast snapshots restore, and what saving and restarting cost."""

import ctypes
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import network
import workloads
from harness import Cell, Harness
from sandbox import Sandbox, start_switch

PACKETS_PER_SECOND = 1000
PR_SET_CHILD_SUBREAPER = 36


def tables(h: Harness) -> Iterator[tuple[str, list[str], list[str]]]:
    """Yields names, flows and groups.  X.flows has its groups in X.groups."""
    yield "pipeline", workloads.pipeline(100_000), []
    for path in h.rule_files:
        groups = path.with_name(path.name.replace(".flows", ".groups"))
        yield (path.name, workloads.read_rules(path, h.ours),
               workloads.read_rules(groups, h.ours)
               if groups != path and groups.exists() else [])


def load(box: Sandbox, flows: list[str], groups: list[str]) -> None:
    for group in groups:
        box.run("ovs-ofctl", "-OOpenFlow15", "add-group", "br0", group)
    box.time_file(flows, "-OOpenFlow15", "--bundle")


def ovs_save(build: Path) -> Path:
    """Returns the script that belongs to BUILD."""
    in_tree = build / "utilities/ovs-save"
    return in_tree if in_tree.exists() else (
        build.parent / "src/utilities/ovs-save")


def restore_msec(build: Path, stock: Path, flows: list[str],
                 groups: list[str]) -> float:
    """Into a switch that has just started."""
    with start_switch(build) as old, start_switch(build) as new:
        load(old, flows, groups)
        if build == stock:
            old.env["TMPDIR"] = str(old.directory)
            command = ["/bin/sh", "-ec", old.run(str(ovs_save(build)),
                                                 "save-flows", "br0")]
        else:
            name = str(old.directory / "snapshot")
            old.run("ovs-appctl", "flow-snapshot/save", "br0", name)
            command = ["ovs-appctl", "flow-snapshot/restore", "br0", name]

        start = time.perf_counter()
        new.run(*command)
        seconds = time.perf_counter() - start
        new.expect_flows(old.count_flows())
        return seconds * 1000


def save_msec(build: Path, n: int) -> tuple[float, float]:
    """Returns how long a save takes, and the longest wait meanwhile for a
    Flow-Mod and its barrier, which the main loop handles."""
    with start_switch(build) as box, box.connect() as conn:
        flow_mods = workloads.flow_mods(n)
        box.time_messages(b"".join(flow_mods))
        box.run("ovs-appctl", "lookup-tree/wait", "br0")

        waits: list[float] = []
        start = time.perf_counter()
        with subprocess.Popen(["ovs-appctl", "flow-snapshot/save", "br0", "s"],
                              env=box.env) as save:
            while save.poll() is None:
                sent = time.perf_counter()
                conn.send(flow_mods[len(waits) % n])
                conn.barrier()
                waits.append(time.perf_counter() - sent)
                time.sleep(0.001)
        if save.returncode:
            raise RuntimeError("the save failed")
        return (time.perf_counter() - start) * 1000, max(waits) * 1000


def install_ovs_ctl(build: Path, box: Sandbox) -> list[str]:
    """Returns the command, set up to load no kernel module."""
    scripts = box.directory / "scripts"
    scripts.mkdir()
    for path in (build / "utilities/ovs-ctl", build / "utilities/ovs-lib",
                 ovs_save(build)):
        shutil.copy(path, scripts)
    (scripts / "ovs-kmod-ctl").symlink_to("/bin/true")
    box.env.update(OVS_PKGDATADIR=str(box.directory),
                   OVS_BINDIR=str(build / "utilities"),
                   OVS_SBINDIR=str(build / "vswitchd"))
    schema = build.parent / "pristine/vswitchd/vswitch.ovsschema"
    return ["/bin/sh", "-c", '"$0" "$@" 2>&1', str(scripts / "ovs-ctl"),
            "--system-id=bench", "--no-mlockall", "--no-record-hostname",
            "--no-monitor", f"--db-schema={schema}",
            f"--daemon-cwd={box.directory}",
            "--ovs-vswitchd-options=--disable-system"]


def reap_daemons(box: Sandbox, pool: ThreadPoolExecutor) -> None:
    """ovs-ctl waits for a daemon until it is reaped, which in a container can
    take seconds."""
    for pidfile in box.directory.glob("*.pid"):
        pool.submit(os.waitpid, int(pidfile.read_text()), 0)


def packets_lost(build: Path, flows: list[str], groups: list[str]) -> float:
    """Over "ovs-ctl restart", on the userspace datapath."""
    with (network.start_hosts(2) as hosts,
          tempfile.TemporaryDirectory() as directory,
          hosts[1].udp_socket() as sender,
          hosts[2].udp_socket(9) as receiver, ThreadPoolExecutor() as pool):
        box = Sandbox(build, Path(directory))
        ovs_ctl = install_ovs_ctl(build, box)
        try:
            box.run(*ovs_ctl, "start")
            box.add_bridge(2, "netdev")
            box.configure({"flow-snapshot": "snapshot"})
            load(box, flows + ["priority=65535,in_port=1,actions=2"], groups)

            def restart_and_settle() -> None:
                box.run(*ovs_ctl, "restart")
                time.sleep(1)

            reap_daemons(box, pool)
            restart = pool.submit(restart_and_settle)
            for sent in network.paced(PACKETS_PER_SECOND):
                if restart.done():
                    break
                sender.sendto(network.datagram(sent), (network.address(2), 9))
            restart.result()
            lost = sent - network.count_arrivals(receiver)

            sender.sendto(network.datagram(0), (network.address(2), 9))
            if not network.count_arrivals(receiver):
                raise RuntimeError("the switch did not come back")
            return lost
        finally:
            reap_daemons(box, pool)
            box.run(*ovs_ctl, "stop")


def compare(h: Harness) -> None:
    def restores() -> Iterator[Sequence[Cell]]:
        for name, flows, groups in tables(h):
            stock, ours = h.side_by_side(partial(
                restore_msec, stock=h.stock, flows=flows, groups=groups))
            yield name, len(flows), stock, ours, stock / ours

    def saves() -> Iterator[Sequence[Cell]]:
        for n in (100_000, 1_000_000):
            times, waits = zip(*(save_msec(h.ours, n) for _ in range(h.runs)))
            yield n, max(times), max(waits)

    h.table("restore", ("restore, ms", "flows", "stock", "ours", "ratio"),
            restores())
    h.table("save", ("flows", "save, ms", "longest wait, ms"), saves())


def restart(h: Harness) -> None:
    if os.geteuid():
        print("\nrestart: skipped, because namespaces need root")
        return
    prctl = ctypes.CDLL(None).prctl
    prctl(PR_SET_CHILD_SUBREAPER, 1)
    h.table("restart", ("packets lost at 1,000/s", "stock", "ours"),
            ((name, *h.side_by_side(partial(packets_lost, flows=flows,
                                            groups=groups)))
             for name, flows, groups in (("one flow", [], []), *tables(h))))
    prctl(PR_SET_CHILD_SUBREAPER, 0)
