# SPDX-License-Identifier: Apache-2.0
"""Usage: batch-property.py VERSION PROFILE SEED

Sends the same random Flow-Mods to br0, which batches them and has lookup
trees, and to br1, which applies them one by one and has none.  At each barrier
both must have sent the same messages and hold the same flows, with the same
ages and counters.  Unless PROFILE goes beyond it, both must also agree with
lib/model.py.

If there is a stock ovs-vswitchd (see lib/stock.py), br1 is one of its bridges.

In the "ties" profile, subtables come and go and change places, which decides
the order of a dump and the winner among flows of equal priority."""

import contextlib
import ipaddress
import random
import re
import struct
import sys
from dataclasses import replace

from lib import openflow as of
from lib import stock
from lib.model import Tables
from lib.switch import configure, run, show, wait_until

VERSION, PROFILE, SEED = int(sys.argv[1]), sys.argv[2], int(sys.argv[3])
MODELED = PROFILE in ("plain", "limit", "monitor")
# Modifying several flows by their whole cookie reorders them as they happen
# to lie in a hash table, so the other profiles compare sorted dumps.
ORDERED = PROFILE in ("plain", "evict", "ties")
TIES = PROFILE == "ties"
STOCK = stock.find()
BRIDGES = "br0", "br1"
NET = 0x0a000000
PLENS = (32, 31, 30, 29, 28) if TIES else (32, 30, 28)
PRIORITIES = (10, 20, 30) if TIES else (10, 20)
N_ADDRESSES = 2 if TIES else 20
N_TABLES = 3
LIMIT = 16
MARKER = 0x0123456789abcdef     # A cookie.

# In the "ties" profile, a round must fit in one turn of stock's main loop, 50
# messages, so that RCU does nothing in the middle of it.
ROUND_SIZES = (3, 10, 45) if TIES else (3, 30, 200)

rng = random.Random("%d %s %d" % (VERSION, PROFILE, SEED))


def is_stock(bridge):
    return STOCK and bridge == "br1"


def run_for(bridge, *words):
    return run(*(stock.PREFIX if is_stock(bridge) else ()), *words)


def tell_switches(*words):
    for bridge in BRIDGES if STOCK else BRIDGES[:1]:
        run_for(bridge, "ovs-appctl", *words)


def random_actions():
    kind = rng.choices(("output", "group", "clause", "learn"),
                       (20, 2, 2, 0.3 * (PROFILE == "learn")))[0]
    return ((kind, rng.randrange(2) + (kind != "clause")),)


def random_flow_mod():
    command = rng.choices(range(5), (40, 5, 5, 12, 30) if TIES
                          else (50, 7, 15, 3, 15))[0]
    plen = rng.choices(PLENS, None if TIES else (6, 2, 1))[0]
    host = rng.randrange(N_ADDRESSES)
    fm = of.FlowMod(
        command, NET + (host >> (32 - plen) << (32 - plen)), plen,
        table=rng.randrange(N_TABLES), priority=rng.choice(PRIORITIES),
        actions=random_actions(), cookie=rng.randrange(4),
        flags=rng.choice((0, of.SEND_FLOW_REM)),
        hard_timeout=rng.choice((0, 3000, 4000)),
        idle_timeout=rng.choice((0, 0, 5000)), importance=rng.randrange(3))

    if rng.random() < 0.03:
        fm = replace(fm, flags=fm.flags | of.CHECK_OVERLAP)
    if VERSION >= of.OF12 and rng.random() < 0.2:
        fm = replace(fm, flags=fm.flags | of.RESET_COUNTS)
    if VERSION >= of.OF11 and command != of.ADD:
        fm = replace(fm, cookie_mask=rng.choice((0, 0, 1, of.ALL_ONES)))
    if ORDERED and command == of.MODIFY:
        fm = replace(fm, cookie_mask=fm.cookie_mask & 0xff)
    if command >= of.DELETE and rng.random() < 0.2:
        fm = replace(fm, out_port=rng.randint(1, 2))
    may_name_all_tables = (VERSION == of.OF10
                           or VERSION >= of.OF12 and command >= of.DELETE)
    if may_name_all_tables and rng.random() < 0.2:
        fm = replace(fm, table=of.ALL_TABLES)
    if not MODELED and rng.random() < 0.05:
        fm = replace(fm, cookie=of.ALL_ONES)
    return fm


