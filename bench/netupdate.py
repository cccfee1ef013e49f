# SPDX-License-Identifier: Apache-2.0
"""How fast ovs-netupdate finds and moves paths, and with how many entries."""

import contextlib
import random
import re
import resource
import statistics
import struct
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from harness import Cell, Harness
from lib import openflow as of
from sandbox import Sandbox, start_switch

SIZES = (100, 200, 300)
N_APPS = 20
N_PATHS = 10_000
IDLE_TIMEOUT = 5                # The paper's.
MARK = 0x4e55 << 48

# A bridge has a link to the one that is each of these further round a ring.
# Strides in any order end at the same egress, which gives a path its new way.
STRIDES = (1, 9)
HOST = 9

Hop = tuple[int, int, int]      # Input port, bridge, output port.
Link = tuple[tuple[int, int], tuple[int, int]]  # Two bridges, with ports.
Samples = list[tuple[float, int]]


@dataclass(frozen=True)
class Network:
    box: Sandbox
    size: int
    old: list[list[Hop]]
    new: list[list[Hop]]

    def write(self, paths: list[list[Hop]], links: Sequence[Link] = ()) -> str:
        file = self.box.directory / "paths"
        file.write_text("".join(
            "link s%d:%d s%d:%d\n" % (*a, *b) for a, b in links) + "".join(
            "path app=app%d hops=%s %s\n" % (
                i % N_APPS, ",".join("%d:s%d:%d" % hop for hop in hops),
                match(i))
            for i, hops in enumerate(paths)))
        return str(file)

    def netupdate(self, ours: Path, *words: str) -> tuple[float, str]:
        """Returns the seconds from start to exit, and the output."""
        start = time.perf_counter()
        output = subprocess.run(
            [ours / "utilities/ovs-netupdate", *words], env=self.box.env,
            check=True, text=True, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT).stdout
        return time.perf_counter() - start, output

    def connect(self) -> list[of.Connection]:
        return [of.Connection(str(self.box.directory / f"s{s}.mgmt"))
                for s in range(self.size)]

    def count_rules(self) -> int:
        """In all bridges at one moment, with their hidden rules."""
        return find_number(r"rules:(\d+)",
                           self.box.run("ovs-appctl", "memory/show"))


def find_number(pattern: str, text: str) -> int:
    if not (found := re.search(pattern, text)):
        raise RuntimeError("unexpected output: " + text)
    return int(found[1])


def match(i: int) -> str:
    return "udp,nw_dst=10.%d.%d.%d" % (i >> 16, i >> 8 & 255, i & 255)


def walk(size: int, bridge: int, links: Sequence[int]) -> list[Hop]:
    """Link L leaves by port L + 1 and arrives at port L + 3."""
    hops, port = [], HOST
    for link in links:
        hops.append((port, bridge, link + 1))
        bridge, port = (bridge + STRIDES[link]) % size, link + 3
    return [*hops, (port, bridge, HOST)]


def ring_links(size: int) -> list[Link]:
    return [((s, link + 1), ((s + stride) % size, link + 3))
            for s in range(size) for link, stride in enumerate(STRIDES)]


def add_bridges(box: Sandbox, size: int, links: list[Link],
                barrier: str = "datapath") -> None:
    words = []
    for s in range(size):
        words += (f"-- add-br s{s} -- set bridge s{s} datapath-type=dummy "
                  f"fail-mode=secure other_config:flow-batch-barrier={barrier}"
                  ).split()
    ports = {(s, HOST): "type=dummy" for s in range(size)}
    for a, b in links:
        ports[a] = "type=patch options:peer=s%d-%d" % b
        ports[b] = "type=patch options:peer=s%d-%d" % a
    for (s, port), how in ports.items():
        words += (f"-- add-port s{s} s{s}-{port} -- set interface "
                  f"s{s}-{port} ofport_request={port} {how}").split()
    box.run("ovs-vsctl", "--timeout=300", "-vtimeval:off", *words)


