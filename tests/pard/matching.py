# SPDX-License-Identifier: Apache-2.0
"""Scenarios: a packet gets its aggregate's actions, and its flow an entry."""

from pathlib import Path

from harness import (Traffic, appctl, await_flows, counter, ofctl, our_entries,
                     records, settle, start, udp_flows, write)
from lib import frames
from lib.control import Control
from lib.frames import ICMP, TCP, Packet
from lib.switch import run, wait_until
from oracle import five_tuple, lookup, random_aggregates, random_packet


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


def no_report(mode):
    write("aggregates", ["priority=3,udp,tp_dst=9,actions=4",
                         "priority=1,ip,actions=2",
                         "priority=2,udp,no_report,actions=drop"])
    start(f"--mode={mode}", "--max-flows=5")
    traffic = Traffic()
    others = [Packet(proto=TCP), Packet(dport=9)]
    assert traffic.send(udp_flows(0, 30) + others) == [0] * 30 + [2, 4]
    await_flows(2)
    assert counter("reports") == 2
    assert [(a["packets"], a.get("report")) for a in records(
        "dump-aggregates")] == [(1, None), (1, None), (30, "no")]
    assert "priority=2,udp,no_report actions=drop\n" in appctl(
        "pard/list-aggregates")

    appctl("pard/mod-aggregate", "priority=2,udp,actions=3")
    appctl("pard/mod-aggregate", "no_report priority=1,ip,actions=5")
    await_flows(1)
    assert traffic.send(udp_flows(0, 2) + others) == [3, 3, 5, 4]
    await_flows(3)

    entries = our_entries()
    Path("aggregates").write_text(appctl("pard/list-aggregates"))
    appctl("pard/reload")
    assert our_entries() == entries
