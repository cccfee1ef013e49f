# SPDX-License-Identifier: Apache-2.0
"""Usage: transactions.py SCENARIO [ARGUMENT]...

What others see and do while a transaction or a dump is under way on br0.  The
switch runs with a small OVS_BATCH_SLICE, which makes both take many turns."""

import concurrent.futures
import contextlib
import itertools
import os
import random
import re
import select
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path

from lib import openflow as of
from lib.control import Control
from lib.switch import configure, count_flows, run, show, wait_until

MULTIPART_REQUEST, MULTIPART_REPLY, ROLE_REQUEST, ROLE_REPLY = 18, 19, 24, 25
GROUP_MOD, BUNDLE_CONTROL, BUNDLE_ADD = 15, 33, 34
COMMIT_REQUEST, COMMIT_REPLY, ATOMIC_AND_ORDERED = 4, 5, 3
NO_CHANGE, PRIMARY = 0, 2
GROUP_STATS, GROUP_DESC, MONITOR = 6, 7, 16
ALL_GROUPS = 0xfffffffc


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


def count_sent(port):
    reply = run("ovs-ofctl", "dump-ports", "br0", port)
    return int(re.search(r"tx pkts=(\d+)", reply)[1])


class Monitor:
    """Follows br0's flows, as a dictionary of cookies, from the start."""

    def __init__(self, conn):
        self.conn, self.flows = conn, {}
        self.is_paused, self.n_pauses = False, 0
        conn.send(of.monitor_request(conn.version, initial=True))

    def read_listing(self):
        for message in read_replies(self.conn):
            self.take(message)

    def catch_up(self):
        """Returns False if it is paused."""
        for message in self.conn.echo():
            self.take(message)
        return not self.is_paused

    def take(self, message):
        if message.type == of.VENDOR:
            # NXT_FLOW_MONITOR_PAUSED or ONFT_FLOW_MONITOR_PAUSED, or resumed.
            subtype, = struct.unpack("!4xI", message.body)
            self.set_paused(subtype in (22, 1871))
        elif self.conn.version < of.OF14:
            self.take_nicira_updates(message.body[16:])
        else:
            self.take_updates(message.body[8:])

    def set_paused(self, is_paused):
        self.is_paused = is_paused
        self.n_pauses += is_paused

    def update(self, key, cookie, is_deleted):
        if is_deleted:
            self.flows.pop(key, None)
        else:
            self.flows[key] = cookie

    def take_nicira_updates(self, body):
        while body:
            length, event, priority, match_length, table, cookie = \
                struct.unpack_from("!HH2xH4xHBxQ", body)
            self.update((table, priority, body[24:24 + match_length]), cookie,
                        event == 1)
            body = body[length:]

    def take_updates(self, body):
        removed, paused, resumed = 2, 5, 6
        while body:
            length, event = struct.unpack_from("!HH", body)
            if event in (paused, resumed):
                self.set_paused(event == paused)
            else:
                table, priority, cookie, match_length = struct.unpack_from(
                    "!4xB5xH4xQ2xH", body)
                self.update((table, priority, body[24:24 + match_length]),
                            cookie, event == removed)
            body = body[length:]


def multipart_request(kind, body=b""):
    return of.encode(of.OF14, MULTIPART_REQUEST,
                     struct.pack("!HH4x", kind, 0) + body)