def anchors():
    """Flows that stay.  Without them, the order in which a table is searched
    would depend on when RCU gets around to removing an empty subtable."""
    if TIES:
        return []
    return [of.FlowMod(dst=0x0b000000, plen=plen, table=table, cookie=8,
                       priority=1000 + plen)
            for table in range(N_TABLES) for plen in PLENS]


def set_up(bridge):
    run_for(bridge, "ovs-ofctl", "-O", "OpenFlow13", "add-group", bridge,
            "group_id=1,type=all")
    if PROFILE in ("limit", "evict"):
        policy = "evict" if PROFILE == "evict" else "refuse"
        run_for(bridge, "ovs-vsctl", "--id=@t", "create", "Flow_Table",
                "flow_limit=%d" % LIMIT, "overflow_policy=" + policy,
                "--", "set", "Bridge", bridge, "flow_tables:2=@t")

    directory = stock.DIRECTORY if is_stock(bridge) else "."
    conn = of.Connection("%s/%s.mgmt" % (directory, bridge), VERSION)
    conn.enable_events()
    if PROFILE == "limit" and VERSION >= of.OF14:
        run_for(bridge, "ovs-ofctl", "-O", "OpenFlow14", "mod-table", bridge,
                2, "vacancy:20,60")
        conn.send(of.encode(VERSION, 28, struct.pack("!HHI", 9, 8, 0x18)))
    if PROFILE == "monitor":
        conn.send(of.monitor_request(VERSION))
    conn.send_flow_mods(*anchors())
    assert not [m for m in conn.barrier() if m.type == of.ERROR]
    return conn


def dump(bridge):
    return run_for(bridge, "ovs-ofctl", "-O", "OpenFlow15", "--no-names",
                   "dump-flows", bridge).splitlines()


def parse_flow(line):
    def field(name, default="0"):
        match = re.search(r"\b%s=([^, ]+)" % name, line)
        return match.group(1) if match else default

    net = ipaddress.IPv4Network(field("nw_dst"))
    return (int(field("table")), int(field("priority")),
            int(net.network_address), net.prefixlen, int(field("cookie"), 16),
            int(field("hard_timeout")), "send_flow_rem" in line,
            line.split("actions=")[1])


def describe(fm):
    kind, arg = fm.actions[0]
    return (*Tables.key(fm), fm.cookie, fm.hard_timeout,
            bool(fm.flags & of.SEND_FLOW_REM),
            "conjunction(1,%d/2)" % (arg + 1) if kind == "clause"
            else "%s:%d" % (kind, arg))


def sync(conn, removed):
    """Flow-removed messages come after an RCU grace period, at no fixed place
    among the rest, so this sets them aside."""
    messages = conn.barrier()
    removed += [m.body for m in messages if m.type == of.FLOW_REMOVED]
    return [m for m in messages if m.type != of.FLOW_REMOVED]


def encode_bundle(fms):
    """Leaves out those of FMS that search.  In stock, they may or may not see
    the subtables that their own bundle made."""
    def control(kind):
        return of.encode(VERSION, 33, struct.pack("!IHH", 1, kind, 3))

    head = struct.pack("!I2xH", 1, 3)
    return [control(0),
            *(of.encode(VERSION, 34, head + fm.encode(VERSION, xid), xid)
              for xid, fm in enumerate(fms, 1)
              if fm.command not in (of.MODIFY, of.DELETE)
              and not fm.flags & of.CHECK_OVERLAP),
            control(4)]


