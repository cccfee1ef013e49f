# SPDX-License-Identifier: Apache-2.0
"""Usage: netupdate-drain.py NAME

Drains parts of a generated network of 40 switches.  Port N of a switch leads
to sN.  The shortest ways are checked by Floyd and Warshall's algorithm."""

import collections
import itertools
import json
import math
import os
import random
import subprocess
import sys
from pathlib import Path

from lib import frames, relay
from lib.switch import run, wait_until
from netupdate_wires import Wires

SWITCHES = range(1, 41)
LOST, HOST = 98, 99

rng = random.Random(os.environ.get("OVS_BATCH_SEED", "1"))


def generate(n_in_ring, n_links):
    """Returns links, as sets.  The switches off the ring have just one."""
    ring = rng.sample(SWITCHES, n_in_ring)
    links = {frozenset(pair) for pair in zip(ring, ring[1:] + ring)}
    links |= {frozenset((s, rng.choice(ring)))
              for s in SWITCHES if s not in ring}
    while len(links) < n_links:
        links.add(frozenset(rng.sample(ring, 2)))
    return links


def ports_of(links):
    return sorted(port for link in links
                  for port in itertools.permutations(link))


def add_bridges(links, how):
    words = []
    for s in SWITCHES:
        words += (f"-- add-br s{s} -- set bridge s{s} datapath-type=dummy "
                  "fail-mode=secure other_config:flow-batch-barrier=datapath"
                  ).split()
    for s, p in (*ports_of(links), *itertools.product(SWITCHES, (LOST, HOST))):
        words += (f"-- add-port s{s} p{s}-{p} -- set interface p{s}-{p} "
                  f"ofport_request={p} type=dummy " + how.format(s, p)).split()
    run("ovs-vsctl", *words)


def distances(links):
    d = {a: {b: 0 if a == b else 1 if {a, b} in links else math.inf
             for b in SWITCHES} for a in SWITCHES}
    for k, a, b in itertools.product(SWITCHES, repeat=3):
        d[a][b] = min(d[a][b], d[a][k] + d[k][b])
    return d


def links_of(route):
    return {frozenset(pair) for pair in zip(route, route[1:])}


def make_routes(links, n):
    """Returns N shortest routes, each by the address of its packets."""
    d, routes = distances(links), {}
    for i in range(n):
        first, last = rng.sample(SWITCHES, 2)
        route = [first]
        while (s := route[-1]) != last:
            route.append(rng.choice([t for t in SWITCHES if d[s][t] == 1
                                     and d[t][last] < d[s][last]]))
        routes[f"10.1.{i >> 8}.{i & 255}"] = tuple(route)
    return routes


def write(links, routes, bindings=""):
    def hops(route):
        ports = HOST, *route, HOST
        return ",".join(f"{ports[i]}:s{s}:{ports[i + 2]}"
                        for i, s in enumerate(route))

    Path("network").write_text(
        bindings
        + "".join(f"link s{a}:{b} s{b}:{a}\n" for a, b in ports_of(links))
        + "".join(f"path app=a hops={hops(route)} udp,nw_dst={dst}\n"
                  for dst, route in routes.items()))
    return "network"


def recorded():
    paths = json.loads(run("ovs-netupdate", "show", "--format=json"))["paths"]
    return {path["match"].split("=")[1]:
            tuple(int(hop["switch"][1:]) for hop in path["hops"])
            for path in paths}


def is_shortest(route, old, links, d):
    return ((route[0], route[-1]) == (old[0], old[-1])
            and links_of(route) <= links
            and len(route) - 1 == d[route[0]][route[-1]])


def set_link(link, state):
    for a, b in itertools.permutations(link):
        run("ovs-ofctl", "mod-port", f"s{a}", b, state)
    for a, b in itertools.permutations(link):
        wait_until(lambda: (state == "down") == ("_DOWN" in run(
            "ovs-ofctl", "-OOpenFlow15", "dump-ports-desc", f"s{a}", b)))


