# SPDX-License-Identifier: Apache-2.0
"""Changes a switch under a warm cache.  See revalidation.at.

Usage: revalidation.py SCENARIO [ARG]..."""

import collections
import contextlib
import os
import random
import re
import struct
import subprocess
import sys
import threading

from lib import openflow as of
from lib.control import Control
from lib.frames import Packet


class Switch(Control):
    def __init__(self, directory="."):
        super().__init__(directory)
        self.env = dict(os.environ, OVS_RUNDIR=os.path.abspath(directory))
        self.captured = collections.Counter()

    def run(self, *words, lines=()):
        return subprocess.run(words, env=self.env, check=True, text=True,
                              input="".join(line + "\n" for line in lines),
                              stdout=subprocess.PIPE).stdout

    def ofctl(self, *words, lines=()):
        return self.run("ovs-ofctl", "-OOpenFlow15", "--no-names", *words,
                        lines=lines)

    def flow_mods(self, lines, bridge="br0", bundle=False):
        self.ofctl(*["--bundle"] * bundle, "add-flows", bridge, "-",
                   lines=lines)

    def vsctl(self, words):
        self.run("ovs-vsctl", *words.split())

    def connect(self, version=of.OF13):
        return of.Connection(str(self.directory / "br0.mgmt"), version)

    def catch_up(self):
        """Returns once the megaflows follow every change so far, given
        flow-batch-barrier=datapath."""
        self.flow_mods(["delete table=99"])

    def send(self, port, packets):
        self.inject(port, [packet.encode() for packet in packets])

    def new_frames(self):
        """Returns what the ports have sent since the last call."""
        frames = collections.Counter()
        for path in self.directory.glob("*.pcap"):
            data, start = path.read_bytes(), max(self.captured[path], 24)
            while start < len(data):
                end = start + 16 + struct.unpack_from("I", data, start + 8)[0]
                frames[path.stem, data[start + 16:end].hex()] += 1
                start = end
            self.captured[path] = start
        return frames

    def counters(self):
        text = "".join([self.call("bridge/dump-flows", "br0"),
                        self.call("bridge/dump-flows", "br1"),
                        self.ofctl("dump-group-stats", "br0"),
                        self.ofctl("meter-stats", "br0")])

        # A tunnel's header counts toward the bytes only in a megaflow.
        return set(re.sub(r"(duration|n_bytes|xid)[=:][\w.]+", "", text)
                   .splitlines())


def address(n):
    return f"10.0.{n >> 8}.{n & 255}"


def ballast(n):
    """Returns flows and packets that make N megaflows, through table 50."""
    return (["udp,tp_src=0,actions=resubmit(,50)"]
            + [f"table=50,ip,nw_dst={address(i)},actions=2" for i in range(n)],
            [Packet(dst=address(i), sport=0) for i in range(n)])


def port_mod_bundle(switch, port, down):
    """Returns the OpenFlow 1.4 messages of an ordered bundle."""
    def bundle(type_, control, inner=b""):
        return of.encode(of.OF14, type_,
                         struct.pack("!IHH", 1, control, 2) + inner)

    mac = re.search(rf" {port}\(.*addr:(.*)", switch.ofctl("show", "br0"))[1]
    port_mod = of.encode(of.OF14, 16, struct.pack(
        "!I4x6s2xII", port, bytes.fromhex(mac.replace(":", "")), down, 1))
    return bundle(33, 0), bundle(34, 0, port_mod), bundle(33, 4)


# A packet's source port picks its way through table 0.
(PIPELINE, MISS, LEARN, LEARNED, TIE, LONG, FLOOD, NORMAL, CONTROLLER, TUNNEL,
 PORTS, GROUPS, CONJUNCTION) = range(1, 14)

