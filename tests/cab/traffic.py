# SPDX-License-Identifier: Apache-2.0
"""Policies, packets for them, and the ports that they go through."""

import random
import select
import socket
import struct
import subprocess

from lib.switch import run

OUTPUTS = 1, 2, 3, 4
INPUTS = 5, 6


def random_match(rng):
    """Few values and many masks, so that rules overlap and nest."""
    def some(*choices):
        return [choice for choice in choices if rng.random() < 0.6]

    def ipv4(field):
        return "%s=10.%d.%d.%d/%d" % (
            field, *(rng.choice((0, 1, 130)) for _ in range(3)),
            rng.choice((9, 16, 17, 24, 25, 32)))

    def ipv6(field):
        return "%s=2001:db8:%x::%x/%d" % (
            field, rng.choice((0, 1, 0x8000)), rng.randrange(4),
            rng.choice((33, 48, 127, 128)))

    def ports():
        return some("tp_dst=" + rng.choice(("22", "80", "443", "0x400/0xfc00",
                                            "0x8000/0x8000")),
                    *some("tp_src=%d/0xfffe" % (2 * rng.randrange(3))))

    def mac(field):
        return "%s=02:00:00:00:%02x:%02x/ff:ff:ff:ff:%s" % (
            field, rng.randrange(2), rng.randrange(2),
            rng.choice(("ff:ff", "ff:00", "00:01")))

    v4 = some(ipv4("nw_src")) + [ipv4("nw_dst")]
    v6 = some(ipv6("ipv6_src")) + [ipv6("ipv6_dst")]
    words = rng.choice((
        ["ip", *v4], ["udp", *v4, *ports()], ["tcp", *v4, *ports()],
        ["tcp", *v4, "tcp_flags=" + rng.choice(("+syn", "-ack", "+syn-ack"))],
        ["ip", *v4, "ip_dscp=%d" % rng.randrange(3)],
        ["icmp", *v4, *some("icmp_type=%d" % rng.choice((0, 3, 8)))],
        ["ipv6", *v6], ["udp6", *v6, *ports()], ["tcp6", *v6, *ports()],
        ["arp", ipv4("arp_tpa"), *some("arp_op=%d" % rng.choice((1, 2)))],
        [mac("dl_src"), mac("dl_dst")]))
    if rng.random() < 0.1:
        words += ["dl_vlan=%d" % rng.choice((7, 8, 2000)),
                  *some("dl_vlan_pcp=%d" % rng.randrange(2))]
    if rng.random() < 0.1:
        words.append("in_port=%d" % rng.choice(INPUTS))
    return ",".join(words)


def random_actions(rng):
    return (rng.choice(("", "", "", "mod_dl_dst:02:00:00:00:00:99,"))
            + "output:%d" % rng.choice(OUTPUTS))


def random_policy(rng, n):
    """Every packet leaves by exactly one port."""
    return [f"priority={priority},{random_match(rng)},"
            f"actions={random_actions(rng)}"
            for priority in rng.sample(range(2, 60000), n)
            ] + ["priority=0,actions=output:4"]


def random_conjunctions(rng, n):
    """Each has priorities of its own, which random_policy() does not use.  Its
    rule's may be higher than its clauses', or lower.  No clause has the match
    of another rule, which Open vSwitch would then pass over."""
    lines = []
    for id_ in range(1, n + 1):
        priority = 60000 + 10 * id_
        clauses = [["ip,nw_dst=10.%d.0.0/%d" % (a, rng.choice((15, 18)))
                    for a in rng.sample((0, 130), 2)],
                   rng.sample(("tcp", "udp", "icmp", "tcp,tp_dst=80"), 2),
                   ["in_port=%d" % rng.choice(INPUTS)]][:rng.choice((2, 3))]
        lines += [f"priority={priority},{match},"
                  f"actions=conjunction({id_},{k}/{len(clauses)})"
                  for k, matches in enumerate(clauses, 1) for match in matches]
        lines.append(f"priority={priority + rng.choice((-15, 1, 17))},"
                     f"conj_id={id_},{rng.choice(('ip', 'ip', 'tcp'))},"
                     f"actions={random_actions(rng)}")
    return lines


def edit_policy(rng, policy):
    """Drops some rules, and changes the actions of others."""
    edited = []
    for line in policy:
        odds = rng.random()
        if odds < 0.1:
            line = (line.split("actions=")[0] + "actions="
                    + random_actions(rng))
        if odds > 0.05 or line.startswith("priority=0,"):
            edited.append(line)
    return edited


def make_packets(policy_file, seed, n):
    """Returns input ports and frames.  A frame ends with its index."""
    data = subprocess.run(
        ["ovs-classbench", "trace", f"--seed={seed}", f"--packets={n}",
         "--locality=0.5", "--flow-packets=2", "--format=pcap", policy_file],
        check=True, capture_output=True).stdout
    order = "<" if data[0] == 0xd4 else ">"
    rng = random.Random(seed)
    packets, offset = [], 24
    while offset < len(data):
        length, = struct.unpack_from(order + "8xI", data, offset)
        frame = data[offset + 16:offset + 16 + length].ljust(60, b"\0")
        packets.append((rng.choice(INPUTS),
                        frame + struct.pack("!I", len(packets))))
        offset += 16 + length
    return packets


class Wires:
    """Gives a bridge dummy ports, and plugs into them."""

    def __init__(self, bridge):
        words = []
        for port in OUTPUTS + INPUTS:
            name = f"{bridge}-{port}"
            words += ["--", "add-port", bridge, name, "--", "set", "interface",
                      name, "type=dummy", f"ofport_request={port}",
                      f"options:pstream=punix:{name}.sock"]
        run("ovs-vsctl", *words)

        self.sockets, self.unread = {}, {}
        for port in OUTPUTS + INPUTS:
            self.sockets[port] = socket.socket(socket.AF_UNIX)
            self.sockets[port].connect(f"{bridge}-{port}.sock")
            self.unread[port] = b""
        run("ovs-appctl", "version")    # By then it has accepted them.

    def send(self, packets):
        for port, frame in packets:
            self.sockets[port].sendall(struct.pack("!H", len(frame)) + frame)

    def receive(self, timeout):
        """Returns the ports and frames that come within TIMEOUT."""
        ready = select.select(self.sockets.values(), [], [], timeout)[0]
        packets = []
        for port, sock in self.sockets.items():
            data = self.unread[port]
            if sock in ready:
                data += sock.recv(1 << 20)
            while len(data) >= (end := 2 + int.from_bytes(data[:2], "big")):
                packets.append((port, data[2:end]))
                data = data[end:]
            self.unread[port] = data
        return packets

    def forward(self, packets):
        """Returns what becomes of each of PACKETS, by index."""
        results = {}
        self.send(packets)
        while len(results) < len(packets):
            arrivals = self.receive(60)
            assert arrivals or any(self.unread.values()), "a packet was lost"
            for port, frame in arrivals:
                assert frame[-4:] not in results, "a packet came twice"
                results[frame[-4:]] = port, frame
        assert results.keys() == {frame[-4:] for _, frame in packets}
        return results