@contextlib.contextmanager
def start_network(build: Path, size: int, n_paths: int,
                  barrier: str = "datapath",
                  hops: tuple[int, int] = (5, 10)) -> Iterator[Network]:
    """Provides SIZE bridges, and for each path two ways whose length is in the
    range of HOPS."""
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))

    rng = random.Random(1)
    old, new = [], []
    for _ in range(n_paths):
        links = [0, 1, *rng.choices((0, 1), k=rng.randint(*hops) - 3)]
        rng.shuffle(links)
        while (other := rng.sample(links, len(links))) == links:
            pass
        ingress = rng.randrange(size)
        old.append(walk(size, ingress, links))
        new.append(walk(size, ingress, other))

    with start_switch(build) as box:
        add_bridges(box, size, ring_links(size), barrier)
        yield Network(box, size, old, new)


def scan_seconds(net: Network) -> float:
    """Asks every bridge for one path's entries, in the best case for a scan:
    all at once, on open connections, by a cookie that the switch indexes."""
    conns = net.connect()
    times = []
    for serial in range(1, 22):
        request = of.encode(of.OF13, 18, struct.pack(
            "!HH4xB3xII4xQQHH4x", 1, 0, of.ALL_TABLES, of.ANY, of.ANY,
            MARK | serial, of.ALL_ONES, 1, 4))
        start = time.perf_counter()
        for conn in conns:
            conn.send(request)
        n_found = sum(len(conn.receive().body) > 8 for conn in conns)
        times.append(time.perf_counter() - start)
        if n_found != len(net.old[serial - 1]):
            raise RuntimeError("the scan did not find the path")
    for conn in conns:
        conn.close()
    return statistics.median(times)


def find(h: Harness) -> None:
    """The paper's Figure 4.  A larger network has more paths too."""
    def rows() -> Iterator[Sequence[Cell]]:
        for size in SIZES:
            with start_network(h.ours, size, 100 * size) as net:
                net.netupdate(h.ours, "apply", net.write(net.old))
                scan = scan_seconds(net)

                file = net.write(net.new[:1000])
                lookup = h.median(lambda ours: find_number(
                    r"looked up 1000 paths .* in (\d+) us", net.netupdate(
                        ours, "-vnetupdate_request:console:dbg", "plan",
                        file)[1]) / 1000, h.ours)
                file = net.write(net.new[:1])
                command = h.median(
                    lambda ours: net.netupdate(ours, "plan", file)[0], h.ours)
                yield size, command * 1e3, scan * 1e3, lookup / 1e3

    heading = ("bridges", "whole command, ms", "scan, ms",
               "search in memory, ms")
    sizes, *columns = zip(*h.table("netupdate-find", heading, rows()))
    h.plot("netupdate-find", "Bridges", "Milliseconds to find a path", sizes,
           {title.removesuffix(", ms").capitalize(): column
            for title, column in zip(heading[1:], columns)})


def time_moves(h: Harness, net: Network) -> tuple[float, float]:
    """Returns the seconds to install the paths, and to move them all."""
    install = net.netupdate(h.ours, "apply", net.write(net.old))[0]
    moves = []
    for run in range(h.runs):
        seconds, output = net.netupdate(
            h.ours, "--drain=0", "apply",
            net.write(net.old if run % 2 else net.new))
        if find_number(r"(\d+) moved", output) != len(net.old):
            raise RuntimeError(output)
        moves.append(seconds)
    net.netupdate(h.ours, "verify")
    return install, statistics.median(moves)


def move(h: Harness) -> None:
    cases = {
        "100 bridges": (h.ours, 100, N_PATHS, "datapath"),
        "300 bridges": (h.ours, 300, N_PATHS, "datapath"),
        "300, barrier=tables": (h.ours, 300, N_PATHS, "tables"),
        "300, stock": (h.stock, 300, N_PATHS, "tables"),
        "100 bridges, 100,000 paths": (h.ours, 100, 10 * N_PATHS, "datapath"),
    }

    def rows() -> Iterator[Sequence[Cell]]:
        for name, case in cases.items():
            with start_network(*case) as net:
                yield name, *time_moves(h, net)

    h.table("netupdate-move", ("10,000 paths, s", "install", "move"), rows())


