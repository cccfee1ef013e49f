# SPDX-License-Identifier: Apache-2.0
"""Usage: observers.py bundles|restores SEED N

Packets, dumps, monitors and snapshots watch N changes, and must see each whole
or not at all.  Each generation of tables 1 and 2 has a cookie of its own.  A
packet gets to table 3 only if all that it meets is of one generation."""

import concurrent.futures
import itertools
import os
import random
import re
import struct
import sys
import threading

from harness import connect, count_sent, ofctl, start_restore
from lib import openflow as of
from lib.switch import run, show
from monitor import Monitor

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


def bundles(seed, n_bundles):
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


def restores(seed, n_restores):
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


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
