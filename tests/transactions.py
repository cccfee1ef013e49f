# SPDX-License-Identifier: Apache-2.0
"""Usage: transactions.py SCENARIO [ARGUMENT]...

What others see and do while a transaction or a dump is under way on br0.  The
switch runs with a small OVS_BATCH_SLICE, which makes both take many turns."""

import concurrent.futures
import itertools
import os
import random
import re
import select
import struct
import subprocess
import sys
import threading

from lib import openflow as of
from lib.switch import configure, count_flows, run, show, wait_until

MULTIPART_REQUEST, MULTIPART_REPLY, ROLE_REQUEST, ROLE_REPLY = 18, 19, 24, 25
BUNDLE_CONTROL, BUNDLE_ADD = 33, 34
COMMIT_REQUEST, COMMIT_REPLY, ATOMIC_AND_ORDERED = 4, 5, 3
PRIMARY = 2


def connect(version=of.OF14, name="mgmt"):
    return of.Connection("br0." + name, version)


def listen_with_probes(interval):
    run("ovs-vsctl", "set-controller", "br0",
        "punix:%s/br0.probed" % os.environ["OVS_RUNDIR"], "--",
        "set", "controller", "br0", "inactivity_probe=%d" % interval)


def ofctl(*words, lines=()):
    return subprocess.run(["ovs-ofctl", "-O", "OpenFlow14", *words],
                          input="".join(line + "\n" for line in lines),
                          capture_output=True, text=True)


def has_input(conn):
    return bool(select.select([conn.socket], [], [], 0)[0])


# Observers.  Each generation of tables 1 and 2 has a cookie of its own.  A
# packet gets to table 3 only if all that it meets is of one generation.

N_ROUTES = 120
ROUTE = "table=1,ip,nw_dst=10.0.0.%d"


def make_bundle(rng, number, previous):
    """Returns the lines that replace generation PREVIOUS by NUMBER."""
    actions = "actions=load:%d->reg0,resubmit(,2)" % number
    routes = ["flow add cookie=%d,%s,%s" % (number, ROUTE % n, actions)
              for n in rng.sample(range(N_ROUTES), N_ROUTES)]
    clear = rng.choice([[], ["flow delete table=1"],
                        ["flow delete table=1,cookie=%d/0xfff" % previous],
                        ["flow modify table=1,actions=drop"]])
    return clear + rng.choice([[], routes[:30]]) + routes + [
        "group delete group_id=%d" % previous,
        "group add group_id=%d,type=indirect,bucket=resubmit(,3)" % number,
        "flow add cookie=%d,table=2,reg0=%d,actions=group:%d" % (3 * (number,))
    ]


def only_generation(cookies):
    assert len(cookies) == N_ROUTES + 1, "saw %d flows" % len(cookies)
    assert len(set(cookies)) == 1, "saw generations %s" % set(cookies)
    return cookies[0]


def dumped_generation(bridge):
    dump = ofctl("dump-flows", bridge).stdout
    return only_generation([int(cookie, 16) for cookie in re.findall(
        r"cookie=(\w+),[^\n]* table=[12],", dump)])


def observe_dumps(rng):
    while True:
        yield dumped_generation("br0")
        listing = run("ovs-appctl", "bridge/dump-flows", "br0")
        assert listing.count("table_id=1,") == N_ROUTES, listing
        total = ofctl("dump-aggregate", "br0", "table=1").stdout
        assert "flow_count=%d\n" % N_ROUTES in total, total


def observe_snapshots(rng):
    while True:
        run("ovs-appctl", "flow-snapshot/save", "br0", "snap")
        run("ovs-appctl", "flow-snapshot/restore", "br1", "snap")
        yield dumped_generation("br1")


def observe_monitor(rng):
    deleted, paused, resumed = 1, 22, 23
    conn, flows, is_paused = connect(of.OF10), {}, False
    conn.send(of.monitor_request(of.OF10, initial=True))
    messages = conn.barrier()
    while True:
        for message in messages:
            if message.type == of.VENDOR:
                is_paused = {paused: True, resumed: False}[message.body[7]]
                continue
            body = message.body[16:]
            while body:
                length, event, match_length, table, cookie = \
                    struct.unpack_from("!HH8xHBxQ", body)
                key = table, body[24:24 + match_length]
                if event == deleted:
                    flows.pop(key, None)
                elif table in (1, 2):
                    flows[key] = cookie
                body = body[length:]
        if not is_paused:
            yield only_generation(list(flows.values()))
        messages = conn.echo()


def send_packets(rng, stop):
    """Returns how many it sent.  Each one learns a flow of its own."""
    conn = connect()
    for n in itertools.count(1):
        dst = 0x0a000000 + rng.randrange(N_ROUTES)
        if n % 20:
            packet = of.packet_out(of.OF14, dst, 0)
            conn.send(packet[:-6] + struct.pack("!H", n) + packet[-4:])
            assert not (conn.echo() if n % 50 != 1 else conn.barrier())
        else:
            run("ovs-appctl", "netdev-dummy/receive", "p1",
                "eth_type(0x0800),ipv4(src=0.0.0.1,dst=10.0.0.%d,proto=17),"
                "udp(src=1,dst=%d)" % (dst & 0xff, n))
        if stop.wait(0.002) or n == 60_000:
            conn.barrier()
            return n


