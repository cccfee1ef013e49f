# SPDX-License-Identifier: Apache-2.0
"""Scenarios that only a switch with standard OpenFlow 1.3 calls for."""

import re

import harness
from harness import (Traffic, await_flows, log, ofctl, records, start,
                     udp_flows, use_proxy, write)
from lib import openflow as of
from lib.control import Control
from lib.frames import TCP, Packet
from lib.relay import REJECT
from lib.switch import wait_until


def later_tables(name):
    """A packet-out cannot go on to a table, so the packet needs its entry."""
    def hook(_, message):
        if message[1] == of.PACKET_OUT:
            packet_outs.append(message)
        return REJECT if is_full and message[1] == of.FLOW_MOD else None

    packet_outs, is_full = [], False
    use_proxy(hook, keep_name=name == "kept")
    ofctl("add-flow", "table=9,metadata=7,in_port=1,actions=4")
    write("aggregates", [
        "tcp,actions=mod_nw_dst:1.2.3.4,write_metadata:7/7,goto_table:9",
        "udp,actions=3,write_metadata:7"])
    start("--mode=reactive")

    # Equal frames are no sign of a loop.
    Control().inject("p1", [Packet(proto=TCP).encode()] * 20)
    wait_until(lambda: "tx pkts=20," in ofctl("dump-ports", "4"))
    assert bool(harness.proxy.violations) == (name == "kept")
    harness.proxy.violations.clear()

    traffic = Traffic(is_reactive=True)
    packets = [Packet(proto=TCP, sport=i) for i in range(2, 40)]
    assert traffic.send(udp_flows(0, 2) + packets) == [3] * 2 + [4] * 38
    assert traffic.ports.last_frame[30:34] == b"\1\2\3\4"
    await_flows(41)

    # One that gets no entry does not go around forever.
    packet_outs.clear()
    is_full = True
    Control().inject("p1", [Packet(proto=TCP, sport=99).encode()])
    wait_until(lambda: "dropping a packet, because it needs an entry" in log())
    assert len(packet_outs) >= 4
    packet_outs.clear()
    records("dump-flows")
    assert not packet_outs


def high_ports():
    use_proxy(port_numbers={2: 0xff00, 4: 0x12345})
    write("aggregates", ["udp,actions=p3", "tcp,actions=p5", "arp,actions=p1"])
    start()
    assert re.search("cannot use port (65280|74565), or any other", log())

    # The aggregate still forwards a packet from such a port.
    Control().inject("p2", [Packet().encode()])
    wait_until(lambda: "from a port numbered 65280 or above" in log())
    assert "tx pkts=1," in ofctl("dump-ports", "3")
    assert Traffic().send([Packet(proto=TCP)]) == [5]
    await_flows(1)
    assert "cannot decode" not in log()
