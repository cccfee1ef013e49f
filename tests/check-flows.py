# SPDX-License-Identifier: Apache-2.0
"""Usage: check-flows.py SEED N-FILES N-LINES

Compares "ovs-ofctl check-flows" with trying every packet on every flow, for
random files.  Bridge br0 confirms which flows a file leaves, and traces the
packet of each overlap."""

import collections
import functools
import ipaddress
import itertools
import json
import random
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from lib.control import Control
from lib.switch import run

IP, ARP, TCP, UDP = 0x800, 0x806, 6, 17
NEW, EST, TRK = 1, 2, 0x20
CFI = 0x1000
NET = 10 << 24
MAX_TRACES = 400

# Packets that tell apart any two matches below that some packet does.
HEADERS = [{"dl_type": ARP}] + [
    {"dl_type": IP, "nw_proto": proto, "nw_dst": dst, "tp_dst": port}
    for dst in (0, NET, NET + 1, NET + 2, NET + 3)
    for proto, ports in ((0, [0]), (TCP, range(5)), (UDP, range(5)))
    for port in ports]
PACKETS = [dict(header, in_port=port, reg0=reg, vlan_tci=tci, ct_state=state,
                conj_id=conj_id)
           for header, port, reg, tci, state, conj_id in itertools.product(
               HEADERS, (1, 2, 3), range(4), (0, CFI | 4, CFI | 5, CFI | 7),
               (0, TRK, TRK | NEW, TRK | EST), range(3))]

# For each part of a match, its spellings and their (field, value, mask)s.
PARTS = [
    {"in_port=%d" % i: [("in_port", i, 0xffff)] for i in (1, 2)},
    {"reg0=%d/%d" % (value, mask): [("reg0", value, mask)]
     for mask in (1, 2, 3) for value in range(4) if not value & ~mask},
    {"vlan_tci=%#x/%#x" % pair: [("vlan_tci", *pair)]
     for pair in ((0, CFI), (CFI, CFI), (1, 1), (0, 2), (CFI | 5, 0x1fff))},
    {"ct_state=" + text: [("ct_state", value, mask)]
     for text, value, mask in (("-trk", 0, TRK), ("+trk", TRK, TRK),
                               ("+new", NEW, NEW), ("-new", 0, NEW),
                               ("+est", EST, EST))},
    {"arp": [("dl_type", ARP, 0xffff)], "ip": [("dl_type", IP, 0xffff)],
     "tcp": [("dl_type", IP, 0xffff), ("nw_proto", TCP, 0xff)],
     "udp": [("dl_type", IP, 0xffff), ("nw_proto", UDP, 0xff)]},
]
ADDRESSES = {"nw_dst=10.0.0.%d/%d" % (host, length):
             [("nw_dst", NET + host, -1 << 32 - length & 0xffffffff)]
             for length in (30, 31, 32)
             for host in range(0, 4, 1 << 32 - length)}
PORTS = {"tp_dst=%#x/%#x" % (port, mask): [("tp_dst", port, mask)]
         for mask in (0xffff, 0xfffe, 0xfffd) for port in range(4)
         if not port & ~mask}

# Each list has the spellings of one thing to do.
ACTIONS = [["output:1", "1"], ["output:2"], ["drop"],
           ["load:1->NXM_NX_REG1[]", "set_field:1->reg1"]]


@dataclass
class Flow:
    line: int
    table: int
    priority: int
    match: frozenset
    cookie: int
    actions: object         # An index in ACTIONS, or a list of clauses.

    def __post_init__(self):
        self.packets = functools.reduce(
            int.__and__, (packets_with(*term) for term in self.match),
            (1 << len(PACKETS)) - 1)
        self.conj_id = {name: value
                        for name, value, _ in self.match}.get("conj_id", 0)

    @property
    def is_clause(self):
        return isinstance(self.actions, list)

    def matches(self, packet):
        return all(packet.get(name, 0) & mask == value
                   for name, value, mask in self.match)


@functools.cache
def packets_with(field, value, mask):
    """Returns a bit for each of PACKETS."""
    return int("".join("01"[packet.get(field, 0) & mask == value]
                       for packet in PACKETS), 2)


def random_match(rng, density, may_have_conj_id):
    words, terms = [], []

    def pick(choices, counts=True):
        words.append(rng.choice(list(choices)))
        terms.extend(choices[words[-1]] if counts else [])

    for choices in PARTS:
        if rng.random() < density:
            pick(choices)

    # A field does not count without its prerequisite.
    protocol = set(words) & set(PARTS[-1])
    if protocol != {"arp"} and rng.random() < (density if protocol else .05):
        pick(ADDRESSES, protocol)
    has_ports = protocol & {"tcp", "udp"}
    if rng.random() < (density if has_ports else .05):
        pick(PORTS, has_ports)
    if not all(word.startswith(("in_port", "reg0", "ct_")) for word in words):
        terms.append(("packet_type", 0, 0xffffffff))
    if may_have_conj_id and rng.random() < .1:
        pick({"conj_id=%d" % i: [("conj_id", i, 0xffffffff)] for i in (1, 2)})
    return words, frozenset(terms)


