# SPDX-License-Identifier: Apache-2.0
"""Caching in buckets: the paper's simulations, and ovs-cab at work."""

import contextlib
import json
import os
import random
import re
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import network
import workloads
from harness import Cell, Harness
from sandbox import Sandbox, start_switch

PAPER_RULES = 4000
LOCALITIES = 0, 0.5, 0.9, 0.99, 1
SCHEMES = "auto", "N=12", "cmr", "cdr", "cem"
LIVE_SECONDS = 5


def rule_sets(h: Harness) -> Iterator[tuple[str, list[str]]]:
    yield "synthetic", workloads.firewall(10_000)
    for path in h.rule_files:
        yield path.name.split(".")[0], workloads.read_rules(path, h.ours)


@contextlib.contextmanager
def policy_file(rules: list[str], n: int = PAPER_RULES) -> Iterator[str]:
    """Has N of RULES.  The first N would all be narrow ones."""
    chosen = random.Random(0).sample(rules, min(n, len(rules)))
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(rule.split("actions=")[0] + "actions=output:2\n"
                        for rule in chosen)
        file.flush()
        yield file.name


def make_trace(h: Harness, policy: str, locality: float, rate: int,
               seconds: int) -> bytes:
    return subprocess.check_output(
        [h.ours / "utilities/ovs-classbench", "trace", "--format=pcap",
         f"--locality={locality}", f"--rate={rate}",
         f"--packets={rate * seconds}", policy])


def simulate(h: Harness, policy: str, trace: bytes, *options: str) -> Any:
    return json.loads(subprocess.check_output(
        [h.ours / "utilities/ovs-cab", "simulate", "--json", *options, policy,
         "-"], input=trace))["results"]


def run_schemes(h: Harness, policy: str, trace: bytes) -> Any:
    """Returns a result for each of SCHEMES."""
    return (simulate(h, policy, trace, "--bucket-size=auto", "--schemes=cab")
            + simulate(h, policy, trace, "--bucket-size=12"))


def compare(h: Harness) -> None:
    """Two minutes at 1,000 flows a second."""
    measures = {"misses": "misses", "control_kbps": "kbit/s",
                "mean_setup_us": "setup, us"}
    for name, rules in rule_sets(h):
        with policy_file(rules) as policy:
            runs = [run_schemes(h, policy, make_trace(h, policy, x, 1000, 120))
                    for x in LOCALITIES]
        h.table(f"cab-{name}-ratios",
                (f"{name}: over cmr, by locality", "auto misses", "auto bytes",
                 "N=12 misses", "N=12 bytes"),
                ((str(x), *(row[key] / cmr[key] for row in (auto, fixed)
                            for key in ("misses", "control_bytes")))
                 for x, (auto, fixed, cmr, *_) in zip(LOCALITIES, runs)))
        for key, title in measures.items():
            rows = h.table(f"cab-{name}-{key}",
                           (f"{name}: {title}, by locality", *SCHEMES),
                           ((str(x), *(row[key] for row in run))
                            for x, run in zip(LOCALITIES, runs)))
            xs, *columns = zip(*rows)
            h.plot(f"cab-{name}-{key}", "locality", title, xs,
                   dict(zip(SCHEMES, columns)))


def sweep_sizes(h: Harness) -> None:
    """The paper's Figure 8, at its 7,000 flows a second, and "auto"."""
    seconds = 20
    for name, rules in rule_sets(h):
        with policy_file(rules) as policy:
            results = simulate(h, policy,
                               make_trace(h, policy, 1, 7000, seconds),
                               "--sweep=2,4,8,12,16,24,32,64,auto")
        sizes, misses, added = zip(*h.table(
            f"cab-{name}-sizes", (f"{name}: N", "misses/s", "entries/s"),
            ((row["bucket_size"], row["misses"] / seconds,
              row["entries_added"] / seconds) for row in results)))
        n = len(sizes) - 1
        h.plot(f"cab-{name}-sizes", "bucket size", "per second", sizes[:n],
               {"misses": misses[:n], "entries added": added[:n],
                "misses, auto": misses[n:] * n,
                "entries added, auto": added[n:] * n})


def time_and_memory(*words: str | Path) -> tuple[str, float, float]:
    """Returns a command's output, milliseconds and peak megabytes."""
    start = time.perf_counter()
    result = subprocess.run(["/usr/bin/time", "-qf%M", *words], text=True,
                            capture_output=True)
    return (result.stdout, (time.perf_counter() - start) * 1000,
            int(result.stderr) / 1000)


def buckets(h: Harness) -> None:
    """For 10,000 rules: every bucket, and those that 100,000 flows without
    locality need."""
    def rows() -> Iterator[Sequence[Cell]]:
        cab = h.ours / "utilities/ovs-cab"
        for name, rules in rule_sets(h):
            with (policy_file(rules, 10_000) as policy,
                  tempfile.NamedTemporaryFile() as trace):
                trace.write(make_trace(h, policy, 0, 10_000, 10))
                trace.flush()
                summary, *whole = time_and_memory(cab, "buckets", policy)
                _, *lazy = time_and_memory(cab, "simulate", "--schemes=cab",
                                           policy, trace.name)
            yield (name, summary.split(", ")[1].removesuffix(" buckets"),
                   *whole, *lazy)

    h.table("cab-buckets", ("rules", "buckets in all", "ms", "MB",
                            "100,000 flows, ms", "MB"), rows())


def read_frames(pcap: bytes) -> list[bytes]:
    frames, offset = [], 24
    while offset < len(pcap):
        length, = struct.unpack_from("8xI", pcap, offset)
        offset += 16 + length
        frames.append(pcap[offset - length:offset])
    return frames


def read_number(box: Sandbox, pattern: str, *words: str) -> int:
    return int(re.findall(pattern + r"(\d+)", box.run(*words))[0])


def serve(h: Harness, policy: str, size: str, frames: list[bytes],
          rate: int) -> tuple[float, float]:
    """Returns the percentages of FRAMES that were lost, and that missed."""
    with (network.start_hosts(2) as hosts,
          start_switch(h.ours, 2, "netdev") as box,
          box.daemon("ovs-cab", f"--bucket-size={size}", policy, "br0")):
        while not box.count_flows():
            time.sleep(0.01)
        network.send_frames(hosts[1], frames, rate)
        time.sleep(0.5)
        out = read_number(box, "tx pkts=", "ovs-ofctl", "dump-ports", "br0",
                          "2")
        misses = read_number(box, "misses: ", "ovs-appctl", "-t", "ovs-cab",
                             "cab/show")
        return 100 - 100 * out / len(frames), 100 * misses / len(frames)


def live(h: Harness) -> None:
    def rows() -> Iterator[Sequence[Cell]]:
        for name, rules in rule_sets(h):
            with policy_file(rules) as policy:
                for locality, rate in ((1, 15_000), (1, 60_000), (0.9, 15_000),
                                       (0, 15_000)):
                    frames = read_frames(make_trace(h, policy, locality, rate,
                                                    LIVE_SECONDS))
                    yield (name, locality, rate,
                           *serve(h, policy, "auto", frames, rate),
                           *serve(h, policy, "12", frames, rate))

    if os.geteuid():
        print("\ncab-live: skipped, because namespaces need root")
        return
    h.table("cab-live", ("rules", "locality", "flows/s", "auto: lost, %",
                         "missed, %", "N=12: lost, %", "missed, %"), rows())
