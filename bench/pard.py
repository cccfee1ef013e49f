# SPDX-License-Identifier: Apache-2.0
"""The PARD paper's experiment, and how many new flows ovs-pard can take."""

import asyncio
import contextlib
import itertools
import multiprocessing
import os
import random
import socket
import statistics
import struct
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import mock_switch
import network
from harness import Cell, Harness
from lib import frames, openflow as of
from sandbox import Sandbox, start_switch

AGGREGATE_COUNTS = 1, 100, 200
N_PINGS, PING_INTERVAL = 5, 0.063
MEGABITS, STREAM_SECONDS, DATAGRAM_BYTES = (10, 25, 50), 1, 1470
SO_TIMESTAMPNS = 35


@dataclass(frozen=True)
class Setup:
    mode: str
    delay_msec: int = 0         # Added to the controller's round trip.

    def __str__(self) -> str:
        return self.mode + f" +{self.delay_msec} ms" * bool(self.delay_msec)


SETUPS = (Setup("proactive"), *(Setup(mode, delay) for delay in (0, 10)
                                for mode in ("mt", "st", "reactive")))


def relay(listener: socket.socket, path: Path, delay: float) -> None:
    async def pump(source: asyncio.StreamReader,
                   sink: asyncio.StreamWriter) -> None:
        while data := await source.read(1 << 16):
            asyncio.get_running_loop().call_later(delay, sink.write, data)

    async def serve() -> None:
        near = await asyncio.open_unix_connection(sock=listener.accept()[0])
        far = await asyncio.open_unix_connection(path)
        await asyncio.gather(pump(near[0], far[1]), pump(far[0], near[1]))

    # This stands for a network, which would not take the switch's CPU.
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    asyncio.run(serve())


@contextlib.contextmanager
def delayed(box: Sandbox, msec: int) -> Iterator[str]:
    """Provides a target for br0 whose round trip takes MSEC longer."""
    with socket.create_server(str(box.directory / "delayed"),
                              family=socket.AF_UNIX) as listener:
        process = multiprocessing.Process(target=relay, args=(
            listener, box.directory / "br0.mgmt", msec / 2000))
        process.start()
        try:
            yield "unix:" + listener.getsockname()
        finally:
            process.kill()
            process.join()


def aggregates(n: int) -> list[str]:
    """The first leads to host 2, and the others to host 3."""
    return [f"priority=100,ip,nw_dst=10.2.{i}.0/24,actions={3 if i else 2}"
            for i in range(n)]


@contextlib.contextmanager
def start_pard(box: Sandbox, n: int, target: str,
               *options: str) -> Iterator[None]:
    path = box.directory / "aggregates"
    path.write_text("\n".join(aggregates(n)))
    with box.daemon("ovs-pard", *options, str(path), target):
        yield


def await_pard(box: Sandbox) -> None:
    for _ in range(600):
        if b"state=up" in subprocess.run(
                ["ovs-appctl", "-t", "ovs-pard", "pard/show"], env=box.env,
                capture_output=True).stdout:
            return
        time.sleep(0.05)
    raise RuntimeError("ovs-pard did not start")


@dataclass(frozen=True)
class Testbed:
    box: Sandbox
    hosts: dict[int, network.Namespace]


@contextlib.contextmanager
def start_testbed(build: Path, setup: Setup, n: int,
                  *options: str) -> Iterator[Testbed]:
    """Host 2 has all of 10.2.0.0/24.  As in the paper, an entry of its own
    carries the replies."""
    with contextlib.ExitStack() as stack:
        hosts = stack.enter_context(network.start_hosts(3))
        box = stack.enter_context(start_switch(build, 3, "netdev"))
        for host, route in ((1, "10.2.0.0/16 via " + network.address(2)),
                            (2, "local 10.2.0.0/24 dev lo")):
            with hosts[host].entered():
                box.run("ip", "route", "add", *route.split())

        box.time_file(["priority=1000,in_port=2,actions=1"])
        if setup.mode == "proactive":
            box.time_file(aggregates(n))
        else:
            target = (stack.enter_context(delayed(box, setup.delay_msec))
                      if setup.delay_msec else "br0")
            stack.enter_context(start_pard(box, n, target,
                                           "--mode=" + setup.mode, *options))
            await_pard(box)
        yield Testbed(box, hosts)


