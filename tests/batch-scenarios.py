# SPDX-License-Identifier: Apache-2.0
"""Usage: batch-scenarios.py NAME

Cases that need a controller to keep its connection to br0 open."""

import glob
import os
import socket
import struct
import sys
import threading

from lib import openflow as of
from lib.switch import configure, count_flows, run, show, wait_until

NEVER = 3600000
FLOW_MOD_FAILED, BAD_REQUEST, BAD_ACTION = 5, 1, 2


def hosts(n, first=0, **fields):
    return [of.FlowMod(dst=0x0a000000 + first + i, **fields) for i in range(n)]


def connect(version=of.OF13):
    return of.Connection("br0.mgmt", version)


def deliver(conn, *flow_mods):
    """Returns once the switch has read FLOW_MODS.  Needs a time threshold."""
    conn.send_flow_mods(*flow_mods)
    assert not conn.echo()


def expect(**wanted):
    shown = show()
    got = {name: shown[name.replace("_", "-")] for name in wanted}
    assert got == wanted, got


def error_type(message):
    assert message.type == of.ERROR, message
    return struct.unpack_from("!H", message.body)[0]


def paper_example():
    """Example 3.1 of Cui et al., where an index stands for a match."""
    run("ovs-appctl", "time/stop")
    configure(size=10, time=1)
    conn = connect()
    conn.send(*(of.encode(of.OF13, 17, struct.pack("!B3xI", table, 0))
                for table in (1, 2, 3, 4)))
    deliver(conn, *(
        of.FlowMod(command, dst=index, table=table,
                   actions=(("output", number),))
        for number, (table, index, command) in enumerate((
            (1, 1, of.ADD), (2, 1, of.ADD), (2, 2, of.ADD), (2, 3, of.ADD),
            (2, 1, of.DELETE_STRICT), (4, 1, of.ADD), (4, 2, of.ADD),
            (4, 1, of.MODIFY_STRICT)), 1)))
    version = show()["tables-version"]
    expect(pending=8, batches=0)
    assert count_flows() == 0

    run("ovs-appctl", "time/warp", 1)
    wait_until(lambda: not show()["pending"])
    expect(batches=1, commits_by_time=1, received=8, consolidated=2,
           tables_version=version + 1)


def thresholds():
    run("ovs-appctl", "time/stop")
    configure(size=10, time=5000)
    conn = connect()
    deliver(conn, *hosts(25))
    expect(commits_by_size=2, pending=5)
    assert count_flows() == 20

    # Another connection's commits do not restart this batch's timer.
    run("ovs-appctl", "time/warp", 4999)
    run("ovs-ofctl", "add-flow", "br0", "arp,actions=drop")
    expect(pending=5)
    run("ovs-appctl", "time/warp", 1)
    wait_until(lambda: show()["commits-by-time"] == 1)

    # The time counts from the last commit, not from the Flow-Mod.
    run("ovs-appctl", "time/warp", 5000)
    deliver(conn, *hosts(1, 100))
    wait_until(lambda: show()["commits-by-time"] == 2)

    # New thresholds apply to what is pending.
    deliver(conn, *hosts(3, 200))
    expect(pending=3)
    configure(size=3)
    wait_until(lambda: show()["commits-by-size"] == 3)
    deliver(conn, *hosts(2, 300))
    configure(time=0)
    wait_until(lambda: show()["commits-by-time"] == 3)
    assert count_flows() == 32


def never_waits():
    run("ovs-appctl", "time/stop")
    conn = connect()
    conn.send_flow_mods(*hosts(3))
    wait_until(lambda: count_flows() == 3)

    conn.send_flow_mods(of.FlowMod(actions=(("group", 1),)))
    assert [m.type for m in conn.echo()] == [of.ERROR]