def count_delivered():
    run("ovs-appctl", "revalidator/purge")
    dump = ofctl("dump-flows", "br0", "table=3").stdout
    return int(re.search(r"n_packets=(\d+)", dump)[1])


def observers(seed, n_bundles):
    """No one sees part of a bundle, or any of one that fails."""
    rng, stop = random.Random(int(seed)), threading.Event()
    ofctl("add-flows", "br0", "-", lines=[
        "table=0,udp,actions=learn(table=9,dl_type=0x800,nw_proto=17,udp_dst),"
        "resubmit(,1)", "table=3,actions=drop"]).check_returncode()
    ofctl("bundle", "br0", "-",
          lines=make_bundle(rng, 1, 0)).check_returncode()

    def watch(observer):
        seen = []
        for generation in observer(random.Random(seed)):
            seen.append(generation)
            if stop.wait(0.002):
                return seen

    committed = [1]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        sent = pool.submit(send_packets, random.Random(seed), stop)
        watchers = [pool.submit(watch, observer) for observer in (
            observe_dumps, observe_snapshots, observe_monitor)]
        try:
            for number in range(2, 2 + int(n_bundles)):
                lines = make_bundle(rng, number, committed[-1])
                fails = rng.random() < 0.4
                if fails:
                    lines.insert(rng.choice([len(lines),
                                             rng.randrange(len(lines))]),
                                 "flow add table=1,actions=group:99999")
                result = ofctl("bundle", "br0", "-", lines=lines)
                assert ("MSG_FAILED" in result.stderr) == fails, result.stderr
                committed += [] if fails else [number]
        finally:
            stop.set()

    for watcher in watchers:
        seen = watcher.result()
        assert seen == sorted(seen) and set(seen) <= set(committed), seen
    assert dumped_generation("br0") == committed[-1]
    assert count_delivered() == sent.result(), "packets were lost"
    learned = ofctl("dump-aggregate", "br0", "table=9").stdout
    assert "flow_count=%d\n" % sent.result() in learned, learned

    stats = show()
    assert int(stats["bundles"]) == int(n_bundles) + 1
    assert int(stats["bundles-failed"]) == int(n_bundles) + 1 - len(committed)
    assert int(run("ovs-appctl", "coverage/read-counter", "learn_queued"))


# Interruptions.

N_FLOWS = 20_000


def start_commit(conn):
    """Returns once the switch is in the middle of a bundle from CONN."""
    head = struct.pack("!I2xH", 1, ATOMIC_AND_ORDERED)
    conn.send(*(of.encode(of.OF14, BUNDLE_ADD,
                          head + of.FlowMod(dst=n).encode(of.OF14))
                for n in range(N_FLOWS)))
    assert not conn.barrier()

    other = connect()
    conn.send(of.encode(of.OF14, BUNDLE_CONTROL, struct.pack(
        "!IHH", 1, COMMIT_REQUEST, ATOMIC_AND_ORDERED)))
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


def role_change():
    conn = connect()
    take_primary_role(conn)
    start_commit(conn)
    take_primary_role(connect())
    assert is_commit_reply(conn.receive())
    assert count_flows() == N_FLOWS


def command(*words):
    """Runs a command, such as ovs-vsctl, in the middle of a commit."""
    conn = connect()
    start_commit(conn)
    run(*words)
    assert is_commit_reply(conn.receive())


def inactivity():
    """Neither the committing connection nor one that waits is dropped."""
    listen_with_probes(1000)
    conn, waiting = connect(name="probed"), connect(name="probed")
    start_commit(conn)
    waiting.send_flow_mods(of.FlowMod(dst=N_FLOWS))
    run("ovs-appctl", "time/warp", "20000", "500")
    assert any(map(is_commit_reply, conn.barrier()))
    waiting.barrier()
    assert count_flows() == N_FLOWS + 1


# Dumps.

N_LARGE_FLOWS = 6000


def start_stalled_dump():
    """Returns a connection with more of a dump to come than buffers hold."""
    listen_with_probes(0)
    conn = connect(name="probed")
    conn.send_flow_mods(*(
        of.FlowMod(dst=4 * n, plen=32 - n % 3, priority=n, cookie=n,
                   flags=of.SEND_FLOW_REM, actions=250 * (("output", 1),))
        for n in range(N_LARGE_FLOWS)))
    assert not conn.barrier()
    conn.send(dump_request())
    conn.socket.recv(1, 2)      # MSG_PEEK: the dump has begun.
    return conn


def dump_request():
    return of.encode(of.OF14, MULTIPART_REQUEST, struct.pack(
        "!HH4xB3xII4xQQHH4x", 1, 0, of.ALL_TABLES, of.ANY, of.ANY, 0, 0, 1, 4))


def read_cookies(conn):
    cookies, more = [], True
    while more:
        message = conn.receive()
        assert message.type == MULTIPART_REPLY
        more, offset = message.body[3] & 1, 8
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


def stalled_reader():
    """One that never reads is dropped."""
    conn = start_stalled_dump()

    def is_dropped():
        run("ovs-appctl", "time/warp", "61000")
        with open("ovs-vswitchd.log") as log:
            return "has read nothing of its flow dump" in log.read()

    wait_until(is_dropped)
    try:
        read_cookies(conn)
    except (EOFError, struct.error):
        return
    raise AssertionError("the dump went on")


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