def drain(h: Harness) -> None:
    """Drains and undrains a link, and then every twentieth link at once."""
    def rows() -> Iterator[Sequence[Cell]]:
        links = ring_links(100)
        with start_network(h.ours, 100, N_PATHS) as net:
            net.netupdate(h.ours, "apply", net.write(net.old, links))
            for name, chosen in (("1 link", links[:1]),
                                 ("10 links", links[::20])):
                places = ["s%d:%d" % a for a, _ in chosen]
                runs = [net.netupdate(h.ours, "--drain=0", command, *places)
                        for command in ("drain", "undrain") * h.runs]
                times = [seconds for seconds, _ in runs]
                yield (name, find_number(r"(\d+) moved", runs[0][1]),
                       statistics.median(times[::2]),
                       statistics.median(times[1::2]))
            net.netupdate(h.ours, "verify")

    h.table("netupdate-drain", ("10,000 paths", "moved", "drain, s",
                                "undrain, s"), rows())


def load_by_hand(net: Network, version: int, fields: str = "") -> None:
    """Adds version 0 (old) or 1 (new) of every path afresh, with some more
    FIELDS.  The new ingress entry has the lower priority."""
    flows = [[f"delete table=0,cookie={version}/-1\n"]
             for _ in range(net.size)]
    for i, hops in enumerate((net.old, net.new)[version]):
        label = 16 + 2 * i + version
        for j, (in_port, bridge, out_port) in enumerate(hops):
            rest = (f"{match(i)},actions=push_mpls:0x8847,set_field:"
                    f"{label}->mpls_label," if j == 0 else
                    f"mpls,mpls_label={label},actions="
                    + "pop_mpls:0x800," * (j == len(hops) - 1))
            flows[bridge].append(f"{fields}cookie={version},in_port={in_port},"
                                 f"priority={2 - version},{rest}{out_port}\n")

    def load(bridge: int) -> None:
        subprocess.run(["ovs-ofctl", "-OOpenFlow13", "add-flows", f"s{bridge}",
                        "-"], input="".join(flows[bridge]), env=net.box.env,
                       text=True, check=True)

    with ThreadPoolExecutor(25) as pool:
        list(pool.map(load, range(net.size)))


def move_by_timeouts(net: Network) -> None:
    """The old entries start out as if a packet had just used them."""
    load_by_hand(net, 1)
    load_by_hand(net, 0, f"idle_timeout={IDLE_TIMEOUT},")


def sample(net: Network, hidden: int, update: Callable[[], object]) -> Samples:
    """Counts the entries during UPDATE, and until there are as before."""
    start = time.perf_counter()
    samples = [(0.0, net.count_rules() - hidden)]
    with ThreadPoolExecutor() as pool:
        job = pool.submit(update)
        while not job.done() or samples[-1][1] != samples[0][1]:
            time.sleep(0.01)
            count = net.count_rules() - hidden
            samples.append((time.perf_counter() - start, count))
            if samples[-1][0] > 300:
                raise RuntimeError("old entries were left behind")
        job.result()
    return samples


def entries(h: Harness) -> None:
    """The paper's Figure 6, for an update of every path.  With no traffic,
    the idle timeouts are as short as they can be."""
    series = {}
    with start_network(h.ours, 100, N_PATHS) as net:
        hidden = net.count_rules()
        net.netupdate(h.ours, "apply", net.write(net.old))
        for name, paths, limit in (
                ("one round", net.new, "--max-extra=100%"),
                ("--max-extra=9%", net.old, "--max-extra=9%")):
            file = net.write(paths)
            series[name] = sample(net, hidden, lambda: net.netupdate(
                h.ours, "--drain=100", limit, "apply", file))

        net.netupdate(h.ours, "--drain=0", "delete", file)
        load_by_hand(net, 0)
        series["idle timeouts"] = sample(net, hidden,
                                         lambda: move_by_timeouts(net))

    h.table("netupdate-entries",
            ("moving every path", "entries", "peak", "extra, %", "after", "s"),
            ((name, s[0][1], peak := max(n for _, n in s),
              100 * (peak / s[0][1] - 1), s[-1][1], s[-1][0])
             for name, s in series.items()))

    plot_entries(h, "netupdate-entries", series)


def plot_entries(h: Harness, file: str, series: dict[str, Samples]) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, samples in series.items():
        axes.plot([t for t, _ in samples], [n for _, n in samples], label=name)
    axes.set(xlabel="Seconds", ylabel="Entries in all bridges", ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(h.output / (file + ".png"), dpi=120)