def traffic():
    """The busiest link is drained, cut, mended and undrained, while packets
    flow on every path."""
    links = generate(40, 60)
    add_bridges(links, "options:pstream=punix:p{}-{}.wire")
    home = make_routes(links, 120)
    link, n_crossing = collections.Counter(
        link for route in home.values() for link in links_of(route)
    ).most_common(1)[0]
    crossing = [dst for dst in home if link in links_of(home[dst])]
    name = "s%d:%d" % tuple(link)

    # Every other packet is on a path that moves.
    frame = {dst: frames.Packet(dst=dst).encode() for dst in home}
    packets = (((home[dst][0], HOST), frame[dst]) for pair in zip(
        itertools.cycle(crossing), itertools.cycle(home)) for dst in pair)
    net = Wires({(a, b): (b, a) for a, b in ports_of(links)},
                [(s, HOST) for s in SWITCHES], LOST, packets, "p%d-%d.wire")
    net.netupdate("apply", write(links, home, net.relay.bindings),
                  traffic=False)
    net.flow(2 * len(home))

    output = net.netupdate("--max-extra=40", "drain", name)
    assert output.startswith(f"{n_crossing} moved, 0 stranded"), output
    assert "in 1 round" not in output
    net.cut = set(ports_of([link]))
    set_link(link, "down")
    net.flow(2 * len(home))
    net.netupdate("verify")

    away, d = recorded(), distances(links - {link})
    for dst, route in away.items():
        assert (is_shortest(route, home[dst], links - {link}, d)
                if dst in crossing else route == home[dst]), route

    set_link(link, "up")
    net.cut.clear()
    output = net.netupdate("undrain", name)
    assert output.startswith(f"{n_crossing} moved back, 0 stranded"), output
    net.flow(2 * len(home))
    net.finish()
    assert recorded() == home
    net.netupdate("verify", traffic=False)

    # Each packet arrived unchanged, by the whole of one of its two routes.
    assert {(sent, fate) for _, sent, fate in net.outcomes} == {
        (frame[dst], route) for dst in home
        for route in (home[dst], away[dst])}, net.outcomes
    print(f"{n_crossing} of {len(home)} paths moved; all of "
          f"{net.outcomes.total()} packets arrived", file=sys.stderr)

    # Without a drain, the same cut must show.
    net.cut = set(ports_of([link]))
    assert "lost" in net.finish()


def shortest():
    """Random drains and undrains, some of them with little room."""
    links = generate(34, 56)
    add_bridges(links, "")
    home = make_routes(links, 200)
    appctl = relay.Control()
    drained, seen = [], set()

    def netupdate(*args):
        done = subprocess.run(["ovs-netupdate", "--drain=0", "--timeout=600",
                               *args], text=True, stdout=subprocess.PIPE)
        *lines, summary = done.stdout.splitlines()
        assert done.returncode == bool(lines), done
        assert f" {len(lines)} stranded" in summary, done
        return {line.split("=")[-1]: line.split(":")[0] for line in lines}

    def name(place):
        return ",".join(f"s{s}" for s in place)

    def crosses(route, place):
        return place in links_of(route) or place in ({s} for s in route)

    def remaining(route, full=()):
        """The ends of a route cannot be avoided, even if they are drained."""
        shut = {s for s in SWITCHES if {s} in drained} - {route[0], route[-1]}
        shut |= set(full) - {route[0]}
        return {link for link in links - set(drained) if not link & shut}

    def count(routes):
        return collections.Counter(itertools.chain(*routes.values()))

    def check_drain(place, is_tight):
        old = recorded()
        limits = {s: count(old)[s] + rng.randint(1, 4)
                  for s in SWITCHES if is_tight}
        drained.append(place)
        stranded = netupdate("drain", name(place), *(
            f"--max-entries=s{s}:{n}" for s, n in limits.items()))
        new, cache = recorded(), {}
        loads = count(new)
        full = [s for s in limits if loads[s] == limits[s]]
        assert all(loads[s] <= limits[s] for s in limits)

        def d(usable):
            if (key := frozenset(usable)) not in cache:
                cache[key] = distances(usable)
            return cache[key]

        for dst, route in old.items():
            first, last = route[0], route[-1]
            usable = remaining(route)
            if not crosses(route, place):
                fate = None
            elif place in ({first}, {last}):
                fate = "starts or ends there"
            elif d(usable)[first][last] == math.inf:
                fate = "no other way"
            elif dst in stranded:
                fate = "no other way with room"
                assert d(remaining(route, full))[first][last] == math.inf
            elif is_shortest(new[dst], route, usable, d(usable)):
                seen.add("shortest")
                continue
            else:
                assert is_tight and links_of(new[dst]) <= usable
                seen.add("longer")
                continue
            assert stranded.get(dst) == fate and new[dst] == route, dst
            seen.add(fate)

    def check_undrain(place):
        old = recorded()
        drained.remove(place)
        assert not netupdate("undrain", name(place))
        for dst, route in recorded().items():
            is_clear = links_of(home[dst]) <= remaining(home[dst])
            assert route == (home[dst] if is_clear else old[dst]), dst

    run("ovs-netupdate", "--timeout=600", "apply", write(links, home))
    degree = collections.Counter(itertools.chain(*links))
    places = [*map(frozenset, rng.sample(ports_of(links), 6)),
              *(frozenset([s]) for s, _ in count(home).most_common(2)),
              next(link for link in links
                   if min(degree[s] for s in link) == 1)]
    rng.shuffle(places)
    for i, place in enumerate(dict.fromkeys(places)):
        check_drain(place, is_tight=len(place) == 1 or i % 3 == 2)
        if len(drained) > 2:
            check_undrain(rng.choice(drained))
    while drained:
        check_undrain(drained[0])

    assert recorded() == home
    assert "away" not in run("ovs-netupdate", "show")
    run("ovs-netupdate", "--timeout=600", "verify")
    assert count(home) == collections.Counter({
        s: appctl("bridge/dump-flows", f"s{s}").count("in_port=")
        for s in SWITCHES})
    assert len(seen) == 6, seen


globals()[sys.argv[1]]()
