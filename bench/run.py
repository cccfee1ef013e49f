# SPDX-License-Identifier: Apache-2.0
"""Measures this build beside stock Open vSwitch.  "make bench" runs this."""

import argparse
from pathlib import Path

import cab
import check
import load
import lookup
import memory
import netupdate
import pard
import pauses
import revalidation
import rolling
import scaling
import snapshot
import streams
import sync
import tcam
from harness import Harness

BENCHMARKS = {
    "load": load.compare,
    "thresholds": load.sweep_thresholds,
    "tables": load.sweep_tables,
    "revalidation": revalidation.by_change,
    "revalidation-sizes": revalidation.by_size,
    "revalidation-record": revalidation.record,
    "pauses": pauses.compare,
    "streams": streams.compare,
    "hard-streams": streams.compare_hard,
    "sync": sync.compare,
    "check": check.by_size,
    "lookup": lookup.speed,
    "megaflows": lookup.megaflows,
    "churn": lookup.churn,
    "trickle": lookup.trickle,
    "rebuilds": lookup.rebuilds,
    "searches": lookup.searches,
    "tcam": tcam.updates,
    "tcam-summary": tcam.summary,
    "tcam-pauses": pauses.with_tcam,
    "tcam-optimal": tcam.optimality,
    "snapshot": snapshot.compare,
    "restart": snapshot.restart,
    "memory-flows": memory.by_size,
    "memory": memory.after_deletion,
    "memory-replace": memory.while_replacing,
    "scaling": scaling.compare,
    "cab": cab.compare,
    "cab-sizes": cab.sweep_sizes,
    "cab-buckets": cab.buckets,
    "cab-live": cab.live,
    "pard-latency": pard.latency,
    "pard-loss": pard.loss,
    "pard-rate": pard.rate,
    "pard-traffic": pard.traffic,
    "netupdate-find": netupdate.find,
    "netupdate-move": netupdate.move,
    "netupdate-entries": netupdate.entries,
    "netupdate-drain": netupdate.drain,
    "netupdate-rolling": rolling.whole_network,
    "netupdate-key-switch": rolling.key_switch,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ours", type=Path, required=True,
                        help="Open vSwitch's build directory, patched")
    parser.add_argument("--stock", type=Path, required=True,
                        help="Open vSwitch's build directory, unpatched")
    parser.add_argument("--output", type=Path, required=True,
                        help="where to put tables and plots")
    parser.add_argument("--runs", type=int, default=3,
                        help="take the median of this many (default: 3)")
    parser.add_argument("--rules", type=Path, action="append", default=[],
                        metavar="FILE", help="also measure with these "
                        "flows or ClassBench filters (absolute; repeatable)")
    parser.add_argument("--seed", type=int, action="append", default=[],
                        help="run only this one of the streams (repeatable)")
    parser.add_argument("names", nargs="*", metavar="BENCHMARK",
                        help="%s (default: all)" % ", ".join(BENCHMARKS))
    args = parser.parse_args()
    for name in args.names:
        if name not in BENCHMARKS:
            parser.error("no benchmark is called " + name)
    for path in args.rules:
        if not path.is_file():
            parser.error("%s is not a file" % path)
    if args.runs < 1:
        parser.error("--runs must be at least 1")

    args.output.mkdir(parents=True, exist_ok=True)
    harness = Harness(args.ours.resolve(), args.stock.resolve(),
                      args.output.resolve(), args.runs, args.rules,
                      args.seed)
    for name in args.names or BENCHMARKS:
        BENCHMARKS[name](harness)
    print("\nTables and plots are in", harness.output)


if __name__ == "__main__":
    main()
