# SPDX-License-Identifier: Apache-2.0
"""Usage: offline.py SEED

Checks "ovs-cab buckets" and "ovs-cab simulate" by brute force, in a field
space that is small enough: four bits of each of three fields."""

import collections
import itertools
import json
import random
import re
import sys
from ipaddress import IPv4Network
from pathlib import Path

from lib.switch import run

rng = random.Random(int(sys.argv[1]))
POINTS = list(itertools.product(range(16), repeat=3))


def random_box():
    widths = (rng.choice((1, 2, 4, 8, 16)) for _ in range(3))
    return [range(start := rng.randrange(0, 16, width), start + width)
            for width in widths]


def format_box(box):
    src, dst = (f"{r.start << 4}.0.0.0/{5 - len(r).bit_length()}"
                for r in box[:2])
    return (f"udp,nw_src={src},nw_dst={dst},"
            f"udp_dst={box[2].start << 12}/{16 - len(box[2]) << 12}")


def parse_points(match):
    """Returns the UDP packets in MATCH."""
    words = dict(word.partition("=")[::2] for word in match.split(","))
    if not words.keys() & {"udp", "any"} and match != "ip":
        return []
    sides = []
    for field in ("nw_src", "nw_dst"):
        net = IPv4Network(words.get(field, "0.0.0.0/0"))
        sides.append((int(net.network_address) >> 28, int(net.netmask) >> 28))
    sides.append([int(n, 0) >> 12
                  for n in words.get("tp_dst", "0/0").split("/")])
    return list(itertools.product(*(
        [x for x in range(16) if x & mask == value] for value, mask in sides)))


def check_buckets(size, *options):
    """Returns each point's bucket and rules."""
    *lines, summary = run("ovs-cab", "buckets", "--list", "policy",
                          f"--bucket-size={size}", *options).splitlines()
    assert f" {len(lines)} buckets" in summary

    bucket_of = {}
    for line in lines:
        match, numbers = re.fullmatch(r"(\S+) lines=(.*)", line).groups()
        rules = [int(n) - 1 for n in re.findall(r"\d+", numbers)]
        points = set(parse_points(match))
        assert len(rules) <= size, line
        assert not points & bucket_of.keys(), line
        assert {winner[p] for p in points} - {None} <= set(rules), line

        parts = [members[rule] & points for rule in rules]
        assert all(parts), line
        assert not any(b <= a for a, b in itertools.combinations(parts, 2))
        bucket_of.update(dict.fromkeys(points, (match, frozenset(rules))))
    assert len(bucket_of) == len(POINTS)
    return bucket_of


def lru_misses(capacity, wants, is_entry=True):
    """WANTS has a key and a set of rules for each packet."""
    cache, misses = collections.OrderedDict(), 0
    for key, rules in wants:
        misses += (key not in cache if is_entry
                   else not any(key in held for held in cache.values()))
        if key is not None and is_entry + len(rules) <= capacity:
            cache[key] = rules
            cache.move_to_end(key)
            while (len(cache) * is_entry + len(set().union(*cache.values()))
                   > capacity):
                cache.popitem(last=False)
    return misses


def dependents(rule):
    found = set() if rule is None else {rule}
    for other in reversed(range(rule or 0)):
        if any(members[other] & members[r] for r in found):
            found.add(other)
    return found


def check_simulation(bucket_of):
    hot = rng.sample(POINTS, 40)
    trace = [rng.choice(rng.choice((hot, hot, POINTS))) for _ in range(500)]
    Path("trace").write_text("".join(
        f"{i} udp,ip_src={s << 4}.0.0.1,ip_dst={d << 4}.0.0.1,"
        f"udp_dst={p << 12}\n" for i, (s, d, p) in enumerate(trace)))

    def simulate(*options):
        report = json.loads(run("ovs-cab", "simulate", "--json", "policy",
                                "trace", "--idle-timeout=0", *options))
        assert report["flows"] == len(set(trace))
        return {row["scheme"]: row for row in report["results"]}

    rows = simulate("--capacity=25", "--exact-capacity=30", "--bucket-size=5")
    assert rows["cab"]["misses"] == lru_misses(25, map(bucket_of.get, trace))
    assert rows["cem"]["misses"] == lru_misses(30, ((p, ()) for p in trace))
    assert rows["cdr"]["misses"] == lru_misses(
        25, ((winner[p], dependents(winner[p])) for p in trace), False)
    assert max(rows[s]["peak_entries"] for s in ("cab", "cmr", "cdr")) <= 25

    # A micro-rule serves more than one flow, and never two rules.
    cmr = simulate("--capacity=1000", "--schemes=cmr")["cmr"]
    assert len(set(map(winner.get, trace))) <= cmr["misses"] < len(set(trace))


for _ in range(4):
    boxes = [random_box() for _ in range(40)]
    members = [set(itertools.product(*box)) for box in boxes]
    winner = {p: next((i for i, m in enumerate(members) if p in m), None)
              for p in POINTS}
    Path("policy").write_text("".join(
        f"priority={1000 - i},{format_box(box)},actions=drop\n"
        for i, box in enumerate(boxes)))

    check_buckets(rng.randint(1, 20), f"--cut-dimensions={rng.randint(1, 4)}",
                  f"--balance={rng.uniform(0, 3)}")
    check_simulation(check_buckets(5))
