# SPDX-License-Identifier: Apache-2.0
"""Scenarios: steering files, deciders and dead ports choose a flow's path."""

import os
import re
import subprocess

from harness import (Traffic, appctl, await_flows, counter, inject, log, ofctl,
                     our_entries, records, select, settle, start, udp_flows,
                     write)
from lib.control import Control
from lib.frames import ICMP, Packet
from lib.switch import run, wait_until


def paths():
    """Returns the actions of each UDP flow, by its source port."""
    return {int(re.search(r"tp_src=(\d+)", flow["match"])[1]): flow["actions"]
            for flow in records("dump-flows")}


def set_port(n, state):
    Control().call("netdev-dummy/set-admin-state", f"p{n}", state)


def count_sent(port):
    return int(re.search(r"tx pkts=(\d+)", ofctl("dump-ports", port))[1])


def steering():
    write("aggregates", ["ip,actions=2"])
    write("steering", ["priority=2,udp,tp_src=1,actions=3",
                       "priority=3,udp,tp_src=3,actions=group:9",
                       "priority=1,udp,tp_src=0/0xfffc,actions=4"])
    start("--steering=steering")
    traffic = Traffic()
    assert traffic.send(udp_flows(1, 4)) == [2] * 4
    wait_until(lambda: counter("rejected") == 1)
    await_flows(4)
    assert traffic.send(udp_flows(1, 4)) == [3, 4, 2, 2]
    assert [flow["path"] for flow in records("dump-flows")] == [
        "steered", "steered", "default", "default"]

    write("steering", ["udp,actions=5"])
    appctl("pard/reload")
    traffic.send(udp_flows(5, 1))
    await_flows(5)
    assert traffic.send(udp_flows(1, 5)) == [3, 4, 2, 2, 5]


def example_decider(example):
    write("aggregates", ["ip,actions=2"])
    write("steering", ["udp,tp_src=0,actions=5"])
    start(f"--decider='{example}' 3 p4", "--decider-timeout=600000",
          "--steering=steering")
    traffic = Traffic()
    packets = udp_flows(0, 5) + [Packet(proto=ICMP)]
    for n, packet in enumerate(packets, 1):
        assert traffic.send([packet]) == [2]
        await_flows(n)
    assert traffic.send(packets) == [5, 3, 4, 3, 4, 2]


def bad_decider():
    """This script plays the decider, through a pair of FIFOs."""
    def connect():
        return open("questions"), open("answers", "w", buffering=1)

    def ask(packets):
        assert traffic.send(packets * 2) == [2] * 2 * len(packets)
        lines = [questions.readline().split() for _ in packets]
        return {int(re.search(r"udp_src=(\d+)", packet)[1]): serial
                for serial, _, _, packet in lines}

    os.mkfifo("questions")
    os.mkfifo("answers")
    decider = "--decider=exec 3<&0; cat <&3 >questions & exec cat answers"
    write("aggregates", ["ip,actions=2"])
    daemon = start(decider, "--decider-timeout=600000")
    traffic = Traffic()

    questions, answers = connect()
    serials = ask(udp_flows(1, 5))
    assert (counter("flows"), counter("undecided")) == (0, 5)
    answers.write(f"hello\n\n999 3\n{serials[4]} output:4\r\n{serials[4]} 5\n"
                  f"{serials[1]} no_such_action\n{serials[2]} resubmit(,0)\n"
                  f"{serials[3]} drop\n")
    await_flows(4)
    answers.close()             # It dies with a question open.
    await_flows(5)
    assert traffic.send(udp_flows(1, 5)) == [2, 2, 0, 4, 2]
    assert counter("unanswered") == 3

    questions.close()
    questions, answers = connect()
    answers.write(ask(udp_flows(6, 1))[6] + " 3\n")
    await_flows(6)
    assert traffic.send(udp_flows(6, 1)) == [3]
    appctl("exit")
    daemon.wait()
    assert questions.read() == ""

    start("--decider=cat 3>&1 >/dev/null", "--decider-timeout=50")
    assert traffic.send(udp_flows(7, 4)) == [2] * 4
    await_flows(10)
    assert counter("unanswered") == 4


