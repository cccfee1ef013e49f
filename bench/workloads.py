# SPDX-License-Identifier: Apache-2.0
"""Synthetic flow tables.  Each is the same on every run."""

import functools
import random
from ipaddress import IPv4Address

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
