# SPDX-License-Identifier: Apache-2.0
"""Runs real controllers against this build and against stock, and compares the
flows.  build-aux/check-clients gives it the namespaces that it needs."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import learning
import ovn
import ovn_pods


def expect_same(name, stock, ours):
    if ours != stock or not ours:
        sys.exit("\n".join([
            f"{name}: stock has {len(stock):,} entries and ours {len(ours):,}",
            *("only stock: " + x for x in sorted({*stock} - {*ours})[:10]),
            *("only ours: " + x for x in sorted({*ours} - {*stock})[:10])]))
    print(f"{name}: the same {len(ours):,} entries as with stock", flush=True)


def check_os_ken(args):
    expect_same("os-ken", *map(learning.with_os_ken, (args.stock, args.ours)))


def check_mininet(args):
    expect_same("Mininet",
                *map(learning.with_mininet, (args.stock, args.ours)))


def check_ovn(args):
    with tempfile.TemporaryDirectory() as name:
        databases = Path(name)
        ovn.make_databases(args.stock, args.root, databases)
        stock, stock_times = ovn.run_chassis(args.stock, databases, False)
        ours, our_times = ovn.run_chassis(args.ours, databases, True)

    print(f"{'OVN, seconds to':30} {'stock':>6} {'ours':>6}")
    for name, seconds in our_times.items():
        theirs = f"{stock_times[name]:.2f}" if name in stock_times else "-"
        print(f"{name:30} {theirs:>6} {seconds:6.2f}")
    expect_same("OVN", stock, ours)


def check_ovn_pods(args):
    runs = {"stock": ovn_pods.run_chassis(args.stock, args.root)}
    for mode in "changed", "verify":
        runs[mode] = ovn_pods.run_chassis(args.ours, args.root, mode)

    print(f"{'OVN, ten pods':30}", *(f"{name:>10}" for name in runs))
    for name in runs["changed"]:
        print(f"{name:30}", *(f"{round(run[name], 2):10,}" if name in run
                              else f"{'-':>10}" for run in runs.values()))
    if not runs["changed"]["bundles"]:
        sys.exit("ovn-controller's bundles were not counted")
    if runs["verify"]["differences"] or not runs["verify"]["verified"]:
        sys.exit("a megaflow was wrongly skipped, or none was verified")


CLIENTS = {"os-ken": check_os_ken, "mininet": check_mininet, "ovn": check_ovn,
           "ovn-pods": check_ovn_pods}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, what in (("root", "the unpacked packages"),
                       ("ours", "the patched build"),
                       ("stock", "the unpatched build")):
        parser.add_argument(name, type=lambda p: Path(p).resolve(), help=what)
    parser.add_argument("clients", nargs="*", metavar="CLIENT",
                        help="%s (default: all)" % ", ".join(CLIENTS))
    args = parser.parse_args()
    for name in args.clients:
        if name not in CLIENTS:
            parser.error("no client is called " + name)
    if os.getpid() != 1:
        parser.error("run this through build-aux/check-clients")

    # A sandbox searches its build's programs, then these.
    os.defpath = f"{args.root}/usr/bin:/usr/bin:/usr/sbin"
    sys.path.append(f"{args.root}/usr/lib/python3/dist-packages")
    for name in args.clients or CLIENTS:
        CLIENTS[name](args)


main()