def random_actions(rng):
    if rng.random() < .15:
        n = rng.choice((2, 2, 2, 3))
        clauses = [(i, rng.randint(1, n), n)
                   for i in rng.sample((1, 2), rng.randint(1, 2))]
        return ",".join("conjunction(%d,%d/%d)" % c for c in clauses), clauses
    index = rng.choices(range(len(ACTIONS)), (6, 5, 1, 1))[0]
    return rng.choice(ACTIONS[index]), index


def is_within(match, outer):
    fields = {name: (value, mask) for name, value, mask in match}
    return all(name in fields and not mask & ~fields[name][1]
               and fields[name][0] & mask == value
               for name, value, mask in outer)


class File:
    """Random lines, and the flows that they leave."""

    def __init__(self, rng, n_lines, version):
        self.rng = rng
        self.version = version
        self.is_large = n_lines > 100
        self.density = .8 if self.is_large else rng.choice((.2, .4, .6))
        self.lines, self.flows, self.replaced = [], [], set()
        commands = {"add": 200 if self.is_large else 30, "delete": 1,
                    "delete_strict": 1, "modify": 1, "modify_strict": 1}
        self.past = []
        for _ in range(n_lines):
            self.add_line(*rng.choices(list(commands), commands.values()))

    def add_line(self, command):
        rng = self.rng
        line = len(self.lines) + 1
        text, actions = random_actions(rng)
        words, match = random_match(rng, self.density,
                                    not isinstance(actions, list))
        table = rng.choice((None, 0, 0, 1))
        priority = rng.choice((1, 2, 2, 2, 2, 2, 2, 3))
        if self.past and rng.random() < (.05 if command == "add" else .7):
            words, match, priority = rng.choice(self.past)
        if any(name == "conj_id" for name, _, _ in match) or (
                command != "add" and isinstance(actions, list)):
            text, actions = "drop", 2
        self.past.append((words, match, priority))

        new = Flow(line, table or 0, priority, match, rng.randrange(2),
                   actions)
        words = [*words, *([] if table is None else ["table=%d" % table])]
        if command not in ("delete", "modify"):
            words.append("priority=%d" % priority)
        else:
            new.priority = 32768

        by_cookie = command != "add" and rng.random() < .3
        if by_cookie or "delete" not in command:
            words.append("cookie=%d%s" % (new.cookie, "/1" * by_cookie))
        if "delete" not in command:
            # A dump shows the timeout, which tells the line.
            words += ["hard_timeout=%d" % (10000 + line), "actions=" + text]

        if command == "add":
            self.add(new)
        else:
            self.change(command, new, table is None, by_cookie, words)
        self.lines.append(command + " " + ",".join(words))

    def add(self, new):
        for old in self.flows:
            if ((old.table, old.priority, old.match)
                    == (new.table, new.priority, new.match)):
                self.replaced.add((old.line, new.line))
                self.flows.remove(old)
                break
        self.flows.append(new)

    def change(self, command, new, any_table, by_cookie, words):
        is_old = self.version == "OpenFlow10"
        any_table &= is_old or "delete" in command
        chosen = [f for f in self.flows
                  if (any_table or f.table == new.table)
                  and (not by_cookie or f.cookie == new.cookie)
                  and ((f.match, f.priority) == (new.match, new.priority)
                       if "strict" in command
                       else is_within(f.match, new.match))]
        if "delete" in command:
            if self.rng.random() < .2:
                words.append("out_port=1")
                chosen = [f for f in chosen if f.actions == 0]
            self.flows = [f for f in self.flows if f not in chosen]
            return

        for flow in chosen:
            flow.actions = new.actions
            if is_old and not by_cookie:
                flow.cookie = new.cookie
        if is_old and not chosen and not by_cookie:
            self.add(new)


def expected_hidden(flows):
    """Returns, for each hidden line, the highest lines that hide it."""
    result = {}
    for flow in flows:
        hiders = [f for f in flows
                  if f.priority > flow.priority and not f.is_clause
                  and flow.packets & f.packets == flow.packets]
        if hiders:
            top = max(f.priority for f in hiders)
            result[flow.line] = {f.line for f in hiders if f.priority == top}
    return result


def expected_overlaps(flows):
    takers = [f for f in flows if not f.is_clause]
    return [(max(a.line, b.line), min(a.line, b.line))
            for a, b in itertools.combinations(takers, 2)
            if (a.priority, a.conj_id) == (b.priority, b.conj_id)
            and a.actions != b.actions and a.packets & b.packets]