def later_messages():
    configure(time=NEVER)
    conn = connect()
    requests = {
        "packet-out": of.packet_out(of.OF13, 0x0a000000, 0),
        "table stats": of.encode(of.OF13, 18, struct.pack("!HH4x", 3, 0)),
        "group": of.encode(of.OF13, 15, struct.pack("!HBxI", 0, 0, 1)),
        "meter": of.encode(of.OF13, 29, struct.pack("!HHI", 2, 0, 1)),
        "table": of.encode(of.OF13, 17, struct.pack("!B3xI", 0, 0)),
        "role": of.encode(of.OF13, 24, struct.pack("!I4xQ", 0, 0)),
    }
    for i, (name, request) in enumerate(requests.items()):
        deliver(conn, *hosts(1, i))
        assert count_flows() == i, name
        conn.send(request)
        assert of.ERROR not in [m.type for m in conn.echo()], name
        assert count_flows() == i + 1, name
    assert "packet_count=1 " in run("ovs-ofctl", "dump-aggregate", "br0")
    expect(commits_by_message=6)

    deliver(conn, *hosts(1, 10))
    assert not conn.barrier()
    deliver(conn, *hosts(1, 11))
    run("ovs-appctl", "flow-batch/flush", "br0")
    conn.send_flow_mods(*hosts(1, 12))
    conn.close()
    wait_until(lambda: count_flows() == 9)
    expect(commits_by_barrier=1, commits_by_flush=1, commits_by_disconnect=1)


def errors_in_order():
    configure(time=NEVER)
    conn = connect()
    good = hosts(4)
    conn.send_flow_mods(good[0], of.FlowMod(actions=(("group", 1),)),
                        good[1], of.FlowMod(table=of.ALL_TABLES),
                        good[2], of.FlowMod(table=254), good[3])
    conn.send(of.encode(of.OF13, of.FLOW_MOD, xid=8))
    assert [(m.xid, error_type(m)) for m in conn.barrier()] == [
        (2, BAD_ACTION), (4, FLOW_MOD_FAILED), (6, BAD_REQUEST),
        (8, BAD_REQUEST)]
    assert count_flows() == 4
    expect(batches=1, failed=3)


def flow_removed():
    configure(time=NEVER)
    conn = connect()
    conn.enable_events()
    conn.send_flow_mods(
        *(of.FlowMod(dst=i, cookie=i, flags=of.SEND_FLOW_REM)
          for i in range(3)),
        of.FlowMod(of.DELETE_STRICT, dst=1), of.FlowMod(of.DELETE, plen=8))
    messages = conn.barrier()
    while len(messages) < 3:
        messages.append(conn.receive())
    assert [(m.type, *struct.unpack_from("!QHB", m.body)) for m in messages
            ] == [(of.FLOW_REMOVED, cookie, 100, 2) for cookie in (1, 0, 2)]
    expect(consolidated=3)


def timeouts():
    """A flow's life starts at its commit."""
    run("ovs-appctl", "time/stop")
    configure(time=NEVER)
    conn = connect()
    deliver(conn, *hosts(1, idle_timeout=10), *hosts(1, 1, hard_timeout=10))
    run("ovs-appctl", "time/warp", 30000)
    assert not conn.barrier()
    run("ovs-appctl", "time/warp", 9000, 500)
    assert count_flows() == 2
    wait_until(lambda: run("ovs-appctl", "time/warp", 1000)
               and not count_flows())


def one_version():
    """Deleting learned flows is part of the batch that causes it."""
    configure(time=NEVER)
    conn = connect()
    conn.send_flow_mods(of.FlowMod(dst=1, actions=(("learn", 7),)))
    conn.send(of.packet_out(of.OF13, 1, 0))
    assert not conn.barrier()
    assert count_flows() == 2

    version = show()["tables-version"]
    conn.send_flow_mods(*hosts(5), of.FlowMod(of.DELETE, dst=1), *hosts(5, 5))
    assert not conn.barrier()
    assert count_flows() == 10
    expect(tables_version=version + 1)


def roles():
    def become_primary(conn, generation):
        conn.send(of.encode(of.OF13, 24, struct.pack("!I4xQ", 2, generation)))
        conn.echo()

    configure(time=NEVER)
    old, new = connect(), connect()
    become_primary(old, 1)
    deliver(old, *hosts(2))
    become_primary(new, 2)
    assert count_flows() == 2

    old.echo()      # Tells of the demotion.
    old.send_flow_mods(*hosts(1, 2))
    assert [error_type(m) for m in old.barrier()] == [BAD_REQUEST]
    assert count_flows() == 2
    expect(received=3, failed=1)


