# SPDX-License-Identifier: Apache-2.0
"""Usage: dumps.py SCENARIO [ARGUMENT]...

What a reader gets, and what others can do, while a dump is under way."""

import random
import re
import socket
import struct
import subprocess
import sys

from harness import (awaiting_command, connect, listen_with_probes, ofctl,
                     read_replies)
from lib import openflow as of
from lib.switch import run, show, wait_until
from monitor import Monitor

GROUP_MOD, MULTIPART_REQUEST = 15, 18
GROUP_STATS, GROUP_DESC, MONITOR = 6, 7, 16
ALL_GROUPS = 0xfffffffc

N_LARGE_FLOWS = 6000


def multipart_request(kind, body=b""):
    return of.encode(of.OF14, MULTIPART_REQUEST,
                     struct.pack("!HH4x", kind, 0) + body)


def add_large_flows():
    """Returns a connection.  Listing these takes more than buffers hold."""
    listen_with_probes(0)
    conn = connect(name="probed")
    conn.send_flow_mods(*(
        of.FlowMod(dst=4 * n, plen=32 - n % 3, priority=n, cookie=n,
                   flags=of.SEND_FLOW_REM, actions=250 * (("output", 1),))
        for n in range(N_LARGE_FLOWS)))
    assert not conn.barrier()
    return conn


def await_reply(conn):
    conn.socket.recv(1, socket.MSG_PEEK)


def start_stalled_dump():
    conn = add_large_flows()
    conn.send(dump_request())
    await_reply(conn)
    return conn


def dump_request():
    return multipart_request(1, struct.pack(
        "!B3xII4xQQHH4x", of.ALL_TABLES, of.ANY, of.ANY, 0, 0, 1, 4))


GROUP_REQUESTS = (
    multipart_request(GROUP_DESC),
    multipart_request(GROUP_STATS, struct.pack("!I4x", ALL_GROUPS)))


def read_cookies(conn):
    cookies = []
    for message in read_replies(conn):
        offset = 8
        while offset < len(message.body):
            length, cookie = struct.unpack_from("!H22xQ", message.body, offset)
            cookies.append(cookie)
            offset += length
    return cookies


def slow_reader():
    """It gets the flows as they were, in order, and holds nothing back."""
    conn, writer = start_stalled_dump(), connect()
    writer.send(dump_request())
    expected = read_cookies(writer)
    assert len(expected) == N_LARGE_FLOWS

    version = show()["tables-version"]
    run("ovs-appctl", "flow-snapshot/save", "br0", "snap")
    assert show()["tables-version"] == version, "a reader made a version"

    # What this bundle deletes comes back.
    assert ofctl("bundle", "br0", "-", lines=[
        "flow delete cookie=1/1", "flow add actions=group:1"]).returncode

    writer.enable_events()
    writer.send_flow_mods(
        of.FlowMod(of.MODIFY, plen=0, cookie=2, cookie_mask=2),
        of.FlowMod(of.DELETE, plen=0),
        *(of.FlowMod(dst=n, cookie=of.ALL_ONES - 1) for n in range(100)))
    for _ in range(N_LARGE_FLOWS):
        assert writer.receive().type == of.FLOW_REMOVED
    assert read_cookies(conn) == expected


def tunnel_options():
    """The actions of the flows that it is yet to read point into the map."""
    option = "{class=0xffff,type=0,len=4}->tun_metadata0"
    ofctl("add-tlv-map", "br0", option).check_returncode()
    ofctl("add-flow", "br0",
          "table=1,actions=move:reg0->tun_metadata0[0..31]").check_returncode()
    conn = start_stalled_dump()
    ofctl("del-flows", "br0", "table=1").check_returncode()
    for _ in range(3):
        run("ovs-appctl", "lookup-tree/wait", "br0")    # A grace period.
    assert ofctl("del-tlv-map", "br0", option).returncode
    assert len(read_cookies(conn)) == N_LARGE_FLOWS + 1
    wait_until(lambda: not ofctl("del-tlv-map", "br0", option).returncode)


def stalled_reader():
    """One that never reads is dropped."""
    conn = start_stalled_dump()

    def is_dropped():
        run("ovs-appctl", "time/warp", "61000")
        with open("ovs-vswitchd.log") as log:
            return "has read nothing of its dump" in log.read()

    wait_until(is_dropped)
    try:
        read_cookies(conn)
    except (EOFError, struct.error):
        return
    raise AssertionError("the dump went on")


def slow_monitor(version, n_changes):
    """It gets the flows as they were, and only then what has changed."""
    add_large_flows().close()
    writer = connect()
    monitor = Monitor(connect(getattr(of, version), "probed"))
    await_reply(monitor.conn)

    # These are listed last.  A third of them go, and a third are replaced.
    expected = set(range(N_LARGE_FLOWS))
    for n in range(N_LARGE_FLOWS - int(n_changes), N_LARGE_FLOWS):
        cookie = N_LARGE_FLOWS + n
        writer.send_flow_mods(of.FlowMod(
            of.DELETE_STRICT if n % 3 == 2 else of.ADD, dst=4 * n,
            plen=32 - n % 3, priority=n + (n % 3 == 0), cookie=cookie))
        expected -= {n} if n % 3 else set()
        expected |= set() if n % 3 == 2 else {cookie}
    assert not writer.barrier()

    monitor.read_listing()
    assert sorted(monitor.flows.values()) == list(range(N_LARGE_FLOWS))
    wait_until(monitor.catch_up)
    assert sorted(monitor.flows.values()) == sorted(expected)
    assert bool(monitor.n_pauses) == (int(n_changes) > 1000)


