# SPDX-License-Identifier: Apache-2.0
"""Has four controllers change br0's flows at once, under traffic and dumps and
while its settings change.  After each round, the tables and the packets' paths
must agree with lib/model.py.  In a long run, memory must also stay flat."""

import argparse
import collections
import contextlib
import os
import random
import statistics
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bridge
import controller
from lib import openflow as of
from lib.control import Control
from lib.switch import run, show
from sandbox import start_switch

VERSIONS = of.OF10, of.OF13, of.OF14, of.OF15
ROUND = 200_000                 # Flow-Mods, at most.
MIN_ROUNDS = 3
MIN_ROUNDS_FOR_MEMORY = 15
MAX_GROWTH = 1.05

DUMP_REQUEST = of.encode(of.OF13, 18, struct.pack(
    "!HH4xB3xII20xHH4x", 1, 0, of.ALL_TABLES, of.ANY, of.ANY, 1, 4))


class Soak:
    def __init__(self, seed, round_size):
        self.rng = random.Random(seed)
        self.round_size = round_size
        self.counts = collections.Counter()
        self.round_over = threading.Event()
        self.ports = bridge.set_up()

        n_blocks = max(4, round_size // 1000)
        *self.active, self.idle = self.controllers = [
            controller.Controller(i, version, n_blocks, seed)
            for i, version in enumerate((*VERSIONS, of.OF13))]
        self.settings = bridge.settings(
            len(self.controllers) * controller.N_TCAM_BLOCKS
            * controller.MAX_FLOWS_IN_BLOCK)

        # Whatever the others do, this one's packets must keep their paths.
        self.change_flows(self.idle, round_size // 20)
        self.idle.counts.clear()

    def change_flows(self, c, n):
        c.reconnect()           # It answers no probes between rounds.
        goal = c.counts["Flow-Mods"] + n
        while left := goal - c.counts["Flow-Mods"]:
            blocks = c.burst(min(left, self.round_size // 20))
            bridge.check_lookups(c.probes(c.rng, 3, blocks))

    def send_traffic(self, rng, changing):
        while not self.round_over.wait(0.02):
            bridge.check_packets(self.ports, list(self.idle.probes(rng, 20)))
            for exits in bridge.forward(self.ports, rng.sample(changing, 30)):
                assert len(exits) <= 1, f"a packet left by {exits}"
            self.counts["packets"] += 50

    def change_setting(self, rng, key):
        bridge.configure(key, rng.choice(self.settings[key]))
        self.counts["settings"] += 1

    def disturb(self, rng):
        idle_net = f"ip,nw_dst=10.{len(self.active)}.0.0/16"
        while not self.round_over.wait(0.1):
            self.change_setting(rng, rng.choice(list(self.settings)))
            what = rng.choice(("dumps", "dumps", "monitors", "stalled dumps",
                               "saves", "flushes"))
            if what == "dumps":
                bridge.check_flows(self.idle.flows(), idle_net)
            elif what == "saves":
                bridge.control("flow-snapshot/save", "br0", "saved.snapshot")
            elif what == "flushes":
                bridge.control("flow-batch/flush", "br0")
            else:
                with bridge.stalled_reader(
                        of.monitor_request(of.OF13) if what == "monitors"
                        else DUMP_REQUEST):
                    self.round_over.wait(0.2)
            self.counts[what] += 1

    def probes(self):
        return [probe for c in self.active
                for probe in c.probes(self.rng, 100)]

    def run_round(self, size):
        """Returns the number of flows at its end."""
        for key in self.settings:
            self.change_setting(self.rng, key)

        # The same packets before and after would find a stale datapath flow.
        state = self.rng.getstate()
        changing = self.probes()
        rngs = [random.Random(self.rng.random()) for _ in range(2)]

        self.round_over.clear()
        with ThreadPoolExecutor(len(self.active) + 2) as pool:
            others = (pool.submit(self.send_traffic, rngs[0], changing),
                      pool.submit(self.disturb, rngs[1]))
            try:
                list(pool.map(self.change_flows, self.active, (
                    len(range(i, size, len(self.active)))
                    for i in range(len(self.active)))))
            finally:
                self.round_over.set()
            for job in others:
                job.result()

        self.rng.setstate(state)
        probes = self.probes()
        if self.rng.random() < 0.3:
            bridge.control("flow-snapshot/save", "br0", "saved.snapshot")
            run("ovs-ofctl", "del-flows", "br0", "table=1")
            bridge.control("flow-snapshot/restore", "br0", "saved.snapshot")
            self.counts["restores"] += 1

        bridge.await_revalidation()
        bridge.check_packets(self.ports, probes)
        bridge.control("tcam/check", "br0")
        return bridge.check_flows(flow for c in self.controllers
                                  for flow in c.flows())

    def totals(self):
        return sum((c.counts for c in self.active), self.counts)


def resident_megabytes():
    status = Path(f"/proc/{bridge.switch_pid()}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e6


def soak(seed, n_flow_mods):
    round_size = min(ROUND, -(-n_flow_mods // MIN_ROUNDS))
    test = Soak(seed, round_size)
    memory = []
    print("  Flow-Mods    Flows      MB")
    for done in range(0, n_flow_mods, round_size):
        n_flows = test.run_round(min(round_size, n_flow_mods - done))
        memory.append(resident_megabytes())
        print(f"{test.totals()['Flow-Mods']:11,} {n_flows:8,} "
              f"{memory[-1]:7.1f}", flush=True)

    print(", ".join(f"{n:,} {name}" for name, n in test.totals().items()))
    print("{batches:,} batches, {consolidated:,} consolidated"
          .format(**show()))
    assert not show()["pending"]

    revalidation = Control().revalidation()
    print("{translated:,} megaflows translated, {skipped:,} skipped, "
          "{verified:,} verified".format(**revalidation))
    assert not revalidation["differences"]

    if len(memory) >= MIN_ROUNDS_FOR_MEMORY:
        # The tables fill during the first third.
        third = len(memory) // 3
        middle = statistics.median(memory[third:-third])
        last = statistics.median(memory[-third:])
        print(f"Median memory: {middle:.1f} MB in the middle third, "
              f"{last:.1f} MB in the last")
        assert last <= middle * MAX_GROWTH, "memory grew"


@contextlib.contextmanager
def private_switch(build):
    with start_switch(build.resolve(), n_ports=0) as box:
        os.environ.update(box.env)
        with contextlib.chdir(box.directory):
            yield


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flow-mods", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--build", type=Path, help="start a switch from this "
                        "build directory, instead of using the one here")
    args = parser.parse_args()
    if args.flow_mods < 100:
        parser.error("--flow-mods must be at least 100")
    with (private_switch(args.build) if args.build
          else contextlib.nullcontext()):
        soak(args.seed, args.flow_mods)


if __name__ == "__main__":
    main()