def tlv_table():
    """A mapping that a pending Flow-Mod uses cannot be deleted."""
    mapping = "{class=0xffff,type=0,len=4}->tun_metadata0"
    run("ovs-ofctl", "add-tlv-map", "br0", mapping)
    configure(time=NEVER)
    conn, other = connect(), connect()
    conn.send(of.encode(of.OF13, of.FLOW_MOD, struct.pack(
        "!QQBBHHHIIIH2xHHII4x", 0, 0, 0, of.ADD, 0, 0, 1, of.ANY, of.ANY,
        of.ANY, 0, 1, 12, 0x00015004, 5)))
    assert not conn.echo()
    other.send(of.nicira(of.OF13, 24, struct.pack("!H6x", 2)))
    assert [m.type for m in other.barrier()] == [of.ERROR]
    assert "tun_metadata0=0x5" in run("ovs-ofctl", "dump-flows", "br0")


def removed_controller():
    one, two = ("punix:" + os.path.abspath(name)
                for name in ("br0.one", "br0.two"))
    run("ovs-vsctl", "set-controller", "br0", one, two)
    configure(time=NEVER)
    conn = of.Connection("br0.one")
    deliver(conn, *hosts(3))
    run("ovs-vsctl", "set-controller", "br0", two)
    assert count_flows() == 3

    conn = connect()
    deliver(conn, *hosts(3, 3))
    run("ovs-vsctl", "del-br", "br0")


def memory_bound():
    configure(size=1000000, time=NEVER)
    conn = connect()
    deliver(conn, *hosts(1500, actions=(("output", 1),) * 2000))
    shown = show()
    assert shown["commits-by-memory"] == 1, shown
    assert 0 < shown["pending-bytes"] < 64 << 20, shown
    assert not conn.barrier()
    assert count_flows() == 1500
    expect(pending_bytes=0)


def work_bound():
    conn = connect()
    conn.send_flow_mods(*hosts(20000))
    assert not conn.barrier()
    configure(time=NEVER)
    deliver(conn, *hosts(150, command=of.DELETE))
    expect(commits_by_work=1, pending=50)

    # Each of these could replace every flow.
    assert not conn.barrier()
    deliver(conn, *[of.FlowMod(of.MODIFY, 0x0a000000, 8)] * 4)
    expect(commits_by_work=2, pending=1)


def flood():
    """Others get their turn while one connection never runs dry."""
    flooder, other = connect(), connect()
    burst = b"".join(fm.encode(of.OF13) for fm in hosts(5000))
    done = threading.Event()

    def keep_sending():
        for _ in range(2000):
            if done.is_set():
                break
            flooder.send(burst)

    thread = threading.Thread(target=keep_sending)
    thread.start()
    wait_until(lambda: show()["batches"])
    for i in range(10):
        assert not other.echo()
        other.send_flow_mods(*hosts(1, i, table=1))
        assert not other.barrier()
    assert thread.is_alive(), "the others had to wait for the flood to end"
    done.set()
    thread.join()
    assert not flooder.barrier()
    assert count_flows() == 5010


def paused_monitor():
    """A monitor that stops reading is paused, then brought up to date."""
    monitor, conn = connect(of.OF14), connect()
    monitor.send(of.monitor_request(of.OF14))
    monitor.barrier()

    def is_paused():
        return int(run("ovs-appctl", "coverage/read-counter",
                       "ofmonitor_pause"))

    actions = (("output", 1),) * 100
    n = 0
    while not is_paused():
        conn.send_flow_mods(*hosts(1000, n, actions=actions))
        assert not conn.barrier()
        n += 1000
        assert n < 200000
        run("ovs-appctl", "time/warp", 1000)
    conn.send_flow_mods(*hosts(10, command=of.DELETE_STRICT), *hosts(5, n),
                        *hosts(1, n, command=of.DELETE_STRICT))
    assert not conn.barrier()

    added, removed, paused, resumed = 1, 2, 5, 6
    flows, events = set(), []
    while resumed not in events[-1:]:
        body = monitor.receive().body[8:]
        while body:
            length, event = struct.unpack_from("!HH", body)
            events.append(event)
            if event in (added, removed):
                dst, = struct.unpack_from("!I", body, 38)
                (flows.add if event == added else flows.remove)(dst)
            body = body[length:]
    assert events.count(paused) == 1
    assert flows == {fm.dst for fm in hosts(n - 10, 10) + hosts(4, n + 1)}