def dead_ports(mode):
    def expect(*ports):
        wait_until(lambda: paths() == {i: f"output:{port}"
                                       for i, port in enumerate(ports)})
        settle()
        before = {port: count_sent(port) for port in ports}
        inject(udp_flows(0, len(ports)))
        wait_until(lambda: all(count_sent(port) == n + ports.count(port)
                               for port, n in before.items()))

    write("aggregates", ["ip,actions=2"])
    write("steering", ["priority=3,in_port=1,udp,tp_src=1,actions=3",
                       "priority=3,udp,tp_src=2,actions=3",
                       "priority=2,udp,tp_src=1,actions=4",
                       "priority=1,udp,tp_src=3,actions=3"])
    options = f"--mode={mode}", "--steering=steering"
    daemon = start(*options)
    inject(udp_flows(0, 3))
    expect(2, 3, 3)

    # A flow goes to the next rule that works, or else to its aggregate.
    set_port(3, "down")
    wait_until(lambda: "steering 2 flows again" in log())
    expect(2, 4, 2)
    inject(udp_flows(3, 1))
    expect(2, 4, 2, 2)
    assert counter("added") == 4 and counter("removed") == 0

    # None comes back until it is told to.
    set_port(3, "up")
    wait_until(lambda: "PORT_DOWN" not in ofctl("dump-ports-desc", "3"))
    expect(2, 4, 2, 2)
    assert select("steer-flows", "--all") == 4
    expect(2, 3, 3, 3)

    # Flows stay on their aggregate's dead path until it has a better one.
    run("ovs-vsctl", "del-port", "p2")
    appctl("pard/mod-aggregate", "ip,actions=5")
    expect(5, 3, 3, 3)

    # A port that died while no daemon was running.
    appctl("exit")
    daemon.wait()
    set_port(3, "down")
    write("aggregates", ["ip,actions=5"])
    start(*options)
    inject(udp_flows(0, 4))
    expect(5, 4, 5, 5)


def flush_and_steer(mode):
    write("aggregates", ["priority=2,ip,nw_dst=10.0.0.0/24,actions=2",
                         "priority=1,ip,actions=3"])
    write("steering", [])
    start(f"--mode={mode}", "--steering=steering")
    traffic = Traffic(is_reactive=mode == "reactive")
    packets = udp_flows(0, 3) + udp_flows(3, 3, "10.9.9.9")
    traffic.send(packets)
    await_flows(6)
    assert traffic.send(packets) == [2, 2, 2, 3, 3, 3]
    settle()

    def count_packets():
        return [flow["packets"] for flow in records("dump-flows")]

    # Steering again keeps the counters, and sees fields outside the key.
    before = count_packets()
    write("steering", ["udp,in_port=1,tp_src=4,actions=4"])
    write("aggregates", ["priority=2,ip,nw_dst=10.0.0.0/24,actions=5",
                         "priority=1,ip,actions=2"])
    appctl("pard/reload")
    assert select("steer-flows", "--aggregate=priority=1,ip") == 3
    assert sorted(count_packets()) == sorted(before) and min(before) > 0
    assert traffic.send(packets) == [2, 2, 2, 2, 4, 2]

    first = records("list-aggregates")[0]["aggregate"]
    assert select("steer-flows", "--aggregate=" + first, "out_port=2") == 3
    assert traffic.send(packets) == [5, 5, 5, 2, 4, 2]

    # A field counts even without its prerequisite.
    for match in ("tcp", "tcp_dst=2", "icmp_type=1", "arp_tpa=10.9.9.9"):
        assert select("flush-flows", match) == 0, match
    for match in ("udp_dst=2", "tp_dst=2", "ip_src=10.0.0.1"):
        assert select("steer-flows", match) == 6, match
    assert select("flush-flows", "nw_dst=10.9.0.0/16") == 3
    assert select("flush-flows", "--aggregate=" + first, "udp,tp_src=1") == 1
    await_flows(2)
    assert sorted(paths()) == [0, 2]

    # The notice about a flow's old entry must not cost it its new one.
    for _ in range(5):
        with subprocess.Popen(["ovs-appctl", "-t", "ovs-pard",
                               "pard/flush-flows", "--all"],
                              stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                assert set(traffic.send(packets)) <= {2, 4, 5}
    settle()
    wait_until(lambda: traffic.send(packets) and counter("flows") == 6)
    await_flows(6)
    assert "someone else" not in log()


def decider_again():
    """More flows than are asked about at once."""
    write("aggregates", ["ip,actions=2"])
    write("answer", [3])
    write("decider", ["while read -r serial _; do read -r port < answer",
                      'echo "$serial $port"; done'])
    start("--decider=sh decider", "--decider-timeout=600000")
    packets = udp_flows(0, 600)
    wait_until(lambda: inject(packets) or counter("flows") == 600)
    assert set(paths().values()) == {"output:3"}

    write("answer", [4])
    assert select("steer-flows", "--all") == 600
    assert sum("output:4" in entry for entry in our_entries()) == 600

    write("answer", [5])
    set_port(4, "down")
    wait_until(lambda: set(paths().values()) == {"output:5"})

    # It insists on a dead port.
    set_port(5, "down")
    wait_until(lambda: counter("unanswered") == 600)
    assert set(paths().values()) == {"output:2"}
    assert (counter("added"), counter("undecided")) == (600, 0)
    assert "someone else" not in log()