WAYS = {
    PIPELINE: "resubmit(,1)",
    MISS: "goto_table:10",
    LEARN: "learn(table=11,send_flow_rem,dl_type=0x800,ip_src,"
           "output:in_port)",
    LEARNED: "load:0->in_port,resubmit(,11)",
    TIE: "resubmit(,12)",
    LONG: "resubmit(,99)," * 1100 + "resubmit(,13)",
    FLOOD: "all",
    NORMAL: "normal",
    CONTROLLER: "controller",
    TUNNEL: "output:8,output:9",
    PORTS: "output:4,output:5",
    GROUPS: "group:1",
    CONJUNCTION: "resubmit(,14)",
}
LAST_TABLE = 4                  # Of the random pipeline.  Table 2 is a TCAM.


class Changes:
    """Makes the same random changes to each of SWITCHES."""

    def __init__(self, seed, switches):
        self.rng = random.Random(seed)
        self.switches = switches
        self.priorities = self.rng.sample(range(1000, 60000), 5000)
        self.installed = []
        self.toggled = set()
        self.ports = set()
        self.controllers = []
        self.n_raises = 0

    def each(self, method, *args, **keywords):
        for switch in self.switches:
            getattr(switch, method)(*args, **keywords)

    def toggle(self, what):
        self.toggled ^= {what}
        return what in self.toggled

    def toggle_flow(self, match, actions, bridge="br0"):
        self.each("flow_mods", [f"add {match},actions={actions}"
                                if self.toggle(match)
                                else "delete_strict " + match], bridge)

    def start(self):
        rng = self.rng
        self.each("ofctl", "add-groups", "br0", "-", lines=[
            "group_id=1,type=all,bucket=group:2,bucket=group:3",
            "group_id=2,type=ff,bucket=watch_port:4,3,bucket=watch_port:2,2"])
        self.each("flow_mods", [
            *(f"udp,tp_src={way},actions={WAYS[way]}" for way in WAYS),
            "priority=65000,in_port=4,actions=2",
            "priority=65000,in_port=5,actions=3",
            "table=12,priority=1,ip,nw_src=10.0.0.0/8,actions=2",
            "table=12,priority=1,ip,nw_dst=10.0.0.0/8,actions=3",
            "table=14,priority=9,ip,nw_src=10.0.0.0/8,"
            "actions=conjunction(1,1/2)",
            "table=14,priority=90,conj_id=1,ip,actions=2",
            *(self.add_flow(rng.randint(1, LAST_TABLE)) for _ in range(50))])
        self.each("flow_mods", ["priority=1,actions=2"], "br1")
        flows, packets = ballast(600)
        self.each("flow_mods", flows)
        self.each("send", "p1", packets)

    def packets(self, turn):
        """A flow is never learned while packets count toward it."""
        packets = [Packet(address(src), address(dst), sport=PIPELINE,
                          dport=dport)
                   for src in range(8) for dst in range(8) for dport in (1, 2)]
        return packets + [
            Packet(address(n), address(n), sport=way)
            for way in WAYS for n in range(2)
            if way not in (PIPELINE, (LEARN, LEARNED)[turn % 2])]

    # The random pipeline.

    def prefix(self):
        return f"{address(self.rng.randrange(8))}/{self.rng.randint(30, 32)}"

    def actions(self, table):
        rng = self.rng
        steps = rng.sample([
            f"set_field:{rng.randrange(3)}->reg0",
            f"set_field:{address(rng.randrange(8))}->ip_dst",
            f"set_field:{rng.randint(1, 2)}->udp_dst",
            "move:ip_src[0..1]->reg0[0..1]",
            f"output:{rng.randint(2, 7)}"], rng.randint(1, 3))
        if table < LAST_TABLE:
            n = rng.randint(table + 1, LAST_TABLE)
            steps.append(rng.choice([
                f"resubmit(,{n})", f"resubmit(,{n})", f"ct(table={n})",
                f"clone(set_field:2->reg0,resubmit(,{n})),resubmit(,{n})"]))
        return ",".join(steps)

    def add_flow(self, table):
        rng = self.rng
        fields = rng.sample(
            [f"nw_src={self.prefix()}", f"nw_dst={self.prefix()}",
             f"tp_dst={rng.randint(1, 2)}", f"reg0={rng.randrange(3)}"],
            rng.randint(1, 3))
        match = ",".join([f"table={table},priority={self.priorities.pop()}",
                          "udp", *fields])
        self.installed.append((table, match))
        return f"add {match},actions={self.actions(table)}"

    def flow_mod(self):
        kind = self.rng.randrange(3)
        if kind == 0:
            return self.add_flow(self.rng.randint(1, LAST_TABLE))
        table, match = self.rng.choice(self.installed)
        if kind == 1:
            return f"modify_strict {match},actions={self.actions(table)}"
        self.installed.remove((table, match))
        return "delete_strict " + match

    # Each of these is one kind of change.

    def change_pipeline(self):
        lines = [self.flow_mod() for _ in range(self.rng.randint(1, 3))]
        self.each("flow_mods", lines, bundle=self.rng.random() < 0.5)

    def change_other_bridge(self):
        self.toggle_flow("priority=2,in_port=7,ip", "drop", "br1")

    def change_underlay(self):
        self.toggle_flow("priority=2,in_port=LOCAL,ip,nw_proto=47", "drop",
                         "br1")

    def change_underlay_address(self):
        self.each("vsctl", "set bridge br1 other_config:hwaddr="
                  f"aa:55:aa:55:01:{self.rng.randrange(256):02x}")

    def change_underlay_port(self):
        """A tunnel's route names this port even while it is gone."""
        self.each("vsctl", "add-port br1 u1 -- set interface u1 type=internal "
                  'ofport_request=3 mac="02:00:00:00:00:97"'
                  if self.toggle("underlay") else "del-port u1")

    def change_miss(self):
        self.toggle_flow("table=10,ip,nw_src=10.0.0.1", "2")

    def change_miss_policy(self):
        policy = "drop" if self.toggle("policy") else "controller"
        self.each("run", "ovs-ofctl", "-OOpenFlow11", "-vofp_table:off",
                  "mod-table", "br0", "10", policy)

    def change_controller(self):
        """An OpenFlow 1.0 controller gets the misses that have no policy."""
        if self.toggle("controller"):
            self.controllers = [s.connect(of.OF10) for s in self.switches]
            for controller in self.controllers:
                controller.barrier()
        else:
            for controller in self.controllers:
                controller.close()

    def change_tie(self):
        """The flow that this adds is for no packet."""
        self.n_raises += 1
        field = ("nw_src", "nw_dst")[self.n_raises % 2]
        self.each("flow_mods", [f"table=12,priority={1 + self.n_raises},ip,"
                                f"{field}=99.0.0.0/8,actions=drop"])

    def change_end_of_long_way(self):
        self.toggle_flow("table=13,ip", "3")

    def change_clause(self):
        self.toggle_flow("table=14,priority=9,ip,nw_dst=10.0.0.1",
                         "conjunction(1,2/2)")

    def change_group(self):
        if self.toggle("group"):
            self.each("ofctl", "add-group", "br0",
                      "group_id=3,type=indirect,bucket=3")
        elif self.rng.random() < 0.5:
            self.each("ofctl", "del-groups", "br0", "group_id=3")
        else:
            self.toggle("group")
            self.each("ofctl", "mod-group", "br0", "group_id=3,type=all,"
                      f"bucket=resubmit(,{self.rng.randint(1, LAST_TABLE)})")

    def change_meter(self):
        if self.toggle("meter"):
            self.each("ofctl", "add-meter", "br0", "meter=controller,pktps,"
                      "stats,band=type=drop,rate=100000")
        else:
            self.each("ofctl", "del-meter", "br0", "meter=controller")

    def change_port(self):
        """The datapath gives the one the number that the other had."""
        if self.ports:
            self.each("vsctl", f"del-port p{self.ports.pop()}")
        if self.rng.random() < 0.7:
            n = self.rng.randint(4, 5)
            self.ports.add(n)
            for switch in self.switches:
                switch.vsctl(f"add-port br0 p{n} -- set interface p{n} "
                             f"type=dummy ofport_request={n} options:tx_pcap="
                             f"{switch.directory.absolute()}/p{n}.pcap")

    def change_port_state(self):
        """A bundle makes its Port-Mod while it holds the tables."""
        down = self.toggle("down")
        for switch in self.switches:
            with contextlib.closing(switch.connect(of.OF14)) as conn:
                conn.send(*port_mod_bundle(switch, 2, down))
                assert of.ERROR not in [m.type for m in conn.barrier()]

    def change_learned(self):
        """A megaflow must let go of the flow that it learned."""
        for switch in self.switches:
            n = switch.ofctl("dump-flows", "br0", "table=11").count("actions")
            with contextlib.closing(switch.connect()) as conn:
                conn.enable_events()
                conn.barrier()
                switch.flow_mods(["delete table=11"])
                for _ in range(n):
                    assert conn.receive().type == of.FLOW_REMOVED

    def change_trees(self):
        mode = "always" if self.toggle("trees") else "never"
        self.switches[0].vsctl(
            "set bridge br0 other_config:lookup-tree=" + mode)
        self.switches[0].call("lookup-tree/wait", "br0")

    def schedule(self, n_each):
        """Table 10 has no policy for the first two thirds."""
        kinds = [getattr(self, name) for name in sorted(dir(self))
                 if name.startswith("change_") and "policy" not in name]
        kinds += [self.change_pipeline] * 9 + [self.change_port]
        for i in range(n_each):
            if 3 * (i + 1) > 2 * n_each:
                kinds.append(self.change_miss_policy)
            yield from self.rng.sample(kinds, len(kinds))


