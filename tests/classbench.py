# SPDX-License-Identifier: Apache-2.0
"""Usage: classbench.py CHECK SEED

Checks ovs-classbench against a plain reading of random filters: the first one
whose ranges hold a packet wins."""

import collections
import random
import re
import socket
import statistics
import struct
import subprocess
import sys
from ipaddress import IPv4Address
from pathlib import Path

from lib.switch import run

ICMP, TCP, UDP, GRE, SCTP = 1, 6, 17, 47, 132
WITH_PORTS = TCP, UDP, SCTP
ALL_PORTS = range(65536)

rng = random.Random(int(sys.argv[2]))
Filter = collections.namedtuple(
    "Filter", "src dst sport dport proto flags flags_mask")
Packet = collections.namedtuple("Packet", "src dst sport dport proto flags")


def random_prefix(lengths):
    size = 1 << 32 - rng.choice(lengths)
    address = 10 << 24 | rng.getrandbits(3) << 20 | rng.getrandbits(3)
    return range(address // size * size, (address // size + 1) * size)


def random_ports():
    low = rng.choice((0, 1, 80, 1023, 1024, rng.randrange(65536)))
    high = min(65535, low + rng.choice((0, 0, 1, 9, 300, 65535)))
    return rng.choice((ALL_PORTS, range(low, high + 1)))


def random_filter(lengths=(0, 8, 10, 12, 12, 30, 31, 32, 32)):
    proto = rng.choice((None, ICMP, TCP, TCP, UDP, GRE, SCTP))
    ports = [ALL_PORTS if proto in (ICMP, GRE) else random_ports()
             for _ in range(2)]
    flags = {TCP: [(0, 0), (0x200, 0x1200), (0x1000, 0x1000)],
             ICMP: [(0, 0), (0x800, 0xff00), (0x303, 0xffff)]}
    return Filter(random_prefix(lengths), random_prefix(lengths), *ports,
                  proto, *rng.choice(flags.get(proto, [(0, 0)])))


def overlapping_filters():
    """Wide filters tend to come late, or one would hide all the others."""
    return sorted((random_filter() for _ in range(200)), key=lambda f:
                  (len(f.src) * len(f.dst)).bit_length() + rng.randrange(30))


def save(filters):
    with open("filters", "w") as file:
        for f in filters:
            print(*("%s%s/%d" % (at, IPv4Address(r[0]),
                                 33 - len(r).bit_length())
                    for at, r in (("@", f.src), ("", f.dst))),
                  *("%d : %d" % (r[0], r[-1]) for r in (f.sport, f.dport)),
                  "0x%02x/0xFF" % f.proto if f.proto else "0x00/0x00",
                  "0x%04x/0x%04x" % f[-2:] if f.flags_mask else "",
                  sep="\t", file=file)


def matches(f, p):
    return (p.src in f.src and p.dst in f.dst and f.proto in (None, p.proto)
            and p.flags & f.flags_mask == f.flags
            and (p.sport in f.sport and p.dport in f.dport
                 if p.proto in WITH_PORTS
                 else f.sport == f.dport == ALL_PORTS))


def near(f):
    """Returns a packet at the edges of F, or just beyond one of them."""
    values = [rng.choice((r[0], r[-1], rng.choice(r))) for r in f[:4]]
    i = rng.randrange(8)
    if i < 4:
        values[i] = (rng.choice((f[i][0] - 1, f[i][-1] + 1))
                     % (1 << (32 if i < 2 else 16)))
    return Packet(*values, f.proto or rng.choice((ICMP, GRE, *WITH_PORTS)),
                  rng.choice((f.flags, f.flags, 0x1200, 0x300)))


def frame(p):
    l4 = (struct.pack("!H18x", p.flags) if p.proto == ICMP else
          struct.pack("!HH8xH6x", p.sport, p.dport, 0x5000 | p.flags >> 8))
    return struct.pack("!12xHHH4xBB2xII", 0x800, 0x4500, 40, 64, p.proto,
                       p.src, p.dst) + l4


def trace(*options, command="trace"):
    """Returns the times and packets of a trace, without upstream's parser."""
    times, packets = [], []
    for line in run("ovs-classbench", command, "filters",
                    *options).splitlines():
        time, name, *fields = re.split("[ ,]", line)
        get = collections.defaultdict(
            lambda: "0", (field.split("=") for field in fields)).__getitem__
        flags = int(get("icmp_type")) << 8 | int(get("icmp_code"))
        flags |= ("syn" in get("tcp_flags")) << 9
        flags |= ("ack" in get("tcp_flags")) << 12
        times.append(float(time))
        packets.append(Packet(
            *(int.from_bytes(socket.inet_aton(get(key)), "big")
              for key in ("ip_src", "ip_dst")),
            *(int(get(name + end)) if name != "ip" else 0
              for end in ("_src", "_dst")),
            dict(icmp=ICMP, tcp=TCP, udp=UDP, sctp=SCTP).get(
                name, int(get("nw_proto"))), flags))
    return times, packets


def check_switch(filters, probes):
    """Each cookie must count the packets near PROBES that its filter wins."""
    packets = [near(rng.choice(probes)) for _ in range(1500)]
    numbered = [(i, f) for i, f in enumerate(filters, 1) if f.src[0] >> 28 < 8]
    expected = collections.Counter(
        next((i for i, f in numbered if matches(f, p)), 0) for p in packets)
    del expected[0]
    assert len(expected) > 30

    save(filters)
    Path("flows").write_text(
        run("ovs-classbench", "convert", "--actions=drop", "filters"))
    run("ovs-ofctl", "add-flows", "br0", "flows")

    # A dummy port drops packets if more than 100 are waiting.
    for i in range(0, len(packets), 100):
        run("ovs-appctl", "netdev-dummy/receive", "p1",
            *(frame(p).hex() for p in packets[i:i + 100]))
        assert any(f"rx pkts={i + 100}," in run("ovs-ofctl", "dump-ports",
                                                "br0", 1) for _ in range(200))

    run("ovs-appctl", "revalidator/purge")
    found = collections.Counter()
    for cookie, n in re.findall(r"cookie=(\w+),.* n_packets=([1-9]\d*)",
                                run("ovs-ofctl", "dump-flows", "br0")):
        found[int(cookie, 16)] += int(n)
    assert found == expected, (found - expected, expected - found)


def first_match():
    filters = overlapping_filters()
    filters += rng.sample(filters, 10)
    check_switch(filters, filters)


def shared_priorities():
    """Mixes the filters with many that no packet comes near."""
    probes = overlapping_filters()
    filters = [Filter(range(i, i + 1), range(1 << 32), ALL_PORTS, ALL_PORTS,
                      None, 0, 0) for i in range(1 << 31, (1 << 31) + 66_000)]
    for i, f in enumerate(probes):
        filters.insert(i * 331, f)
    check_switch(filters, probes)


def within_rules():
    filters = [random_filter((12, 30, 32)) for _ in range(40)]
    save(filters)
    for locality in 0, 1:
        _, packets = trace("--packets=3000", "--rate=10",
                           f"--locality={locality}")
        hits = [{f for f in filters if matches(f, p)} for p in packets]
        assert all(hits)
        assert locality or set.union(*hits) == set(filters)


def locality():
    def blocks(packets):
        return collections.Counter((p.src >> 8, p.dst >> 8) for p in packets)

    def hottest(packets):
        return dict(blocks(packets).most_common(8))

    save(Filter(*(range(a, a + (1 << 16)) for a in (i << 16, ~i % 999 << 16)),
                ALL_PORTS, ALL_PORTS, None, 0, 0) for i in range(500))
    for x in 0, 0.5, 1:
        _, packets = trace("--flows=5000", "--drift=0", f"--locality={x}")
        assert abs(sum(hottest(packets).values()) / 5000 - x) < 0.04
        assert len({p[:2] for p in packets}) > 4800
        assert x or len({p.src >> 16 for p in packets}) > 490

    # Over 100 s, blocks stay for a while, then mostly go somewhere close.
    _, packets = trace("--flows=20000", "--rate=200", "--locality=1")
    seconds = [hottest(packets[i:i + 200]).keys()
               for i in range(0, 20000, 200)]
    assert 6 < statistics.mean(len(a & b)
                               for a, b in zip(seconds, seconds[1:])) < 8
    visited = set().union(*seconds)
    assert len(visited) > 40
    assert len({src >> 8 for src, _ in visited}) < len(visited) / 2


def timing():
    save([Filter(*[range(1 << 32)] * 2, ALL_PORTS, ALL_PORTS, None, 0, 0)])
    times, packets = trace("--flows=4000", "--rate=1000", "--flow-packets=3",
                           "--packet-gap=50")
    assert times == sorted(times)

    flows = collections.defaultdict(list)
    for time, packet in zip(times, packets):
        flows[packet].append(time)
    assert [len(flow) for flow in flows.values()] == [3] * 4000

    # An exponential distribution's deviation equals its mean.
    starts = [flow[0] for flow in flows.values()]
    for mean, gaps in ((0.001, [b - a for a, b in zip(starts, starts[1:])]),
                       (0.05, [c - b for _, b, c in flows.values()])):
        for measure in statistics.mean, statistics.stdev:
            assert 0.9 < measure(gaps) / mean < 1.1


def save_capture():
    """Returns the times, sizes and packets of clients in a few subnets."""
    def host():
        return int.from_bytes(bytes(rng.randrange(n) for n in (2, 2, 3, 9)),
                              "big")

    pairs = [(host(), host()) for _ in range(300)]
    flows = [Packet(*rng.choice(pairs), rng.randrange(1024, 65536),
                    rng.choice((53, 80)), rng.choice((TCP, UDP)), 0)
             for _ in range(900)]
    packets = rng.choices(flows, [1 / i for i in range(1, 901)], k=6000)
    times = sorted(rng.randrange(10**8) for _ in packets)
    sizes = [rng.choice((60, 576, 1514, 70_000)) for _ in packets]
    Path("capture").write_bytes(
        struct.pack("<IHH8xII", 0xa1b2c3d4, 2, 4, 54, 1) + b"".join(
            struct.pack("<4I", *divmod(time, 10**6), 54, size)
            + frame(p._replace(flags=rng.choice((0x200, 0x1000))))
            for time, size, p in zip(times, sizes, packets)))
    return times, sizes, packets


def mapping():
    times, sizes, before = save_capture()

    def map_onto(filters):
        default = Filter(*[range(1 << 32)] * 2, ALL_PORTS, ALL_PORTS, None,
                         0, 0)
        save(filters + [default])
        new_times, after = trace("capture", command="map")
        assert [round(time * 10**6) for time in new_times] == times
        assert all(any(matches(f, p) for f in filters) for p in set(after))

        # One flow for one flow, so each keeps its packets and its times.
        flows = {(old[:5], new) for old, new in zip(before, after)}
        assert (len(flows) == len({old for old, _ in flows})
                == len({new if new.proto == ICMP else new[:5]
                        for _, new in flows}))
        return after

    # Narrow filters push some flows from their neighbors, but merge none.
    map_onto([random_filter((12, 30, 32)) for _ in range(200)])

    # With room, flows share a pair of prefixes just if they did before.
    after = map_onto([Filter(*[range(1 << 32)] * 2, ALL_PORTS,
                             range(i * 100, i * 100 + 9), TCP, 0, 0)
                      for i in range(50)])
    for shift in 24, 16, 8, 0:
        groups = {tuple((p.src >> shift, p.dst >> shift) for p in pair)
                  for pair in zip(before, after)}
        assert len(groups) == len(dict(groups)) == len({n for _, n in groups})
    services = {((p.src, p.dst, p.proto, p.dport), new.dport)
                for p, new in zip(before, after)}
    assert len(services) == len(dict(services))
    assert len({p.dport // 100 for p in after}) > 45

    data = subprocess.check_output(["ovs-classbench", "map", "--format=pcap",
                                    "filters", "capture"])
    assert list(struct.iter_unpack("<12xI54x", data[24:])) == list(zip(sizes))
    assert ([n for n, in struct.iter_unpack("!32xH36x", data[24:])]
            == [min(size, 65535) - 14 for size in sizes])


globals()[sys.argv[1]]()
