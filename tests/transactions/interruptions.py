# SPDX-License-Identifier: Apache-2.0
"""Usage: interruptions.py SCENARIO [ARGUMENT]...

What other connections and commands do in the middle of a transaction."""

import re
import select
import socket
import struct
import sys

from harness import (awaiting_command, connect, count_sent, listen_with_probes,
                     ofctl, start_restore)
from lib import openflow as of
from lib.control import Control
from lib.switch import configure, count_flows, run

ROLE_REQUEST, ROLE_REPLY, BUNDLE_CONTROL, BUNDLE_ADD = 24, 25, 33, 34
COMMIT_REQUEST, COMMIT_REPLY = 4, 5
NO_CHANGE, PRIMARY = 0, 2

N_FLOWS = 20_000


def has_input(conn):
    return bool(select.select([conn.socket], [], [], 0)[0])


def start_commit(conn, first=(), last=()):
    """Returns once the switch is in the middle of a bundle from CONN."""
    flow_mods = *first, *(of.FlowMod(dst=n) for n in range(N_FLOWS)), *last
    conn.send(*(of.bundle_add(fm.encode(of.OF14)) for fm in flow_mods))
    assert not conn.barrier()

    other = connect()
    conn.send(of.bundle_commit())
    assert not other.echo() and not other.echo()
    assert not has_input(conn), "the commit held up another connection"
    other.close()


def is_commit_reply(message):
    return (message.type == BUNDLE_CONTROL
            and struct.unpack("!4xH2x", message.body) == (COMMIT_REPLY,))


def take_primary_role(conn):
    conn.send(of.encode(of.OF14, ROLE_REQUEST,
                        struct.pack("!I4xQ", PRIMARY, 0)))
    assert conn.receive().type == ROLE_REPLY


def replies_in_order():
    conn = connect()
    start_commit(conn)
    conn.send_flow_mods(of.FlowMod(actions=(("group", 1),)))
    commit, error = conn.echo()
    assert is_commit_reply(commit) and error.type == of.ERROR


def disconnect():
    conn = connect()
    start_commit(conn)
    conn.close()
    assert count_flows() == N_FLOWS


def reconnect():
    """A barrier on a new connection covers what the last one sent."""
    configure(size=N_FLOWS + 1, time=3_600_000)
    conn = connect()
    conn.send_flow_mods(*(of.FlowMod(dst=n) for n in range(N_FLOWS)))
    conn.socket.shutdown(socket.SHUT_WR)
    assert not conn.socket.recv(1)
    assert not connect().barrier()
    assert "output:1" in Control().call("ofproto/trace", "br0", "in_port=2,ip")


def role_change():
    conn = connect()
    take_primary_role(conn)
    start_commit(conn)
    take_primary_role(connect())
    assert is_commit_reply(conn.receive())
    assert count_flows() == N_FLOWS


def learn_clash():
    """A learn comes after the bundle, though that has staged the same flow."""
    ofctl("add-flow", "br0", "table=2,ip,actions=learn(table=1,priority=100,"
          "cookie=7,dl_type=0x800,ip_dst)").check_returncode()
    staged = of.FlowMod(table=1, dst=1, cookie=1)
    conn, sender = connect(), connect()
    for last in staged, of.FlowMod(actions=(("group", 1),)):
        ofctl("del-flows", "br0", "table=1").check_returncode()
        start_commit(conn, [staged], [last])
        sender.send(of.packet_out(of.OF14, 1, 2))
        assert not sender.barrier()
        assert is_commit_reply(conn.barrier()[-1]) == (last == staged)
        dump = ofctl("dump-flows", "br0", "table=1").stdout
        assert re.findall(r"cookie=(\w+)", dump) == ["0x7"], dump


def command(*words):
    """Runs a command, such as ovs-vsctl, in the middle of a commit."""
    conn = connect()
    start_commit(conn)
    run(*words)
    assert is_commit_reply(conn.receive())


