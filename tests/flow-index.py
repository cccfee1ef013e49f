# SPDX-License-Identifier: Apache-2.0
"""Usage: flow-index.py SEED

Changes and dumps br0's flows at random, by masked cookies, ports and groups.
Each dump must list what a scan of a model finds, in the same order."""

import random
import re
import subprocess
import sys
from typing import NamedTuple

from lib.switch import run, wait_until

OFCTL = "ovs-ofctl", "-O", "OpenFlow14", "--no-names"
N_TABLES = 3
PLENS = 32, 31, 30
N_VALUES = 12                   # Of ports, and of groups.
RESERVED = 1 << 20              # The cookie of flows that the model lacks.
MASKS = tuple(mask | RESERVED for mask in (
    0xf, 0xf0, 0x33, 0xff << 32, 1 << 63 | 7, 2**64 - 2))

rng = random.Random(int(sys.argv[1]))


class Flow(NamedTuple):
    table: int
    plen: int
    net: int
    cookie: int
    outputs: frozenset          # Of filters, such as "out_port=1".

    def match(self):
        return "table=%d,ip,nw_dst=10.%d.%d.0/%d" % (
            self.table, *divmod(self.net, 256), self.plen)


# By table, length and network, oldest first.
flows = {}


def put(flow):
    flows.pop(flow[:3], None)
    flows[flow[:3]] = flow


def random_actions():
    """Returns their text, and the filters that they pass."""
    a, b = (rng.randint(1, N_VALUES) for _ in range(2))
    text, *outputs = rng.choice([
        ("drop",),
        (f"output:{a}", f"out_port={a}"),
        (f"output:{a},output:{b},output:{a}",
         f"out_port={a}", f"out_port={b}"),
        (f"clone(output:{a}),group:{b}", f"out_port={a}", f"out_group={b}"),
        (f"write_actions(group:{a})", f"out_group={a}"),
        ("controller(id=1)", "out_port=controller")])
    return text, frozenset(outputs)


def add():
    text, outputs = random_actions()
    cookie = rng.getrandbits(8) | rng.choice((0, 1 << 32, 2 << 32, 1 << 63))
    flow = Flow(rng.randrange(N_TABLES), rng.choice(PLENS),
                rng.randrange(1, 400), cookie, outputs)
    put(flow)
    return f"add {flow.match()},cookie={cookie},priority=1,actions={text}"


def select(any_filter=True, any_table=True):
    """Returns random criteria, and their flows in stock's order."""
    model = rng.choice(list(flows.values()))
    outputs = sorted(model.outputs) if any_filter else []
    outputs = rng.sample(outputs, min(len(outputs), rng.randrange(2)))
    mask = rng.choice(MASKS + (0,) * 6 * len(outputs))
    table = None if any_table and rng.random() < 0.5 else model.table
    plen = rng.choice((0, 0, 0, 16))

    words = [f"cookie={model.cookie}/{mask}", *outputs]
    words += [f"table={table}"] * (table is not None)
    words += ["ip,nw_dst=10.%d.0.0/16" % (model.net >> 8)] * bool(plen)
    return ",".join(words), sorted(
        (flow for flow in flows.values()
         if not (flow.cookie ^ model.cookie) & mask
         and flow.outputs.issuperset(outputs)
         and table in (None, flow.table)
         and (not plen or flow.net >> 8 == model.net >> 8)),
        key=lambda flow: (flow.table, -flow.plen))


def modify():
    criteria, selected = select(any_filter=False, any_table=False)
    text, outputs = random_actions()
    for flow in selected:
        put(flow._replace(outputs=outputs))
    return f"modify {criteria},actions={text}"


def delete():
    criteria, selected = select()
    for flow in selected:
        del flows[flow[:3]]
    return "delete " + criteria


def send(lines, *options):
    return not subprocess.run(
        [*OFCTL, *options, "add-flows", "br0", "-"], text=True,
        input="\n".join(lines), stderr=subprocess.DEVNULL).returncode


def check(criteria, expected):
    listed = [
        (int(table), int(plen or 32), int(high) * 256 + int(low))
        for table, high, low, plen in re.findall(
            r"table=(\d+).*nw_dst=10\.(\d+)\.(\d+)\.0/?(\d*)",
            run(*OFCTL, "dump-flows", "br0", criteria))]
    assert listed == [flow[:3] for flow in expected], criteria


def counter(name):
    return int(run("ovs-appctl", "coverage/read-counter",
                   "flow_index_" + name))


def expire_index():
    run("ovs-appctl", "time/warp", 61_000)
    wait_until(lambda: counter("drop") == counter("build"))


def main():
    global flows

    for group in range(1, N_VALUES + 1):
        run(*OFCTL, "add-group", "br0", f"group_id={group},type=all")

    # These fix the order of the subtables.  No filter selects them.
    anchors = [f"add table={table},priority={plen},cookie={RESERVED},"
               f"ip,nw_dst=11.0.0.0/{plen},actions=drop"
               for table in range(N_TABLES) for plen in PLENS]
    assert send([add() for _ in range(1000)] + anchors)
    assert not counter("build")

    for n in range(20):
        before = dict(flows)
        lines = []
        for command in rng.choices((modify, delete), k=rng.choice((1, 30))):
            lines += [add() for _ in range(60)]
            lines.append(command())

        if n % 4 == 3:
            assert not send(lines + ["add actions=group:99"], "--bundle")
            flows = before
        else:
            assert send(lines, *rng.choice(([], ["--bundle"])))

        if n % 7 == 6:
            expire_index()
        for _ in range(5):
            check(*select())
        check("", sorted(flows.values(), key=lambda f: (f.table, -f.plen)))

    assert counter("search") > 100
    expire_index()


main()
