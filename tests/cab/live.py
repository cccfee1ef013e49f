# SPDX-License-Identifier: Apache-2.0
"""Usage: live.py SCENARIO BUCKET_SIZE SEED [POLICY]

Sends the same packets through br0, which ovs-cab serves, and through a bridge
that holds the whole policy.  They must come out the same, once each, and br0's
tables must be right after every single change."""

import collections
import contextlib
import itertools
import os
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import tables
import traffic
from lib.switch import run, wait_until

CAPACITY = 50
N_PACKETS = int(os.environ.get("N_PACKETS", 600))
WINDOW = 10

Policy = collections.namedtuple("Policy", "file results winners counts")


def rule_counts(dump):
    return {priority: int(n) for n, priority in
            re.findall(r"n_packets=([1-9]\d*),.* priority=(\d+)", dump)}


def purge_megaflows():
    run("ovs-appctl", "revalidator/purge")


class Test:
    def __init__(self, bucket_size, seed, policy_file=None):
        self.bucket_size = bucket_size
        self.rng = random.Random(seed)
        self.lines = (Path(policy_file).read_text().splitlines()
                      + ["priority=0,actions=output:4"] if policy_file
                      else traffic.random_policy(self.rng, 200))
        Path("all.flows").write_text("\n".join(self.lines))
        packets = traffic.make_packets("all.flows", seed, N_PACKETS)
        self.windows = [packets[i:i + WINDOW]
                        for i in range(0, len(packets), WINDOW)]

        run("ovs-vsctl", "add-br", "whole", "--", "set", "bridge", "whole",
            "datapath-type=dummy", "fail-mode=secure")
        self.whole = traffic.Wires("whole")
        self.wires = traffic.Wires("br0")
        self.checker = tables.Checker("br0", CAPACITY)
        self.files = (f"policy{i}.flows" for i in itertools.count())
        self.policy = self.learn(self.lines)

    def learn(self, lines):
        """Sees what the whole policy does with the packets."""
        file = next(self.files)
        Path(file).write_text("\n".join(lines))
        run("ovs-ofctl", "del-flows", "whole")
        run("ovs-ofctl", "-OOpenFlow13", "add-flows", "whole", file)
        purge_megaflows()
        results = {}
        for window in self.windows:
            results.update(self.whole.forward(window))
        purge_megaflows()
        return Policy(file, results, tables.read_policy("whole"),
                      rule_counts(run("ovs-ofctl", "dump-flows", "whole")))

    def edited(self):
        return self.learn(traffic.edit_policy(self.rng, self.lines))

    @contextlib.contextmanager
    def daemon(self, *options, target="br0"):
        with subprocess.Popen(
                ["ovs-cab", f"--capacity={CAPACITY}", "--idle-timeout=0",
                 f"--bucket-size={self.bucket_size}", "--pidfile",
                 "-vconsole:off", "--log-file", *options, self.policy.file,
                 target]
        ) as process:
            try:
                wait_until(self.is_serving)
                purge_megaflows()
                yield process
            finally:
                process.kill()

    def is_serving(self):
        show = subprocess.run(["ovs-appctl", "-t", "ovs-cab", "cab/show"],
                              capture_output=True, text=True).stdout
        return " buckets, " in show and self.appctl("cab/dump-buckets")

    def appctl(self, *words):
        return run("ovs-appctl", "-t", "ovs-cab", *words)

    def stat(self, name):
        return int(re.search(name + r": (\d+)", self.appctl("cab/show"))[1])

    def send(self, window, *policies):
        for index, result in self.wires.forward(window).items():
            assert result in [p.results[index] for p in policies], result
        self.checker.check(*(p.winners for p in policies))

    def send_all(self):
        for window in self.windows:
            self.send(window, self.policy)

    def settle(self):
        """Checks that nothing more comes out."""
        self.appctl("cab/dump-buckets")
        self.appctl("cab/dump-buckets")
        self.checker.check(self.policy.winners)
        assert not self.wires.receive(0)

    def reload(self, new):
        """Sends packets for as long as the reload takes."""
        with subprocess.Popen(["ovs-appctl", "-t", "ovs-cab", "cab/reload",
                               new.file], stdout=subprocess.DEVNULL) as reload:
            while reload.poll() is None:
                self.send(self.rng.choice(self.windows), self.policy, new)
        assert not reload.returncode
        self.checker.check(self.policy.winners, new.winners)
        self.policy = new
        purge_megaflows()


def eviction(t):
    with t.daemon():
        t.send_all()
        t.settle()
        assert t.stat("buckets evicted") > 50
        assert not t.stat("misses not cached")
        assert not t.stat("requests rejected")
        assert t.checker.peak > CAPACITY - 7


def counters(t):
    """A megaflow would credit its packets late, to the entries there then."""
    run("ovs-vsctl", "set", "open_vswitch", ".", "other_config:flow-limit=0")
    run("ovs-appctl", "revalidator/wait")
    run("ovs-appctl", "revalidator/wait")
    with t.daemon():
        t.send_all()
        assert t.stat("buckets evicted") > 50
        for _ in range(2):
            wait_until(lambda: rule_counts(t.appctl("cab/dump-rules"))
                       == t.policy.counts)
            t.appctl("cab/reload")