def slow_group_reader():
    """It gets the groups as they were, and another may leave early."""
    n_groups, n_buckets = 3000, 200
    listen_with_probes(0)
    run("ovs-appctl", "time/stop")
    conn = connect()
    bucket = struct.pack("!HHII4x", 16, 0, of.ANY, of.ANY)
    conn.send(*(of.encode(of.OF14, GROUP_MOD,
                          struct.pack("!4xI", n) + n_buckets * bucket)
                for n in range(n_groups)))
    conn.send_flow_mods(*(of.FlowMod(dst=n, actions=(("group", n),))
                          for n in range(n_groups)))
    assert not conn.barrier()

    readers = []
    for request in GROUP_REQUESTS:
        conn.send(request)
        expected = read_replies(conn)
        assert (sum(len(part.body) for part in expected)
                > n_groups * n_buckets * len(bucket))

        for _ in range(2):
            reader = connect(name="probed")
            reader.send(request)
            await_reply(reader)
            readers.append((reader, expected))

    ofctl("del-groups", "br0").check_returncode()
    ofctl("add-group", "br0", "group_id=1,type=select").check_returncode()
    for reader, _ in readers[::2]:
        reader.close()
    for reader, expected in readers[1::2]:
        assert read_replies(reader) == expected


def command_in_dumps(*words):
    """Runs a command while each kind of dump is under way."""
    conn = add_large_flows()
    ofctl("add-groups", "br0", "-", lines=[
        "group_id=%d,type=all" % n for n in range(20_000)]).check_returncode()
    run("ovs-appctl", "vlog/set", "unixctl:file:dbg")

    readers = []
    for request in (dump_request(), of.monitor_request(of.OF14, initial=True),
                    *GROUP_REQUESTS):
        readers.append(connect(name="probed"))
        readers[-1].send(request)
        await_reply(readers[-1])
    conn.send_flow_mods(of.FlowMod(table=1))
    assert not conn.barrier()

    with open("listing", "w+") as listing:
        with awaiting_command(b"bridge/dump-flows"):
            client = subprocess.Popen(
                ["ovs-appctl", "bridge/dump-flows", "br0"], stdout=listing)
        run("ovs-appctl", "vlog/set", "unixctl:file:info")
        run(*words)
        assert not client.wait()
        listing.seek(0)
        assert listing.read().count("actions=output:1") == N_LARGE_FLOWS + 1


def print_replies():
    """Prints what small tables make the switch say, which is ofproto's own
    work unless slices are forced.  The controller brings hidden flows."""
    run("ovs-appctl", "time/stop")
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        run("ovs-vsctl", "set-controller", "br0", "tcp:127.0.0.1:%d" % port)
        rng = random.Random(1)
        ofctl("bundle", "br0", "-", lines=[
            *("group add group_id=%d,type=all,bucket=output:%d" % (n, n)
              for n in range(1, 30)),
            *("flow add table=%d,priority=%d,ip,nw_dst=10.0.0.%d/%d,"
              "actions=output:%d,group:%d"
              % (n % 4, n, n, rng.randint(26, 32), 1 + n % 3, 1 + n % 7)
              for n in range(200))]).check_returncode()

        listing = run("ovs-appctl", "bridge/dump-flows", "--offload-stats",
                      "br0")
        assert "priority=18000" in listing and "table_id=254" in listing
        print(re.sub(r"duration=\w+|tp_\w+=%d" % port, "", listing))
        print_openflow_replies()
        run("ovs-vsctl", "del-controller", "br0")


def print_openflow_replies():
    def monitor(number, flags, table, port=of.ANY, command=0):
        return struct.pack("!IIIHBBHH4x", number, port, of.ANY, flags, table,
                           command, 1, 4)

    terse, full, later, modify = 0x03, 0x13, 0x12, 1
    conn = connect()
    for request in GROUP_REQUESTS:
        conn.send(request)
        reply, = read_replies(conn)

        # Each start of a switch has its own order of groups.
        length, = struct.unpack_from("!H", reply.body, 8)
        print(*sorted(reply.body[8:].hex(" ", -length).split()), sep="\n")

    for conn, request in (
            (conn, dump_request()),
            (conn, multipart_request(MONITOR, b"".join([
                monitor(1, terse, 2), monitor(2, later, 1),
                monitor(3, full, of.ALL_TABLES, port=2),
                monitor(4, terse, of.ALL_TABLES)]))),
            (conn, multipart_request(MONITOR,
                                     monitor(1, full, 3, command=modify))),
            (connect(of.OF10), of.monitor_request(of.OF10, initial=True)),
            (connect(of.OF13), of.monitor_request(of.OF13, initial=True))):
        conn.send(request)
        reply, = read_replies(conn)
        assert len(reply.body) > 1000, reply
        print(reply.body.hex("\n", -16))


if __name__ == "__main__":
    globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:])