def read_replies(conn):
    """Returns the parts of a multipart reply."""
    parts = [conn.receive()]
    while parts[-1].body[3] & 1:
        parts.append(conn.receive())
    assert {part.type for part in parts} == {
        17 if conn.version == of.OF10 else MULTIPART_REPLY}
    return parts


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
    return clear + rng.choice([[], routes[:30]]) + [
        "flow add cookie=%d,table=4,actions=drop" % number, *routes,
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
        total = ofctl("dump-aggregate", "br0", "table=1").stdout
        assert "flow_count=%d\n" % N_ROUTES in total, total


def observe_listings(rng):
    while True:
        listing = run("ovs-appctl", "bridge/dump-flows", "br0")
        assert listing.count("table_id=4,") == 1, listing
        yield only_generation([int(number, 0) for number in re.findall(
            r"table_id=[12],.*(?:load:|group:)(\w+)", listing)])


def observe_groups(rng):
    while True:
        for command, pattern in (("dump-groups", "type=indirect"),
                                 ("dump-group-stats", "ref_count=1,")):
            dump = ofctl(command, "br0").stdout
            number, = re.findall(r"group_id=(\d+),", dump)
            assert pattern in dump, dump
            yield int(number)


def observe_snapshots(rng):
    while True:
        run("ovs-appctl", "flow-snapshot/save", "br0", "snap")
        run("ovs-appctl", "flow-snapshot/restore", "br1", "snap")
        yield dumped_generation("br1")


def follow(version):
    monitor = Monitor(connect(version))
    try:
        monitor.read_listing()
        while True:
            if not monitor.is_paused:
                yield only_generation([
                    cookie for (table, _, _), cookie in monitor.flows.items()
                    if table in (1, 2)])
            monitor.catch_up()
    finally:
        monitor.conn.close()


def observe_monitor(rng):
    return follow(of.OF10)


def observe_new_monitors(rng):
    while True:
        yield from itertools.islice(
            follow(rng.choice([of.OF10, of.OF13, of.OF14])), 3)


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


def set_up_generation(rng, bridge):
    """Packets also learn the one flow in table 4, which bundles replace."""
    ofctl("add-flows", bridge, "-", lines=[
        "table=0,udp,actions=learn(table=9,dl_type=0x800,nw_proto=17,udp_dst),"
        "learn(table=4),resubmit(,1)",
        "table=3,actions=output:2"]).check_returncode()
    ofctl("bundle", bridge, "-",
          lines=make_bundle(rng, 1, 0)).check_returncode()


def observe(seed, n_changes, change):
    """Calls CHANGE(number, previous), which returns whether it made that
    generation.  Returns the generations made, and how many packets it sent."""
    stop = threading.Event()

    def watch(observer):
        seen = []
        for generation in observer(random.Random(seed)):
            seen.append(generation)
            if stop.wait(0.002):
                return seen

    committed = [1]
    with concurrent.futures.ThreadPoolExecutor(7) as pool:
        sent = pool.submit(send_packets, random.Random(seed), stop)
        watchers = [pool.submit(watch, observer) for observer in (
            observe_dumps, observe_listings, observe_groups,
            observe_snapshots, observe_monitor, observe_new_monitors)]
        try:
            for number in range(2, 2 + int(n_changes)):
                if change(number, committed[-1]):
                    committed.append(number)
        finally:
            stop.set()

    for watcher in watchers:
        seen = watcher.result()
        assert seen == sorted(seen) and set(seen) <= set(committed), seen
    assert dumped_generation("br0") == committed[-1]
    run("ovs-appctl", "revalidator/purge")
    assert count_sent(2) == sent.result(), "packets were lost"
    return committed, sent.result()


def observers(seed, n_bundles):
    """No one sees part of a bundle, or any of one that fails."""
    rng = random.Random(int(seed))
    set_up_generation(rng, "br0")

    def commit(number, previous):
        lines = make_bundle(rng, number, previous)

        # These do nothing, but give packets the time to meet staged flows.
        lines[-60:-60] = 200 * int(os.environ["OVS_BATCH_SLICE"]) * [
            "flow delete_strict table=6"]
        fails = rng.random() < 0.4
        if fails:
            lines.insert(rng.choice([len(lines), rng.randrange(len(lines))]),
                         "flow add table=1,actions=group:99999")
        result = ofctl("bundle", "br0", "-", lines=lines)
        assert ("MSG_FAILED" in result.stderr) == fails, result.stderr
        return not fails

    committed, n_sent = observe(seed, n_bundles, commit)
    learned = ofctl("dump-aggregate", "br0", "table=9").stdout
    assert "flow_count=%d\n" % n_sent in learned, learned

    stats = show()
    assert int(stats["bundles"]) == int(n_bundles) + 1
    assert int(stats["bundles-failed"]) == int(n_bundles) + 1 - len(committed)


def restore_observers(seed, n_restores):
    """The same goes for a restore.  br2 makes the snapshots."""
    rng = random.Random(int(seed))
    set_up_generation(rng, "br0")
    set_up_generation(rng, "br2")
    run("ovs-vsctl", "--id=@t", "create", "Flow_Table", "flow_limit=1", "--",
        "set", "bridge", "br0", "flow_tables:5=@t")

    def restore(number, previous):
        fails = rng.random() < 0.3
        ofctl("bundle", "br2", "-", lines=[
            *make_bundle(rng, number, number - 1), "flow delete table=5",
            *("flow add table=5,reg0=%d,actions=drop" % n
              for n in range(1 + fails))]).check_returncode()
        run("ovs-appctl", "flow-snapshot/save", "br2", "next")
        client = start_restore("next")
        assert ("do not fit" in client.communicate()[1]) == fails
        return not client.returncode

    observe(seed, n_restores, restore)


# Interruptions.

N_FLOWS = 20_000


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


def start_restore(name):
    return subprocess.Popen(["ovs-appctl", "flow-snapshot/restore", "br0",
                             name], stdout=subprocess.DEVNULL,
                            stderr=subprocess.PIPE, text=True)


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


@contextlib.contextmanager
def awaiting_command(name):
    """Ends once the switch has logged a new request for command NAME."""
    log = Path("ovs-vswitchd.log")
    n_old = len(log.read_bytes())
    yield
    wait_until(lambda: b"received request " + name in log.read_bytes()[n_old:])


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


# Dumps.

N_LARGE_FLOWS = 6000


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
        "group_id=%d,type=all" % n for n in range(N_FLOWS)]).check_returncode()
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
