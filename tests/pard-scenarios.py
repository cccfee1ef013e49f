# SPDX-License-Identifier: Apache-2.0
"""Usage: pard-scenarios.py SCENARIO [ARGUMENT]...

Runs ovs-pard on br0, whose ports 1 to 5 are p1.sock to p5.sock, and checks
where packets come out."""

import atexit
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from ipaddress import ip_address, ip_network
from pathlib import Path

from lib import frames, openflow as of
from lib.control import Control
from lib.frames import FIRST, ICMP, ICMPV6, LATER, TCP, UDP, Packet
from lib.switch import run, wait_until

rng = random.Random(int(os.environ.get("OVS_BATCH_SEED", 1)))


def appctl(*words):
    return run("ovs-appctl", "-t", "ovs-pard", *words)


def records(command):
    return json.loads(appctl("pard/" + command, "--json"))


def counter(name):
    return records("show")[0].get(name)


def ofctl(command, *words, bridge="br0"):
    return run("ovs-ofctl", "-OOpenFlow13", command, bridge, *words)


def our_entries():
    return sorted(ofctl("dump-flows", "--no-stats",
                        "cookie=0x9a4d000000000000/0xffff000000000000")
                  .splitlines())


def settle():
    """Makes packets see the present tables, and tables the past packets."""
    for command in "pause", "purge", "resume":
        run("ovs-appctl", "revalidator/" + command)


def await_flows(n):
    wait_until(lambda: counter("flows") == n)
    assert len(records("dump-flows")) == n      # This waits for the switch.
    assert sum("idle_timeout" in entry for entry in our_entries()) == n
    settle()


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def start(*options, switches=("br0",)):
    daemon = subprocess.Popen(["ovs-pard", "--pidfile", "--log-file",
                               "-vconsole:off", "--idle-timeout=3600",
                               *options, "aggregates", *switches])
    atexit.register(daemon.kill)

    def is_up():
        assert daemon.poll() is None
        show = subprocess.run(["ovs-appctl", "-t", "ovs-pard", "pard/show"],
                              capture_output=True, text=True)
        return show.stdout.count("state=up") == len(switches)

    wait_until(is_up)
    settle()
    return daemon


class Traffic:
    def __init__(self, bridge="br0", numbers=range(1, 6), is_reactive=False):
        ofctl("add-flow", frames.MARKER_FLOW, bridge=bridge)
        self.ports = frames.Ports([f"p{i}.sock" for i in numbers])
        self.is_reactive = is_reactive
        self.history = []

    def send(self, packets):
        """Returns each packet's port, or 0.  None ever comes out twice."""
        exits = self.ports.send((packet.encode() for packet in packets),
                                self.is_reactive)
        self.history += exits
        assert all(len(ports) <= 1 for ports in self.history)
        return [sum(ports) for ports in exits]


def udp_flows(first, n, dst="10.0.0.2"):
    return [Packet(dst=dst, sport=i) for i in range(first, first + n)]


# Random aggregates, and an oracle for them.

@dataclass(frozen=True)
class Aggregate:
    priority: int
    network: object
    proto: int                  # 0 for any.
    dport: int                  # 0 for any.
    port: int

    def __str__(self):
        kind, field = (("ip", "nw_dst") if self.network.version == 4
                       else ("ipv6", "ipv6_dst"))
        return (f"priority={self.priority},{kind},{field}={self.network}"
                + f",nw_proto={self.proto}" * bool(self.proto)
                + f",tp_dst={self.dport}" * bool(self.dport)
                + f",actions={self.port}")


def five_tuple(packet):
    """As the switch sees it."""
    proto = (frames.FRAGMENT if packet.fragment == LATER and ":" in packet.dst
             else packet.proto)
    ports = (0, 0) if packet.fragment else (packet.sport, packet.dport)
    return packet.src, packet.dst, proto, *ports


def lookup(aggregates, packet):
    _, dst, proto, _, dport = five_tuple(packet)
    address = ip_address(dst)
    return max((a for a in aggregates if a.proto in (0, proto)
                and a.dport in (0, dport) and address in a.network),
               key=lambda a: a.priority)


def random_address(version, bits):
    return ip_address((10 << 24 if version == 4 else 0xfd << 120)
                      | rng.getrandbits(bits))


