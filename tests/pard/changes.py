# SPDX-License-Identifier: Apache-2.0
"""Scenarios: the aggregates change, on one switch or two."""

import socket
import subprocess
import threading
from dataclasses import replace

from harness import (Traffic, appctl, await_flows, counter, ofctl, our_entries,
                     records, settle, start, udp_flows, write)
from lib import openflow as of
from lib.frames import Packet
from lib.switch import run, wait_until
from oracle import (lookup, random_aggregate, random_aggregates, random_packet,
                    rng)


def single_step(after_flow_mod, bridge="br0"):
    """Relays stepped.sock to BRIDGE.  Stops for AFTER_FLOW_MOD() each time
    that the switch has taken a Flow-Mod."""
    confirmed = threading.Semaphore(0)
    barrier = of.encode(of.OF13, 20, xid=of.ANY)

    def messages(sock):
        reader = sock.makefile("rb")
        while header := reader.read(8):
            yield header + reader.read(int.from_bytes(header[2:4], "big") - 8)

    def upward(switch, daemon):
        for message in messages(switch):
            if message[4:8] == barrier[4:8]:
                confirmed.release()
            else:
                daemon.sendall(message)

    def downward(listener):
        daemon, _ = listener.accept()
        switch = socket.socket(socket.AF_UNIX)
        switch.connect(f"{bridge}.mgmt")
        threading.Thread(target=upward, args=(switch, daemon),
                         daemon=True).start()
        for message in messages(daemon):
            switch.sendall(message)
            if message[1] == of.FLOW_MOD:
                switch.sendall(barrier)
                confirmed.acquire()
                after_flow_mod()

    listener = socket.socket(socket.AF_UNIX)
    listener.bind("stepped.sock")
    listener.listen()
    threading.Thread(target=downward, args=(listener,), daemon=True).start()


def each_step(mode):
    """After each Flow-Mod of a reload, a packet follows the old aggregates or
    the new.  With --max-flows=1, few have a detailed entry."""
    packets = [random_packet(3) for _ in range(100)]
    traffic = Traffic()
    seen = []
    is_watching = False

    def probe():
        if is_watching:
            settle()
            seen.append(traffic.send(packets))

    old = random_aggregates(rng.sample(range(1, 20), 12), 3)
    write("aggregates", old)
    single_step(probe)
    start(f"--mode={mode}", "--max-flows=1", switches=["unix:stepped.sock"])
    traffic.send([Packet(dst="192.0.2.1")])
    await_flows(1)
    is_watching = True

    for _ in range(3):
        kept = [replace(a, port=rng.randint(2, 5)) for a in old[:2]
                + rng.sample(old[2:], 6)]
        free = sorted(set(range(1, 20)) - {a.priority for a in kept})
        new = kept + [random_aggregate(p, 3) for p in rng.sample(free, 6)]
        write("aggregates", new)
        seen.clear()
        appctl("pard/reload")

        assert len(seen) >= 12
        for packet, ports in zip(packets, zip(*seen)):
            allowed = lookup(old, packet).port, lookup(new, packet).port
            assert set(ports) <= set(allowed) and ports[-1] == allowed[1]
        old = new


def change(mode):
    write("aggregates", ["priority=10,ip,nw_dst=10.0.0.0/24,actions=2",
                         "priority=8,ip,actions=5"])
    start(f"--mode={mode}")
    traffic = Traffic(is_reactive=mode == "reactive")
    running = udp_flows(0, 20)
    assert traffic.send(running) == [2] * 20
    await_flows(20)

    def under_traffic(command, *words):
        with subprocess.Popen(["ovs-appctl", "-t", "ovs-pard",
                               "pard/" + command, *words]) as process:
            while process.poll() is None:
                assert traffic.send(running) == [2] * 20
        assert process.returncode == 0
        settle()
        assert traffic.send(running) == [2] * 20

    under_traffic("mod-aggregate",
                  "priority=10,ip,nw_dst=10.0.0.0/24,actions=3")
    assert traffic.send(udp_flows(20, 5)) == [3] * 5
    await_flows(25)

    # In one table, this pushes the first aggregate and its flows up.
    under_traffic("add-aggregate", "priority=9,ip,nw_dst=10.0.0.0/8,actions=4")
    assert traffic.send(udp_flows(20, 5) + udp_flows(0, 1, "10.9.9.9")) == [
        3] * 5 + [4]
    await_flows(26)

    under_traffic("del-aggregate", "priority=9,ip,nw_dst=10.0.0.0/8")
    await_flows(25)
    under_traffic("reload")
    assert traffic.send(udp_flows(24, 2)) == [3, 2]
    assert records("dump-aggregates")[0]["added"] >= 25

    appctl("pard/add-aggregate", "priority=11,ip,nw_dst=10.0.0.2,actions=4")
    settle()
    assert traffic.send(running) == [4] * 20


def two_switches():
    """br1, with p6.sock and p7.sock as ports 1 and 2, connects to us."""
    write("aggregates", ["udp,actions=2"])
    run("ovs-vsctl", "set-controller", "br1", "unix:pard.sock", "--",
        "set", "controller", "br1", "max_backoff=1000")
    start(switches=["br0", "punix:pard.sock"])
    assert Traffic().send(udp_flows(0, 3)) == [2] * 3
    assert Traffic("br1", (6, 7)).send(udp_flows(0, 5)) == [2] * 5
    wait_until(lambda: [s["flows"] for s in records("show")] == [3, 5])

    # What one rejects, neither keeps.
    ofctl("add-group", "group_id=1,type=indirect,bucket=2")
    assert len(records("dump-flows")) == 8
    entries = our_entries()
    assert subprocess.call(["ovs-appctl", "-t", "ovs-pard",
                            "pard/mod-aggregate", "udp,actions=group:1"])
    assert our_entries() == entries

    appctl("exit", "--cleanup")
    for bridge in "br0", "br1":
        assert ofctl("dump-flows", "--no-stats", bridge=bridge) == (
            " priority=65535,dl_type=0x88b5 actions=ALL\n")


def rollback():
    """br0 completes changes that br1, which is held up, then rejects."""
    def hold_up():
        is_held.set()
        may_go_on.wait()

    def rejected_reload(lines, meanwhile):
        write("aggregates", lines)
        is_held.clear()
        may_go_on.clear()
        with subprocess.Popen(["ovs-appctl", "-t", "ovs-pard",
                               "pard/reload"]) as process:
            try:
                is_held.wait()
                meanwhile()
            finally:
                may_go_on.set()
        assert process.returncode
        settle()

    def start_a_flow():
        wait_until(lambda: counter("state") == "up")
        settle()
        assert traffic.send(udp_flows(0, 1)) == [3]
        wait_until(lambda: counter("reports") == 1)

    is_held, may_go_on = threading.Event(), threading.Event()
    may_go_on.set()
    ofctl("add-group", "group_id=1,type=indirect,bucket=3")
    write("aggregates", ["priority=2,udp,actions=2"])
    single_step(hold_up, "br1")
    start("--mode=st", switches=["br0", "unix:stepped.sock"])
    traffic = Traffic()

    rejected_reload(["priority=2,udp,actions=group:1"], start_a_flow)
    assert traffic.send(udp_flows(0, 1)) == [2]

    # Here the flows move up a priority and back.  The first move's removals
    # are too many to be handled before the second.
    packets = udp_flows(0, 2000)
    wait_until(lambda: traffic.send(packets) and counter("flows") == 2000)
    rejected_reload(["priority=2,udp,actions=2",
                     "priority=1,ip,actions=group:1"], lambda: None)
    await_flows(2000)
