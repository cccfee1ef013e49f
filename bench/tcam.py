# SPDX-License-Identifier: Apache-2.0
"""What TCAM updates cost with each algorithm, according to ovs-tcam."""

import json
import random
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import workloads
from harness import Cell, Harness
from lookup import rule_sets

SIZES = 1000, 2000, 5000, 10_000, 20_000
LAYOUTS = "packed", "random"
N_UPDATES = 200
N_OPTIMAL_UPDATES = 100

Results = dict[str, dict[str, int]]


def ovs_tcam(h: Harness, flows: Sequence[str], updates: Sequence[str],
             n_slots: int, *options: str) -> Results:
    with tempfile.TemporaryDirectory() as directory:
        files = [Path(directory, name) for name in ("flows", "updates")]
        for path, lines in zip(files, (flows, updates)):
            path.write_text("".join(line + "\n" for line in lines))
        results: Results = json.loads(subprocess.run(
            [str(h.ours / "utilities/ovs-tcam"), f"--size={n_slots}", "--json",
             *options, "compare", *map(str, files)],
            check=True, stdout=subprocess.PIPE).stdout)
    return results


def insertions(h: Harness, lines: list[str], n: int, n_updates: int,
               *options: str) -> Results:
    """Takes N random rules, of which the last come as updates, to a TCAM with
    a twentieth more slots."""
    chosen = random.Random(n).sample(lines, n)
    return ovs_tcam(h, chosen[n_updates:], chosen[:n_updates], n + n // 20,
                    *options)


def tables(h: Harness, n: int) -> Iterator[tuple[str, list[str]]]:
    yield from rule_sets(h, *([] if h.rule_files else [n]))
    yield "routes", workloads.routing_table(n)


def summary(h: Harness) -> None:
    """Every table, with free slots at the end."""
    curves: dict[str, list[float]] = {}

    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in tables(h, 10_000):
            def run(n: int, algorithm: str) -> dict[str, int]:
                return insertions(h, lines, min(n, len(lines)), N_UPDATES,
                                  "--layout=packed",
                                  "--algorithm=" + algorithm)[algorithm]

            results = [run(n, "fastup") for n in SIZES[:-1]]
            curves[name] = [r["writes"] / N_UPDATES for r in results]
            fastup, dp = results[-1], run(10_000, "dp")
            scattered = insertions(h, lines, min(10_000, len(lines)),
                                   N_UPDATES, "--layout=random",
                                   "--algorithm=fastup")["fastup"]
            yield (name, curves[name][-1], fastup["max-writes"],
                   run(10_000, "priority")["writes"] / N_UPDATES,
                   scattered["writes"] / N_UPDATES,
                   fastup["compute-usec"] / N_UPDATES,
                   dp["compute-usec"] / N_UPDATES)

    h.table("tcam-summary", ("10,000 entries", "writes", "at most", "priority",
                             "scattered", "fastup us", "dp us"), rows())
    h.plot("tcam-writes", "entries", "writes per insertion", SIZES[:-1],
           curves)


def updates(h: Harness) -> None:
    def rows(lines: list[str], layout: str) -> Iterator[Sequence[Cell]]:
        for n in sorted({min(size, len(lines)) for size in SIZES}):
            results = insertions(h, lines, n, N_UPDATES, "--layout=" + layout)
            batch = insertions(h, lines, n, N_UPDATES, "--layout=" + layout,
                               "--algorithm=fastup", f"--batch={N_UPDATES}")
            fastup, dp, priority = (results[name]
                                    for name in ("fastup", "dp", "priority"))
            yield (n, fastup["writes"] / N_UPDATES, fastup["max-writes"],
                   batch["fastup"]["writes"] / N_UPDATES,
                   priority["writes"] / N_UPDATES,
                   priority["writes"] / fastup["writes"],
                   fastup["compute-usec"] / N_UPDATES,
                   dp["compute-usec"] / N_UPDATES,
                   dp["compute-usec"] / fastup["compute-usec"],
                   dp["search-usec"] / max(fastup["search-usec"], 1))

    for name, lines in tables(h, max(SIZES)):
        for layout in LAYOUTS:
            stem = f"tcam-{name.split(',')[0]}-{layout}"
            sizes, writes, _, batch, priority, _, fastup, dp, _, _ = zip(
                *h.table(stem, (stem, "writes", "at most", "batched",
                                "priority", "ratio", "fastup us", "dp us",
                                "ratio", "in search"), rows(lines, layout)))
            h.plot(stem + "-writes", "entries", "writes per insertion", sizes,
                   {"fastup": writes, "fastup, in a batch": batch,
                    "priority": priority})
            h.plot(stem + "-compute", "entries", "microseconds per insertion",
                   sizes, {"fastup": fastup, "dp": dp})


def optimality(h: Harness) -> None:
    """The optimum counts an insertion and its moves, and no erase."""
    def rows() -> Iterator[Sequence[Cell]]:
        for name, lines in tables(h, 1000):
            for layout in LAYOUTS:
                ours = insertions(h, lines, min(1000, len(lines)),
                                  N_OPTIMAL_UPDATES, "--layout=" + layout,
                                  "--algorithm=fastup", "--optimal")["fastup"]
                optimal = ours["added"] + ours["optimal-moves"]
                yield (f"{name}, {layout}", optimal, ours["writes"],
                       ours["erases"], 100 * optimal / ours["writes"],
                       100 * optimal / (ours["writes"] - ours["erases"]),
                       ours["unproven"])

    h.table("tcam-optimal", ("writes", "optimal", "ours", "erases", "percent",
                             "without erases", "unproven"), rows())