def random_aggregate(priority, bits):
    address = random_address(rng.choice((4, 6)), bits)
    length = address.max_prefixlen - rng.randrange(bits // 2 + 2)
    proto = rng.choice((0, 0, TCP, UDP))
    return Aggregate(priority, ip_network((address, length), strict=False),
                     proto, proto and rng.choice((0, 1, 2)), rng.randint(2, 5))


def random_aggregates(priorities, bits):
    return [Aggregate(0, ip_network("0.0.0.0/0"), 0, 0, 2),
            Aggregate(0, ip_network("::/0"), 0, 0, 3),
            *(random_aggregate(priority, bits) for priority in priorities)]


def random_packet(bits):
    version = rng.choice((4, 6))
    return Packet(str(random_address(version, 1)),
                  str(random_address(version, bits)),
                  rng.choice((TCP, UDP, ICMP if version == 4 else ICMPV6)),
                  rng.randint(1, 3), rng.randint(1, 3),
                  rng.choice((0, 0, 0, 0, FIRST, LATER)))


# Scenarios.

def overlaps(mode, n, key=None):
    """Neighboring priorities, at both ends of the range."""
    half = int(n) // 2 - 1
    bits = half.bit_length()
    aggregates = random_aggregates(
        [*range(1, half + 1), *range(65536 - half, 65536)], bits)
    write("aggregates", aggregates)
    start(f"--mode={mode}", *[f"--key={key}"] * bool(key))
    traffic = Traffic(is_reactive=mode == "reactive")

    packets = [random_packet(bits) for _ in range(400)]
    owners = [lookup(aggregates, packet) for packet in packets]
    expected = [owner.port for owner in owners]

    # The userspace datapath loses the count of a packet whose megaflow is
    # deleted just then, so the revalidators run only in between.
    def send(some):
        Control().call("revalidator/pause")
        exits = traffic.send(some)
        Control().call("revalidator/resume")
        return exits

    for i in range(0, len(packets), 25):
        assert send(packets[i:i + 25] * 2) == expected[i:i + 25] * 2

    def key_of(packet):
        src, dst, proto, _, dport = whole = five_tuple(packet)
        if not key or "tp_src" in key:
            return whole
        if mode == "reactive":
            return src, dst, proto, dport * (proto != frames.FRAGMENT)
        return src, dst

    # A switch may drop reports, but never the last that a flow needs.
    n_flows = len(set(zip(owners, map(key_of, packets))))
    wait_until(lambda: send(packets) == expected
               and counter("flows") >= n_flows)
    await_flows(n_flows)
    assert counter("added") == n_flows

    def count_packets(command):
        return sum(record["packets"] for record in records(command))

    before = count_packets("dump-flows"), counter("reports")
    assert send(packets) == expected
    settle()
    assert count_packets("dump-flows") == before[0] + len(packets)
    assert counter("reports") == before[1]

    # The switch may credit a new entry with packets that it had reported,
    # which in reactive mode then count twice.
    rounds = len(traffic.history) // len(packets)
    for aggregate, record in zip(aggregates, records("dump-aggregates"),
                                 strict=True):
        extra = record["packets"] - rounds * owners.count(aggregate)
        assert extra == 0 or mode == "reactive" and extra > 0, record
    total = count_packets("dump-aggregates")

    # Every kind of entry is adopted, and is recognized when it expires.
    entries = our_entries()
    appctl("pard/reload")
    assert our_entries() == entries
    run("ovs-appctl", "time/warp", 3700 * 1000)
    wait_until(lambda: counter("flows") == 0)
    assert sum("idle_timeout" in entry for entry in our_entries()) == 0
    assert count_packets("dump-aggregates") == total
    traffic.send([])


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


def actions(mode):
    """Actions with prerequisites, instructions, and frames that are not IP."""
    ofctl("add-meter", "meter=1,pktps,band=type=drop,rate=100000")
    ofctl("add-flow", "table=210,metadata=7,actions=4")
    write("aggregates", [
        "priority=3,udp,actions=meter:1,mod_nw_dst:1.2.3.4,mod_tp_dst:9,2",
        "priority=2,tcp,actions=write_metadata:7,goto_table:210",
        "priority=1,icmp,actions=drop",
        "priority=0,arp,actions=write_actions(output:5)"])
    start(f"--mode={mode}")
    traffic = Traffic()
    arp = frames.ethernet(0x0806, bytes(42))

    for _ in range(2):
        assert traffic.send([Packet(proto=TCP), Packet(proto=ICMP),
                             Packet()]) == [4, 0, 2]
        assert traffic.ports.send([arp]) == [[5]]
        traffic.send([Packet()])
        assert traffic.ports.last_frame[30:38] == b"\1\2\3\4\0\1\0\x09"
        await_flows(4)
    assert sorted(flow["match"] for flow in records("dump-flows")) == [
        "arp",
        "icmp,nw_src=10.0.0.1,nw_dst=10.0.0.2,icmp_type=1,icmp_code=2",
        "tcp,nw_src=10.0.0.1,nw_dst=10.0.0.2,tp_src=1,tp_dst=2",
        "udp,nw_src=10.0.0.1,nw_dst=10.0.0.2,tp_src=1,tp_dst=2"]


def limits():
    write("aggregates", ["ip,actions=2"])
    daemon = start("--max-flows=10")
    traffic = Traffic()
    assert traffic.send(udp_flows(0, 30)) == [2] * 30
    wait_until(lambda: counter("skipped") == 20)
    await_flows(10)
    run("ovs-appctl", "time/warp", 3700 * 1000)
    wait_until(lambda: counter("removed") == 10)
    appctl("exit")
    daemon.wait()

    # The switch's own limit, of which the default takes one.
    run("ovs-vsctl", "--id=@t", "create", "Flow_Table", "flow_limit=6", "--",
        "set", "bridge", "br0", "flow_tables:1=@t")
    start()
    assert traffic.send(udp_flows(0, 30)) == [2] * 30
    wait_until(lambda: counter("reports") == 30 and counter("rejected"))
    await_flows(5)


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


def meter():
    write("aggregates", ["ip,actions=2"])
    run("ovs-appctl", "time/stop")
    traffic = Traffic()
    daemon = start("--report-rate=1000")
    appctl("exit")
    daemon.wait()

    start("--report-rate=10")
    assert traffic.send(udp_flows(0, 500)) == [2] * 500
    wait_until(lambda: counter("flows"))
    records("dump-flows")
    first = counter("flows")
    assert first <= 10

    run("ovs-appctl", "time/warp", 1000)
    assert traffic.send(udp_flows(0, 500)) == [2] * 500
    await_flows(first + 10)
    appctl("exit", "--cleanup")
    assert "meter=" not in ofctl("dump-meters")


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


globals()[sys.argv[1]](*sys.argv[2:])
