# SPDX-License-Identifier: Apache-2.0
"""The soak's bridge: how to set it up, disturb it and check it."""

import contextlib
import re
import socket
from ipaddress import IPv4Address
from pathlib import Path

from controller import OUT_PORTS, TABLES, TCAM_TABLE
from lib import frames, openflow as of
from lib.control import Control
from lib.switch import run

IN_PORT = 1

control = Control().call

FLOW = re.compile(r"cookie=(\w+),.* table=([1-9]),.*?(?:hard_timeout=(\d+),.*)"
                  r"?priority=(\d+),ip,nw_dst=([\d.]+)(?:/(\d+))? "
                  r"actions=output:(\d+)")


def switch_pid():
    return int(Path("ovs-vswitchd.pid").read_text())


def set_up():
    """A packet's UDP port selects its table.  Returns the bridge's ports."""
    numbers = IN_PORT, *OUT_PORTS
    for i in numbers:
        run("ovs-vsctl", "add-port", "br0", f"p{i}", "--", "set", "interface",
            f"p{i}", "type=dummy", f"ofport_request={i}",
            f"options:pstream=punix:p{i}.sock")
    for flow in (frames.MARKER_FLOW, *(
            f"udp,tp_dst={i},actions=resubmit(,{i})" for i in TABLES)):
        run("ovs-ofctl", "add-flow", "br0", flow)
    return frames.Ports([f"p{i}.sock" for i in numbers])


def settings(tcam_slots):
    """Returns the values to try for each key.  None removes the key."""
    return {
        "flow-batch-size": (None, 1, 7, 100, 20000),
        "flow-batch-time": (None, 1, 50, 100000),
        "lookup-tree": (None, "always", "never"),
        "tcam-tables": (None, f"{TCAM_TABLE}:{tcam_slots}",
                        f"0:16,{TCAM_TABLE}:{tcam_slots + 1000}"),
        "tcam-algorithm": (None, "dp", "priority"),
        "flow-snapshot": (None, "own.snapshot"),
        "flow-snapshot-interval": (None, 100),
    }


def configure(key, value):
    run("ovs-vsctl", *(("remove", "bridge", "br0", "other_config", key)
                       if value is None else
                       ("set", "bridge", "br0",
                        f'other_config:{key}="{value}"')))


@contextlib.contextmanager
def stalled_reader(request):
    """A client that makes a REQUEST, reads nothing, and goes away."""
    with contextlib.closing(of.Connection("br0.mgmt")) as conn:
        conn.send(request)
        yield


def dump(*match):
    return run("ovs-ofctl", "-OOpenFlow13", "--no-names", "dump-flows", "br0",
               *match)


def check_flows(flows, *match):
    """The tables, or the part of them within MATCH, must be just FLOWS."""
    text = dump(*match)
    found = [(int(table), int(priority), dst, int(plen or 32), int(cookie, 16),
              int(timeout or 0), int(port))
             for cookie, table, timeout, priority, dst, plen, port
             in FLOW.findall(text)]
    expected = {(f.table, f.priority,
                 socket.inet_ntoa(f.dst.to_bytes(4, "big")), f.plen, f.cookie,
                 f.hard_timeout, f.actions[0][1]) for f in flows}
    wrong = expected.symmetric_difference(found)
    assert not wrong, f"{len(wrong)} flows differ: {sorted(wrong)[:5]}"
    assert text.count("nw_dst=") == len(expected)
    return len(expected)


def check_lookups(probes):
    """Goes by the tables alone, so that it can follow a barrier at once."""
    for table, dst, allowed in probes:
        trace = control("ofproto/trace", "br0", f"in_port={IN_PORT},udp,"
                        f"nw_dst={IPv4Address(dst)},udp_dst={table}")
        ports = [int(port) for port in re.findall(r"output:(\d+)", trace)]
        assert ports in allowed, (allowed, trace)


def forward(ports, probes):
    """Sends a packet for each probe, and returns the ports that it left by."""
    return ports.send(frames.Packet(dst=str(IPv4Address(dst)),
                                    dport=table).encode()
                      for table, dst, _ in probes)


def check_packets(ports, probes):
    for probe, exits in zip(probes, forward(ports, probes)):
        assert exits in probe[2], f"{probe} left by {exits}"


def await_revalidation():
    """The first round to end may have begun before the last change."""
    for _ in range(2):
        control("revalidator/wait")