def needs_root(benchmark: Callable[[Harness], None]
               ) -> Callable[[Harness], None]:
    return benchmark if not os.geteuid() else lambda _: print(
        f"\n{benchmark.__name__}: skipped, because namespaces need root")


def ping_usec(sock: socket.socket, address: str) -> float:
    """Like ping, goes by the kernel's time for the reply."""
    start = time.time_ns()
    sock.sendto(struct.pack("!BxH60x", 8, 0xf7ff), (address, 0))
    seconds, nsec = struct.unpack("ll", sock.recvmsg(128, 64)[1][0][2])
    return float(seconds * 10**9 + nsec - start) / 1000


def ping_medians(build: Path, n: int,
                 n_flows: int) -> dict[Setup, list[float]]:
    """Returns the times of a flow's pings from an empty datapath cache, and
    then that of the next flow's first.  The setups run side by side and take
    turns, in a random order."""
    samples: dict[Setup, list[float]] = {setup: [] for setup in SETUPS}
    with contextlib.ExitStack() as stack:
        beds = {setup: stack.enter_context(start_testbed(build, setup, n))
                for setup in SETUPS}
        sockets = {}
        for setup, bed in beds.items():
            with bed.hosts[1].entered():
                sock = sockets[setup] = stack.enter_context(socket.socket(
                    type=socket.SOCK_RAW, proto=socket.IPPROTO_ICMP))
            sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            sock.settimeout(5)

        for flow in range(n_flows):
            for bed in beds.values():
                bed.box.run("ovs-appctl", "revalidator/purge")
            order = random.Random(flow).sample(SETUPS, len(SETUPS))
            for host in [2 * flow % 250 + 1] * N_PINGS + [2 * flow % 250 + 2]:
                for setup in order:
                    time.sleep(PING_INTERVAL / len(SETUPS))
                    samples[setup].append(ping_usec(sockets[setup],
                                                    f"10.2.0.{host}"))
    return {setup: [statistics.median(times[i::N_PINGS + 1])
                    for i in range(N_PINGS + 1)]
            for setup, times in samples.items()}


@needs_root
def latency(h: Harness) -> None:
    numbers = range(1, N_PINGS + 1)
    for n in AGGREGATE_COUNTS:
        medians = ping_medians(h.ours, n, 20 * h.runs)
        cold, *_, warm = medians[SETUPS[0]]
        h.table(f"pard-latency-{n}",
                (f"{n} aggregates, us", *(f"ping {i}" for i in numbers),
                 "1, warm", "ratio", "warm ratio"),
                ((str(setup), *times, times[0] / cold, times[-1] / warm)
                 for setup, times in medians.items()))
        h.plot(f"pard-latency-{n}", f"ping of a new flow, {n} aggregates",
               "round trip, us", numbers,
               {str(setup): times[:-1] for setup, times in medians.items()})


def stream(bed: Testbed, megabits: int) -> tuple[float, float]:
    """Returns the percentages of a new flow that are lost and overtaken."""
    rate = megabits * 10**6 / 8 / DATAGRAM_BYTES
    n = round(rate * STREAM_SECONDS)
    arrivals = []
    with (bed.hosts[1].udp_socket() as sender,
          bed.hosts[2].udp_socket(megabits) as receiver):
        for i in itertools.islice(network.paced(rate), n):
            sender.sendto(network.datagram(i, DATAGRAM_BYTES),
                          ("10.2.0.1", megabits))
        receiver.settimeout(0.1)
        with contextlib.suppress(TimeoutError):
            while True:
                arrivals.append(receiver.recv(8))

    if len(set(arrivals)) != len(arrivals):
        raise RuntimeError("a datagram came twice")
    n_late, latest = 0, b""
    for datagram in arrivals:
        n_late += datagram < latest
        latest = max(latest, datagram)
    return 100 * (n - len(arrivals)) / n, 100 * n_late / n


def stolen_ticks() -> int:
    return int(Path("/proc/stat").read_text().split()[8])


def undisturbed_stream(bed: Testbed, megabits: int) -> tuple[float, float]:
    """Tries again, whatever the result, if a hypervisor paused the machine.
    The backlog from that overflows the switch's socket."""
    for _ in range(10):
        before = stolen_ticks()
        result = stream(bed, megabits)
        if stolen_ticks() - before <= 1:
            break
        print("(the machine was paused)")
    return result