def tcam_barriers():
    """A reply waits for the writes, while the switch goes on working."""
    run("ovs-appctl", "time/stop")
    run("ovs-vsctl", "set", "bridge", "br0", "other_config:tcam-tables=0:100",
        "other_config:tcam-write-time=100000")
    conn = connect()
    conn.send_flow_mods(*hosts(5))
    assert not conn.barrier()

    run("ovs-vsctl", "set", "bridge", "br0",
        "other_config:tcam-delay-barriers=true")
    for xid in (1, 2):
        conn.send_flow_mods(*hosts(10, 10 * xid))
        conn.send(of.encode(of.OF13, 20, xid=xid))
    assert not conn.echo()
    assert count_flows() == 25

    for xid in (1, 2):
        run("ovs-appctl", "time/warp", 990)
        assert not conn.echo()
        run("ovs-appctl", "time/warp", 11)
        assert conn.receive() == (21, xid, b"")

    conn.send_flow_mods(*hosts(1, 50))
    conn.send(of.encode(of.OF13, 20, xid=3))
    assert not conn.echo()
    run("ovs-vsctl", "remove", "bridge", "br0", "other_config",
        "tcam-delay-barriers")
    assert conn.receive() == (21, 3, b"")


def datapath_barriers():
    """After the reply, no cached flow has the old actions."""
    n = 300
    run("ovs-vsctl", "set", "Open_vSwitch", ".",
        "other_config:max-idle=%d" % NEVER)
    for port in (1, 2, 3):
        run("ovs-vsctl", "add-port", "br0", f"p{port}", "--", "set",
            "interface", f"p{port}", "type=dummy", f"ofport_request={port}")
    configure(barrier="datapath")
    conn = connect()
    conn.send_flow_mods(*hosts(n, actions=(("output", 2),)))
    assert not conn.barrier()
    for first in range(0, n, 50):
        run("ovs-appctl", "netdev-dummy/receive", "p1", *(
            "eth(src=00:00:00:00:00:01,dst=00:00:00:00:00:02),eth_type(0x800),"
            "ipv4(src=1.1.1.1,dst=10.0.%d.%d,proto=99,tos=0,ttl=9,frag=no)"
            % divmod(i, 256) for i in range(first, first + 50)))
        wait_until(lambda: run("ovs-appctl", "dpctl/dump-flows")
                   .count("actions:") == first + 50)

    # Starting ovs-appctl would give the revalidators time to catch up.
    control = socket.socket(socket.AF_UNIX)
    control.connect(glob.glob("ovs-vswitchd.*.ctl")[0])
    for port in (3, 2) * 10:
        # The echo overtakes, and a barrier with nothing to wait for does not.
        conn.send(*(fm.encode(of.OF13)
                    for fm in hosts(1, n - 1, actions=(("output", port),))),
                  of.encode(of.OF13, 20, xid=1), of.encode(of.OF13, 20, xid=2),
                  of.encode(of.OF13, of.ECHO_REQUEST, xid=3))
        assert [conn.receive().xid for _ in range(3)] == [3, 1, 2]
        control.sendall(b'{"id":0,"method":"dpctl/dump-flows",'
                        b'"params":["--names"]}')
        reply = b""
        while not reply.endswith(b"}"):
            reply += control.recv(1 << 20)
        assert reply.count(b"actions:p3") == (port == 3), reply

    # A connection may go away while its reply is held.
    conn.send(of.FlowMod().encode(of.OF13), of.encode(of.OF13, 20))
    conn.close()
    wait_until(lambda: count_flows() == n + 1)


def framing():
    """Messages may arrive cut anywhere, and be as long as OpenFlow allows."""
    conn = connect()
    longest = of.encode(of.OF13, of.ECHO_REQUEST, b"x" * (65535 - 8))
    for byte in b"".join(fm.encode(of.OF13) for fm in hosts(3)):
        conn.send(bytes([byte]))
    conn.send(longest, of.FlowMod().encode(of.OF13), longest)
    assert [m.body for m in conn.barrier()] == [longest[8:]] * 2
    assert count_flows() == 4

    # More than one turn's worth, all read from the socket at once.
    conn.send(of.encode(of.OF13, of.ECHO_REQUEST) * 500)
    assert len(conn.barrier()) == 500


globals()[sys.argv[1]]()