def expect_same(cached, uncached, after):
    ours, theirs = cached.new_frames(), uncached.new_frames()
    assert ours == theirs, (after, ours - theirs, theirs - ours)

    # The first dump to end may have begun before the packets came.
    theirs = uncached.counters()
    for _ in range(3):
        cached.call("revalidator/wait")
        if (ours := cached.counters()) == theirs:
            return
    raise AssertionError(after, ours - theirs, theirs - ours)


def random_changes(seed, n_each):
    """Compares the switch with one in "twin", which caches nothing."""
    switches = cached, uncached = Switch(), Switch("twin")
    changes = Changes(int(seed), switches)

    for turn, change in enumerate([changes.start,
                                   *changes.schedule(int(n_each))]):
        change()
        changes.each("catch_up")
        for n in changes.ports:
            changes.each("send", f"p{n}", [Packet()])
        changes.each("send", "p1", changes.packets(turn))
        expect_same(cached, uncached, (turn, change.__name__))

    stats = cached.revalidation()
    assert stats["skipped"] > 3 * stats["translated"] > 0, stats
    assert uncached.revalidation()["megaflows"] == 0


def fill(n):
    """Gives br0 N megaflows, from p1 to port 2, made with any trees."""
    switch = Switch()
    flows, packets = ballast(int(n))
    switch.flow_mods(flows)
    switch.call("lookup-tree/wait", "br0")
    switch.catch_up()
    switch.send("p1", packets)
    switch.catch_up()
    assert switch.revalidation()["megaflows"] == int(n)


def in_flight():
    """No upcall that saw the old tables outlasts a barrier.  p1 has a PMD."""
    switch, done = Switch(), threading.Event()
    switch.flow_mods(["ip,actions=move:ip_src->reg0,resubmit(,1)"])

    def new_flows():
        try:
            switch.send("p1", [Packet(src=address(n)) for n in range(6000)])
        finally:
            done.set()

    thread = threading.Thread(target=new_flows)
    thread.start()
    n_rounds = n_seen = 0
    while not done.is_set() or n_rounds < 5:
        n_rounds += 1
        port = 2 + n_rounds % 2
        switch.flow_mods([f"table=1,actions={port}"])
        actions = re.findall(r"actions:(.*)",
                             switch.call("dpctl/dump-flows", "--names"))
        assert set(actions) <= {f"p{port}"}, collections.Counter(actions)
        n_seen += len(actions)
    thread.join()
    assert n_seen


SCENARIOS = {"random": random_changes, "fill": fill, "in-flight": in_flight}
SCENARIOS[sys.argv[1]](*sys.argv[2:])
