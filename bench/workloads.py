# SPDX-License-Identifier: Apache-2.0
"""Flow tables to measure with.  Each is the same on every run."""

import functools
import lzma
import ipaddress
import random
import subprocess
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path

from lib import openflow as of


def addresses(n: int) -> list[int]:
    return random.Random(0).sample(range(0x0a000000, 0x0b000000), n)


def host_routes(n: int, n_tables: int = 1) -> list[str]:
    return [f"table={i % n_tables},ip,nw_dst={IPv4Address(address)},actions=1"
            for i, address in enumerate(addresses(n))]


def pipeline(n: int) -> list[str]:
    """Port security, a stateful firewall and routing, for N / 5 hosts."""
    lines = []
    for i, address in enumerate(addresses(n // 5), 1):
        ip = IPv4Address(address)
        mac = address.to_bytes(6, "big").hex(":")
        lines += [
            f"table=0,tun_id={i},actions=set_field:{i}->reg0,resubmit(,1)",
            f"table=1,reg0={i},ip,dl_src={mac},nw_src={ip},"
            f"actions=ct(table=2,zone={i % 1000})",
            f"table=2,ct_state=+trk+new,tcp,nw_dst={ip},tp_dst={i % 1024},"
            f"cookie={i},actions=ct(commit),resubmit(,3)",
            f"table=3,ip,nw_dst={ip},"
            f"actions=dec_ttl,mod_dl_dst:{mac},resubmit(,4)",
            f"table=4,dl_dst={mac},actions=output:{1 + i % 2}"]
    return lines


@functools.cache
def flow_mods(n: int, n_tables: int = 1, command: int = of.ADD,
              flags: int = 0) -> list[bytes]:
    """Host routes, as OpenFlow 1.3 messages."""
    return [of.FlowMod(command, address, table=i % n_tables,
                       flags=flags).encode(of.OF13, i)
            for i, address in enumerate(addresses(n))]


def firewall(n: int) -> list[str]:
    """Rules on clustered, nested prefixes and on ports.  The more specific
    ones tend to have the higher priorities."""
    rng = random.Random(0)
    sites = [rng.getrandbits(32) for _ in range(n // 100 + 2)]
    lengths = 0, 8, 16, 20, 22, 24, 26, 28, 30, 32
    weights = 2, 1, 3, 2, 2, 10, 3, 5, 3, 20
    rules: dict[str, float] = {}

    while len(rules) < n:
        match, bits = rng.choice(("tcp", "tcp", "udp", "ip")), 0
        for field in ("nw_src", "nw_dst"):
            address = rng.choice(sites) ^ rng.getrandbits(16)
            length = rng.choices(lengths, weights)[0]
            match += f",{field}={IPv4Network((address, length), False)}"
            bits += length
        for field, odds in (("tp_src", 0.1), ("tp_dst", 0.7)):
            if not match.startswith("ip") and rng.random() < odds:
                mask = rng.choice((0xffff, 0xffff, 0xffff, 0xfff0, 0xfc00))
                match += f",{field}={rng.randrange(10_000) & mask}/{mask}"
                bits += 4
        rules[match] = bits + rng.uniform(0, 16)

    ranked = sorted(rules, key=rules.__getitem__, reverse=True)
    return [f"priority={60_000 - rank * 60_000 // n},{match},actions=drop"
            for rank, match in enumerate(ranked)]


def read_rules(path: Path, build: Path) -> list[str]:
    """Reads flows or ClassBench filters, perhaps compressed with xz.  Filters
    match on their 5-tuple alone, which is all that rte_acl is given."""
    data = path.read_bytes()
    text = (lzma.decompress(data) if path.suffix == ".xz" else data).decode()
    if text.startswith("@"):
        result = subprocess.run(
            [build / "utilities/ovs-classbench", "convert", "--ignore-flags",
             "--no-expand", "--actions=drop", "-"],
            input=text, text=True, capture_output=True)
        if result.returncode:
            raise SystemExit(f"{path}: {result.stderr.strip()}")
        text = result.stdout
    return text.splitlines()


def routing_table(n: int) -> list[str]:
    """Prefixes from /8 to /32, most of them /24 as on the Internet, whose
    priority is their length.  They crowd into 16 blocks, so that many nest."""
    weights = (1, 1, 1, 1, 2, 3, 4, 6, 30, 12, 20, 35, 50, 60, 110, 100, 550,
               2, 2, 2, 2, 2, 2, 1, 5)
    rng = random.Random(1)
    routes: set[str] = set()
    while len(routes) < n:
        length, = rng.choices(range(8, 33), weights)
        address = rng.randrange(16) << 28 | rng.getrandbits(24)
        prefix = ipaddress.IPv4Network((address, length), strict=False)
        routes.add(f"priority={length},ip,nw_dst={prefix},actions=drop")
    return sorted(routes)