def await_rcu(conn, removed):
    """Returns once the flows deleted so far have left their subtables.  Until
    then, a change would race with that, even in stock."""
    marker = of.FlowMod(table=N_TABLES, cookie=MARKER, flags=of.SEND_FLOW_REM)
    conn.send_flow_mods(marker, replace(marker, command=of.DELETE_STRICT))
    assert not sync(conn, removed)
    while not (found := [body for body in removed
                         if MARKER.to_bytes(8, "big") in body]):
        removed.append(conn.receive().body)
    removed.remove(*found)


def main():
    tell_switches("time/stop")
    configure("br1", size=1)
    for bridge, mode in zip(BRIDGES, ("always", "never")):
        run("ovs-vsctl", "set", "bridge", bridge,
            "other_config:lookup-tree=" + mode)
    conns = [set_up(bridge) for bridge in BRIDGES]
    model = Tables(VERSION, {1}, {2: LIMIT} if PROFILE == "limit" else {})
    for fm in anchors():
        model.apply(fm)

    removed = [], []
    n_errors = n_others = 0

    def same_removals():
        for conn, bodies in zip(conns, removed):
            assert not sync(conn, bodies)
        return (sorted(removed[0]) == sorted(removed[1])
                and (not MODELED or len(removed[0]) == len(model.removed)))

    for _ in range(60 if TIES else 25):
        if PROFILE == "learn" and rng.random() < 0.5:
            # Consolidation resumes once no flow deletes what it learned.
            for conn in conns:
                conn.send_flow_mods(*(
                    of.FlowMod(of.DELETE, NET, 8, table)
                    for table in range(N_TABLES)))
        configure("br0", size=rng.choice((2, 7, 50, 1000)),
                  time=rng.choice((0, 100000)))
        fms = [random_flow_mod() for _ in range(rng.choice(ROUND_SIZES))]
        packets = [of.packet_out(VERSION, NET + rng.randrange(N_ADDRESSES),
                                 rng.randrange(N_TABLES)) for _ in range(20)]

        messages = [fm.encode(VERSION, xid) for xid, fm in enumerate(fms, 1)]
        if TIES:
            if VERSION >= of.OF14 and rng.random() < 0.3:
                messages = encode_bundle(fms)

            # This barrier keeps a batch from waiting for a later turn.
            messages.append(of.encode(VERSION,
                                      18 if VERSION == of.OF10 else 20))

        replies = []
        for conn, bodies in zip(conns, removed):
            conn.send(*messages)
            early = []
            if TIES:
                early = sync(conn, bodies)
                await_rcu(conn, bodies)
            conn.send(*packets)
            replies.append(early + sync(conn, bodies))
        assert replies[0] == replies[1], replies

        dumps = [[line for line in dump(b) if "cookie" in line]
                 for b in BRIDGES]
        if not ORDERED:
            dumps = [sorted(lines) for lines in dumps]
        assert dumps[0] == dumps[1], set(dumps[0]) ^ set(dumps[1]) or dumps

        errors = [m.xid for m in replies[0] if m.type == of.ERROR]
        n_errors += len(errors)
        n_others += len(replies[0]) - len(errors)
        if MODELED:
            assert errors == [xid for xid, fm in enumerate(fms, 1)
                              if not model.apply(fm)]
            assert (set(map(parse_flow, dumps[0]))
                    == set(map(describe, model.flows.values())))

            # Only the model can tell when the last flow-removed message has
            # come.  One that straddled the warp would give another duration.
            wait_until(same_removals)
            tell_switches("time/warp", 1000)

    wait_until(same_removals)
    assert n_errors and removed[0]
    if PROFILE == "monitor" or (PROFILE == "limit" and VERSION >= of.OF14):
        assert n_others
    if PROFILE != "monitor":
        assert show("br0")["consolidated"]
    assert not show("br1")["consolidated"]


with stock.start(STOCK, "br1") if STOCK else contextlib.nullcontext():
    main()
