# SPDX-License-Identifier: Apache-2.0
"""How fast lookup trees are, and what they cost."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness
from lib import openflow as of
from sandbox import start_switch

CLASSIFIER = "ovs-batch/bench/bench-classifier"
ACL = "ovs-batch/bench/bench-acl"

Figures = dict[str, float]


def measure(program: Path, lines: Sequence[str], *args: str | int,
            **env: str) -> Figures:
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(line + "\n" for line in lines)
        file.flush()
        output = subprocess.run(
            [str(program), file.name, *map(str, args)], check=True, text=True,
            stdout=subprocess.PIPE, env=os.environ | env).stdout
    return {name: float(value)
            for name, value in map(str.split, output.splitlines())}


def medians(runs: Sequence[Figures]) -> Figures:
    return {name: statistics.median(run[name] for run in runs)
            for name in runs[0]}


def side_by_side(h: Harness, lines: Sequence[str],
                 *args: str | int) -> tuple[Figures, Figures]:
    stock, ours = zip(*([measure(build / CLASSIFIER, lines, *args)
                         for build in (h.stock, h.ours)]
                        for _ in range(h.runs)))
    if len({run.get("checksum") for run in stock + ours}) > 1:
        raise RuntimeError("stock and ours found different rules")
    return medians(stock), medians(ours)


def rule_sets(h: Harness, *sizes: int) -> Iterator[tuple[str, list[str]]]:
    """The user's files, then synthetic firewalls of the given SIZES."""
    for path in h.rule_files:
        yield path.name.split(".")[0], workloads.read_rules(path, h.ours)
    for n in sizes:
        yield f"firewall, {n:,}", workloads.firewall(n)


def speed(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in rule_sets(h, 10_000, 100_000, 500_000):
            stock, ours = side_by_side(h, lines, "lookup")
            portable = measure(h.ours / CLASSIFIER, lines, "lookup",
                               LOOKUP_TREE_ISA="portable")
            acl = (measure(h.ours / ACL, lines)
                   if (h.ours / ACL).exists() else {})
            yield (name, ours["rules"], ours["masks"], stock["ns"], ours["ns"],
                   stock["ns"] / ours["ns"], portable["ns"],
                   ours["bytes"] / ours["rules"], ours["build-ms"],
                   *(acl.get(key, "-")
                     for key in ("ns", "burst-ns", "build-ms")))

    table = h.table("lookup", (
        "ns per lookup", "rules", "masks", "stock", "ours", "ratio",
        "portable", "bytes/rule", "build, ms", "rte_acl", "bursts of 32",
        "build, ms"), rows())
    print("geometric mean of the ratios: %.1f"
          % statistics.geometric_mean(float(row[5]) for row in table))


def megaflows(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in rule_sets(h, 10_000):
            stock, ours = (measure(build / CLASSIFIER, lines, "megaflows")
                           for build in (h.stock, h.ours))
            for traffic in ("rules", "scan", "random"):
                flows, masks = traffic + "-flows", traffic + "-masks"
                yield (f"{name}: {traffic}", stock[flows], ours[flows],
                       ours[flows] / stock[flows], stock[masks], ours[masks])

    h.table("megaflows", ("megaflows", "stock", "ours", "ratio",
                          "stock's masks", "our masks"), rows())


def churn(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in rule_sets(h, 100_000):
            for rate in (1000, 10_000, 100_000):
                stock, ours = (
                    measure(build / CLASSIFIER, lines, "churn", rate)
                    for build in (h.stock, h.ours))
                yield (name, ours["changes-per-second"], stock["ns"],
                       ours["ns"], stock["ns"] / ours["ns"])

    h.table("churn", ("ns per lookup", "changes/s", "stock", "ours", "ratio"),
            rows())


def trickle_msec(build: Path) -> float:
    """Returns the switch's CPU time for 100 new flows, 20 a second."""
    with start_switch(build) as box, box.connect() as conn:
        box.time_file(workloads.firewall(100_000), "--bundle")
        time.sleep(2)
        before = box.cpu_seconds()
        for message in workloads.flow_mods(100):
            conn.send(message)
            conn.barrier()
            time.sleep(0.05)
        return 1000 * (box.cpu_seconds() - before)


def trickle(h: Harness) -> None:
    stock, ours = h.side_by_side(trickle_msec)
    h.table("trickle", ("CPU time, in ms", "stock", "ours", "ratio"),
            [("100 changes to 100,000 flows", stock, ours, stock / ours)])


def rebuilds(h: Harness) -> None:
    """The batch paper's experiment.  Past 1,000 flows, only evenly spaced
    ones of the rebuilds after each message are run and timed."""
    def usec_per_flow(lines: list[str], batch: int, step: int) -> float:
        figures = measure(h.ours / CLASSIFIER, lines, "rebuild", step,
                          LOOKUP_TREE="always")
        return figures["insert-us"] + figures["rebuild-us"] / batch

    def rows() -> Iterator[Sequence[Cell]]:
        for n in (1000, 5000, 10_000, 50_000):
            lines = workloads.firewall(n)
            each = usec_per_flow(lines, 1, 1 if n <= 1000 else n // 200)
            batched = usec_per_flow(lines, 1000, 1000)
            yield n, each, batched, each / batched

    sizes, each, batched, _ = zip(*h.table(
        "rebuilds", ("us per flow, with flows", "per message", "per 1,000",
                     "ratio"), rows()))
    h.plot("rebuilds", "flows", "microseconds per flow", sizes,
           {"rebuild per message": each, "rebuild per batch": batched})


def flow_mod_rate(build: Path, installed: list[bytes], timed: list[bytes],
                  n_flows: int) -> float:
    with start_switch(build) as box:
        box.time_messages(b"".join(installed))
        seconds = box.time_messages(b"".join(timed))
        box.expect_flows(n_flows)
        return len(timed) / seconds


def searches(h: Harness) -> None:
    hosts = workloads.flow_mods(100_000)
    nets = [address >> 8 for address in workloads.addresses(100_000)]
    deleted = set(nets[:500])

    # Each of 1,000 owners has 100 flows, a port, and half of their cookies.
    owned = [of.FlowMod(dst=address, cookie=n // 100 << 32 | n,
                        actions=(("output", 1 + n // 100),)).encode(of.OF13)
             for n, address in enumerate(workloads.addresses(100_000))]
    jobs = {
        "delete a host among 100,000": (
            hosts, workloads.flow_mods(100_000, command=of.DELETE)[:500],
            99_500),
        "delete a /24 among 100,000": (
            hosts, [of.FlowMod(of.DELETE, net << 8, 24).encode(of.OF13)
                    for net in nets[:500]],
            sum(net not in deleted for net in nets)),
        "delete 100 by a cookie mask": (
            owned, [of.FlowMod(of.DELETE, plen=0, cookie=n << 32,
                               cookie_mask=of.ANY << 32).encode(of.OF13)
                    for n in range(200)], 80_000),
        "delete 100 by out_port": (
            owned, [of.FlowMod(of.DELETE, plen=0,
                               out_port=1 + n).encode(of.OF13)
                    for n in range(200)], 80_000),
        "add 20,000 with check_overlap": (
            [], workloads.flow_mods(20_000, flags=of.CHECK_OVERLAP), 20_000),
    }

    def rows() -> Iterator[Sequence[Cell]]:
        for name, (installed, timed, n_flows) in jobs.items():
            stock, ours = h.side_by_side(partial(
                flow_mod_rate, installed=installed, timed=timed,
                n_flows=n_flows))
            yield name, stock, ours, ours / stock

    h.table("searches", ("Flow-Mods/s", "stock", "ours", "ratio"), rows())