def inactivity():
    """No connection that commits or waits is dropped, or loses its bundle."""
    run("ovs-appctl", "time/stop")      # However slow the machine is.
    listen_with_probes(1000)
    conn, waiting, bundler = (connect(name="probed") for _ in range(3))
    start_commit(conn)
    waiting.send_flow_mods(of.FlowMod(dst=N_FLOWS))
    bundler.send(
        of.encode(of.OF14, BUNDLE_ADD, struct.pack("!I4x", 1)
                  + of.FlowMod(dst=N_FLOWS + 1).encode(of.OF14)),
        of.encode(of.OF14, BUNDLE_CONTROL,
                  struct.pack("!IH2x", 1, COMMIT_REQUEST)))
    run("ovs-appctl", "time/warp", "20000", "500")
    assert any(map(is_commit_reply, conn.barrier()))
    assert any(map(is_commit_reply, bundler.barrier()))
    waiting.barrier()
    assert count_flows() == N_FLOWS + 2


def save_many_flows(name):
    """Leaves br0 empty."""
    conn = connect()
    conn.send_flow_mods(*(of.FlowMod(dst=n, actions=())
                          for n in range(N_FLOWS)))
    assert not conn.barrier()
    run("ovs-appctl", "flow-snapshot/save", "br0", name)
    run("ovs-ofctl", "del-flows", "br0")


def catch_restore(name):
    """Returns the client of a restore that is in its transaction, in which a
    role request has to wait while echoes are answered."""
    waiting, other = connect(), connect()
    for _ in range(10):
        client = start_restore(name)
        while client.poll() is None:
            waiting.send(of.encode(of.OF14, ROLE_REQUEST,
                                   struct.pack("!I12x", NO_CHANGE)))
            assert not any(other.echo() for _ in range(5))
            if not has_input(waiting):
                return client
            waiting.receive()
    raise AssertionError("the main loop never turned during a restore")


def command_in_restore(*words):
    """Runs a command in the middle of a restore, which still succeeds."""
    save_many_flows("many")
    client = catch_restore("many")
    run(*words)
    assert not client.wait(), client.stderr.read()


def command_in_read(*words):
    """The same, as soon as the restore has begun."""
    save_many_flows("many")
    run("ovs-appctl", "vlog/set", "unixctl:file:dbg")
    with awaiting_command(b"flow-snapshot/restore"):
        client = start_restore("many")
    run(*words)
    assert not client.wait(), client.stderr.read()


def old_meters():
    """A meter that is used up drops packets until its flow is gone."""
    save_many_flows("many")
    run("ovs-appctl", "time/stop")
    for words in (("add-meter", "br0", "meter=1,pktps,band=type=drop,rate=1"),
                  ("add-flow", "br0", "table=1,actions=meter:1,output:2")):
        ofctl(*words).check_returncode()
    conn, packet = connect(), of.packet_out(of.OF14, 1, 1)
    conn.send(*10 * [packet])
    assert not conn.barrier()
    passed = count_sent(2)
    assert 0 < passed < 10

    client = start_restore("many")
    while client.poll() is None:
        conn.send(packet)
        assert not conn.echo()
    assert not client.returncode and count_sent(2) == passed
    assert "meter=" not in ofctl("dump-meters", "br0").stdout


def one_flow_replaced():
    """Counters pass along a flow that one batch replaces many times."""
    conn = connect()
    configure(flow_batch_time=3_600_000)
    conn.send(of.monitor_request(of.OF14))
    for flags, n_packets in (0, 1), (0, 2), (of.RESET_COUNTS, 0):
        conn.send_flow_mods(of.FlowMod(dst=1, actions=()))
        conn.send(of.packet_out(of.OF14, 1, 0))
        conn.send_flow_mods(*(
            of.FlowMod(dst=1, flags=flags * (n == 5), actions=(("output", n),))
            for n in range(1, 10)))
        conn.barrier()
        dump = ofctl("dump-flows", "br0").stdout
        assert "n_packets=%d," % n_packets in dump and "output:9" in dump, dump


if __name__ == "__main__":
    globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:])