def expected_conjunctions(flows):
    """Returns (line, ID, what is missing)s."""
    for id_ in 1, 2:
        users = [f.line for f in flows if f.conj_id == id_]
        sets = collections.defaultdict(list)
        for flow in flows:
            for i, k, n in flow.actions if flow.is_clause else []:
                if i == id_:
                    sets[n, flow.priority].append((flow.line, k))
        if users and not sets:
            yield min(users), id_, "no clauses"
        if sets and not users:
            yield min(sets[min(sets)])[0], id_, "no flow"
        for (n, priority), parts in sets.items():
            missing = set(range(1, n + 1)) - {k for _, k in parts}
            if missing:
                yield min(parts)[0], id_, "no clause %s at priority %d" % (
                    " or ".join("%d/%d" % (k, n) for k in sorted(missing)),
                    priority)


def parse_packet(text):
    protocol, *fields = text.split(",")
    packet = {name: value for name, value, _ in PARTS[-1].get(protocol, [])}
    for name, value in (field.split("=") for field in fields):
        if name == "ct_state":
            packet[name] = sum(bit for flag, bit in (("new", NEW),
                                                     ("est", EST),
                                                     ("trk", TRK))
                               if flag in re.findall(r"(?<![-\w])\w+", value))
        elif name == "ip_dst":
            packet["nw_dst"] = int(ipaddress.ip_address(value))
        else:
            name = {"tcp_dst": "tp_dst", "udp_dst": "tp_dst"}.get(name, name)
            packet[name] = int(value, 0)
    return packet


def check_packet(finding, flows, should_trace):
    a, b = flows[finding["line"]], flows[finding["other_line"]]
    packet = parse_packet(finding["packet"])
    assert a.matches(packet) and b.matches(packet), finding

    taker = re.search(r"line (\d+) takes first", finding["message"])
    priority = flows[int(taker[1])].priority if taker else a.priority
    if should_trace:
        trace = Control().call("ofproto/trace", "br0", "%s,metadata=%d"
                               % (finding["packet"], a.table))
        hit = re.search(r"^ ?%d\. (.*)priority (\d+)" % a.table, trace, re.M)
        assert hit, (finding, trace)
        assert int(hit[2]) == priority or "conj" in trace, (finding, trace)


def check_file(rng, n_lines, counts):
    file = File(rng, n_lines, rng.choice(("OpenFlow10", "OpenFlow13")))
    Path("flows").write_text("".join(line + "\n" for line in file.lines))
    ofctl = ["ovs-ofctl", "-O", file.version, "-F", "NXM,OXM"]

    run(*ofctl, "del-flows", "br0")
    subprocess.run([*ofctl, "add-flows", "br0", "flows"], check=True,
                   stderr=subprocess.DEVNULL)
    dump = run(*ofctl, "dump-flows", "br0")
    listed = re.findall(r"hard_timeout=(\d+)", dump)
    assert (sorted(int(timeout) - 10000 for timeout in listed)
            == sorted(flow.line for flow in file.flows))
    run(*ofctl, "add-flow", "br0",
        "priority=65535,metadata=1,actions=resubmit(,1)")

    result = subprocess.run([*ofctl, "--json", "check-flows", "flows"],
                            stdout=subprocess.PIPE)
    findings = json.loads(result.stdout)
    assert result.returncode == (2 if findings else 0)
    found = collections.defaultdict(list)
    for finding in findings:
        found[finding["kind"]].append(finding)
        counts[finding["kind"]] += 1
    assert not found["syntax"], found["syntax"]

    def pairs(kind):
        return sorted((f["line"], f["other_line"]) for f in found[kind])

    hidden, overlaps, conjunctions = {}, [], []
    for table in 0, 1:
        flows = [flow for flow in file.flows if flow.table == table]
        hidden.update(expected_hidden(flows))
        overlaps += expected_overlaps(flows)
        conjunctions += expected_conjunctions(flows)

    assert pairs("replaced") == sorted(file.replaced)
    assert [line for line, _ in pairs("hidden")] == sorted(hidden), (
        {line for line, _ in pairs("hidden")} ^ set(hidden))
    assert all(other in hidden[line] for line, other in pairs("hidden"))
    assert pairs("overlap") == sorted(overlaps), (
        set(pairs("overlap")) ^ set(overlaps))
    assert len(found["conjunction"]) == len(conjunctions), conjunctions
    for line, id_, missing in conjunctions:
        start = "conjunction %d has %s" % (id_, missing)
        assert any(f["line"] == line and f["message"].startswith(start)
                   for f in found["conjunction"]), (line, start)

    by_line = {flow.line: flow for flow in file.flows}
    rng.shuffle(found["overlap"])
    for i, finding in enumerate(found["overlap"]):
        check_packet(finding, by_line, i < MAX_TRACES)


def main():
    seed, n_files, n_lines = map(int, sys.argv[1:])
    counts = collections.Counter()
    for i in range(n_files):
        print("file", i, "of seed", seed, flush=True)
        check_file(random.Random("%d %d" % (seed, i)), n_lines, counts)
    print(counts)
    assert all(counts[kind] for kind in ("replaced", "hidden", "overlap"))


main()