@needs_root
def loss(h: Harness) -> None:
    worst = {setup: [0.0] * len(MEGABITS) for setup in SETUPS}

    def rows() -> Iterator[Sequence[Cell]]:
        for setup, n in itertools.product(SETUPS, AGGREGATE_COUNTS):
            with start_testbed(h.ours, setup, n) as bed:
                results = [undisturbed_stream(bed, megabits)
                           for megabits in MEGABITS]
            worst[setup] = [max(so_far, lost + late) for so_far, (lost, late)
                            in zip(worst[setup], results)]
            yield (f"{setup}, {n} aggregates", *itertools.chain(*results))

    h.table("pard-loss", ("% of datagrams, at Mbit/s", *(
        f"{what} at {megabits}" for megabits in MEGABITS
        for what in ("lost", "late"))), rows())
    h.plot("pard-loss", "Mbit/s", "lost or out of order, %", MEGABITS,
           {str(setup): ys for setup, ys in worst.items()}, y_scale="linear")


# New flows per second.

RATE_OPTIONS = "--max-flows=1000000", "--idle-timeout=600"


def new_flows(n: int) -> list[bytes]:
    """UDP packets that differ in their ports."""
    model = frames.Packet(dst="10.2.0.1").encode()
    return [model[:34] + struct.pack("!I", 1024 << 16 | i) + model[38:]
            for i in range(n)]


def mock_rate(build: Path, packets: Sequence[bytes]) -> float:
    """The daemon alone."""
    with (start_switch(build) as box,
          socket.create_server(str(box.directory / "mock"),
                               family=socket.AF_UNIX) as listener,
          start_pard(box, 200, "unix:" + listener.getsockname(),
                     *RATE_OPTIONS),
          listener.accept()[0] as sock):
        switch = mock_switch.MockSwitch(sock)

        # The first aggregate's default entry comes first.
        cookie = switch.await_flow_mods(400)[0][:8]
        metadata = int.from_bytes(cookie, "big") << 20 & of.ALL_ONES
        reports = [mock_switch.packet_in(cookie, metadata, packet)
                   for packet in packets]

        start = time.perf_counter()
        switch.report(reports)
        return len(packets) / (time.perf_counter() - start)


def injected_rate(build: Path, packets: Sequence[bytes]) -> float:
    """Through the switch's tables, but not its ports or its cache.  The
    packets come as fast as the switch takes them."""
    to_table = of.encode_actions(of.OF13, (("output", 0xfffffff9),))
    data = b"".join(of.encode(of.OF13, of.PACKET_OUT, struct.pack(
        "!IIH6x", of.ANY, 1, len(to_table)) + to_table + packet)
        for packet in packets)
    with start_switch(build, 3) as box:
        with start_pard(box, 200, "br0", *RATE_OPTIONS):
            await_pard(box)
            seconds = box.time_messages(data)
            return (box.count_flows() - 400) / seconds


def offered_rate(build: Path, setup: Setup, packets: Sequence[bytes],
                 rate: int) -> tuple[float, float, float]:
    """Returns the packets sent and forwarded, and entries added, a second."""
    with start_testbed(build, setup, 200, *RATE_OPTIONS) as bed:
        before = bed.box.count_flows()
        seconds = network.send_frames(bed.hosts[1], packets, rate)
        added = bed.box.count_flows() - before
        port = bed.box.run("ovs-ofctl", "dump-ports", "br0", "2")
        forwarded = int(port.split("tx pkts=")[1].split(",")[0])
        return len(packets) / seconds, forwarded / seconds, added / seconds


def rate(h: Harness) -> None:
    packets = new_flows(1_000_000)
    h.table("pard-rate", ("1,000,000 new flows", "entries/s"), (
        (name, h.median(lambda build: job(build, packets), h.ours))
        for name, job in (("mock switch", mock_rate),
                          ("our switch, by packet-out", injected_rate))))


@needs_root
def traffic(h: Harness) -> None:
    rates, seconds = (25_000, 50_000, 75_000), 3
    packets = new_flows(max(rates) * seconds)

    def rows() -> Iterator[Sequence[Cell]]:
        for setup, n in itertools.product(SETUPS[:2], rates):
            runs = [offered_rate(h.ours, setup, packets[:n * seconds], n)
                    for _ in range(h.runs)]
            yield (f"{setup}, {n:,}", *(statistics.median(
                run[i] for run in runs) for i in range(3)))

    h.table("pard-traffic",
            ("new flows/s over veth", "sent", "forwarded", "entries"), rows())