def conjunctions(t):
    """The rules that they can beat are both above them and below."""
    lines = traffic.random_conjunctions(t.rng, 3) + [
        "priority=60022,udp,nw_dst=10.1.0.0/16,actions=output:1"]
    t.policy = t.learn(lines + t.lines)
    assert any(t.policy.counts.get(re.search(r"\d+", line)[0])
               for line in lines if "conj_id" in line)
    with t.daemon():
        t.send_all()
        t.reload(t.learn(lines[2:] + t.lines))
        t.send_all()
        t.settle()
        assert t.stat("misses") < 2 * N_PACKETS


def reloads(t):
    policies = [t.edited(), t.edited(), t.policy]
    with t.daemon():
        t.send_all()
        for policy in policies * 2:
            t.reload(policy)
            for window in t.rng.sample(t.windows, 10):
                t.send(window, policy)
        t.settle()
        assert t.stat("buckets outdated")


def table_full(t):
    """The tables are TCAMs that fill up before the capacity is reached."""
    for slots in ("0:5,1:40", "0:40,1:20", "0:40,1:3"):
        run("ovs-vsctl", "set", "bridge", "br0",
            "other_config:tcam-tables=" + slots)
        with t.daemon():
            t.send_all()
            t.settle()
            assert 0 < t.stat("requests rejected") < t.stat("misses") / 2
            assert t.stat("buckets added") > 10
            if slots.endswith(":3") and t.bucket_size != "auto":
                assert t.stat("misses not cached")
            else:
                # Every bucket fits, but a busy switch is spared a few.
                assert t.stat("misses not cached") < t.stat("misses") / 10
            assert run("ovs-appctl", "tcam/check", "br0").count("ok") == 2
            t.appctl("exit", "--cleanup")
        t.checker.check(t.policy.winners)
        assert t.checker.tables == ({}, {})


def rejection(t):
    """Misses keep coming while the switch rejects a rule that all need."""
    Path(t.policy.file).write_text("priority=2,in_port=5,actions=group:7\n"
                                   "priority=1,actions=output:3\n")
    frames = [frame for window in t.windows for _, frame in window]
    with t.daemon() as process:
        # A burst of rejected packets must not crowd the rule out of the log.
        process.send_signal(signal.SIGSTOP)
        t.wires.send((5, frame) for frame in frames[:49])
        wait_until(lambda: "packet_count=49 " in
                   run("ovs-ofctl", "dump-aggregate", "br0"))
        process.send_signal(signal.SIGCONT)

        for i in range(0, len(frames) - 49, 50):
            t.wires.send((5, frame) for frame in frames[i:i + 49])
            t.wires.forward([(6, frames[i + 49])])
        assert "line 1: OFPBAC_BAD_OUT" in Path("ovs-cab.log").read_text()
        assert t.stat("requests rejected")
        assert t.stat("buckets added") < t.stat("misses") / 10
        assert t.bucket_size == "auto" or not t.stat("buckets added")


def tcam(t):
    run("ovs-vsctl", "set", "bridge", "br0",
        f"other_config:tcam-tables=0:{CAPACITY + 1},1:{CAPACITY}")
    reloads(t)
    assert run("ovs-appctl", "tcam/check", "br0").count("ok") == 2


def death(t):
    """Each daemon is killed at work.  The next may have another policy."""
    policies = [t.policy, t.edited()]
    for _ in range(6):
        old, t.policy = t.policy, t.rng.choice(policies)
        with t.daemon():
            t.checker.check(old.winners, t.policy.winners)
            for window in t.rng.sample(t.windows, 5):
                t.send(window, t.policy)
            t.wires.forward(t.rng.choice(t.windows))
        t.checker.check(t.policy.winners)
        assert len(t.checker.tables[0]) > 1


def other_sizes(t):
    """Each daemon finds the buckets of one that sized them differently."""
    policies = [t.policy, t.policy, t.edited()]
    for t.bucket_size in 6, "auto", 20, "auto", 2, "auto":
        old, t.policy = t.policy, t.rng.choice(policies)
        with t.daemon():
            t.checker.check(old.winners, t.policy.winners)
            assert old != t.policy or not t.stat("buckets outdated")
            for window in t.rng.sample(t.windows, 10):
                t.send(window, t.policy)
            t.settle()


def reconnection(t):
    """The switch connects to the daemon, and drops the connection."""
    def connections():
        return Path("ovs-cab.log").read_text().count("of our entries")

    run("ovs-vsctl", "set-controller", "br0", "unix:socket0")
    with t.daemon(target="punix:socket0"):
        for n in range(1, 3):
            os.symlink("socket0", f"socket{n}")
            for window in t.rng.sample(t.windows, 10):
                t.send(window, t.policy)
            run("ovs-vsctl", "set-controller", "br0", f"unix:socket{n}")
            wait_until(lambda: connections() > n and t.is_serving())
        t.send_all()
        t.settle()


def timeouts(t):
    with t.daemon("--idle-timeout=1000"):
        for window in t.windows[:10]:
            t.send(window, t.policy)
        t.settle()
        purge_megaflows()
        run("ovs-appctl", "time/warp", 1100 * 1000)
        wait_until(lambda: "0 buckets, 0 rules" in t.appctl("cab/show"))
        t.settle()
        assert t.stat("buckets expired") and not t.checker.tables[1]
        t.send_all()


globals()[sys.argv[1]](Test(sys.argv[2], int(sys.argv[3]), *sys.argv[4:]))
