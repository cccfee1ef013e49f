# SPDX-License-Identifier: Apache-2.0
"""Scenarios: a process dies, or entries go or come back unannounced."""

import os
import signal
import subprocess
from pathlib import Path

from harness import (Traffic, appctl, await_flows, counter, ofctl, our_entries,
                     records, settle, start, udp_flows, write)
from lib.frames import TCP, Packet
from lib.switch import run, wait_until


def daemon_death(mode):
    write("aggregates", ["ip,actions=2"])
    daemon = start(f"--mode={mode}")
    traffic = Traffic()
    traffic.send(udp_flows(0, 10))
    await_flows(10)
    appctl("pard/mod-aggregate", "ip,actions=3")
    settle()

    daemon.send_signal(signal.SIGSTOP)
    assert traffic.send(udp_flows(0, 20) * 3) == ([2] * 10 + [3] * 10) * 3
    daemon.send_signal(signal.SIGCONT)
    await_flows(20)
    assert (counter("added"), counter("repeats")) == (20, 20)

    counts = {flow["match"]: flow["packets"] for flow in records("dump-flows")}
    daemon.kill()
    daemon.wait()
    assert traffic.send(udp_flows(0, 1000)) == [2] * 10 + [3] * 990
    settle()

    write("aggregates", ["ip,actions=4"])
    daemon = start(f"--mode={mode}")
    assert counts == {flow["match"]: flow["packets"] - 1
                      for flow in records("dump-flows")}
    assert counter("added") == 0
    assert traffic.send(udp_flows(0, 21)) == [2] * 10 + [3] * 10 + [4]

    # Another mode has no use for the entries.
    appctl("exit")
    assert daemon.wait() == 0
    start("--mode=" + {"mt": "st", "st": "mt"}[mode])
    assert len(our_entries()) == {"mt": 1, "st": 2}[mode]
    assert traffic.send(udp_flows(0, 21)) == [4] * 21


def switch_death():
    write("aggregates", ["priority=2,udp,actions=2",
                         "priority=1,ip,actions=group:1"])
    group = "group_id=1,type=indirect,bucket=3"
    ofctl("add-group", group)
    start()
    Traffic().send(udp_flows(0, 10))
    await_flows(10)

    os.kill(int(Path("ovs-vswitchd.pid").read_text()), signal.SIGKILL)
    wait_until(lambda: counter("state") == "down")
    appctl("pard/mod-aggregate", "priority=2,udp,actions=4")

    # The switch comes back without the group.
    wait_until(lambda: not subprocess.call(
        "ovs-vswitchd --enable-dummy --disable-system --disable-system-route "
        "--detach --no-chdir --pidfile --log-file -vconsole:off".split()))
    wait_until(lambda: counter("state") == "incomplete")
    assert "aggregates:2: br0 rejected" in counter("error")
    traffic = Traffic()
    assert traffic.send(udp_flows(0, 5)) == [4] * 5
    await_flows(5)

    ofctl("add-group", group)
    wait_until(lambda: counter("state") == "up")
    settle()
    assert traffic.send([Packet(proto=TCP)]) == [3]

    await_flows(6)
    ofctl("del-flows", "ip")
    wait_until(lambda: len(our_entries()) == 4 and counter("state") == "up")
    assert counter("flows") == 0


def silent_removals():
    """OpenFlow 1.3 announces neither an eviction nor a meter's deletion."""
    def reaches(packets):
        traffic.send(packets)
        return all(any(f"tp_src={packet.sport}," in entry
                       for entry in our_entries()) for packet in packets)

    a_meter = "meter=1,pktps,band=type=drop,rate=100000"
    ofctl("add-meter", a_meter)
    write("aggregates", ["udp,actions=2", "tcp,actions=meter:1,3"])
    run("ovs-vsctl", "--id=@t", "create", "Flow_Table", "flow_limit=2",
        "overflow_policy=evict", "--", "set", "bridge", "br0",
        "flow_tables:1=@t")
    start("--max-flows=3")
    traffic = Traffic()

    # Each evicts the last.  The first comes back, and the fifth is not kept
    # out by entries that are gone.
    for sport in 1, 2, 1, 3, 4, 5:
        wait_until(lambda: reaches(udp_flows(sport, 1)))
        settle()
    assert len(records("dump-flows")) == 1

    entries = our_entries()
    ofctl("del-meter", "meter=1")
    ofctl("add-meter", a_meter)
    records("dump-aggregates")
    wait_until(lambda: our_entries() == entries)


def put_back(mode):
    """An earlier run's entries appear after the daemon has listed its own."""
    write("aggregates", ["priority=2,udp,actions=2",
                         "priority=1,tcp,actions=3"])
    daemon = start(f"--mode={mode}")
    traffic = Traffic(is_reactive=mode == "reactive")
    traffic.send(udp_flows(0, 3) + [Packet(proto=TCP)])
    await_flows(4)
    write("saved", our_entries())
    appctl("pard/del-aggregate", "priority=1,tcp")
    entries = our_entries()
    appctl("exit", "--cleanup")
    daemon.wait()

    write("aggregates", ["priority=2,udp,actions=2"])
    start(f"--mode={mode}")
    ofctl("add-flows", "saved")
    wait_until(lambda: counter("flows") == 3 and our_entries() == entries)

    # A command sees the result, with the counters of what was adopted.
    settle()
    traffic.send(udp_flows(0, 3))
    settle()
    ofctl("add-flow", "cookie=0x9a4d000000000001,arp,actions=4")
    assert [flow["packets"] for flow in records("dump-flows")] == [1] * 3
    assert our_entries() == entries
