# SPDX-License-Identifier: Apache-2.0
"""Usage: captures.py CHECK

Writes captures byte by byte, and checks what ovs-classbench reads in them."""

import gzip
import struct
import subprocess
import sys
from pathlib import Path

IP, ARP, IPV6 = 0x800, 0x806, 0x86dd
ETHERNET, RAW, COOKED = 1, 101, 113
SOURCE, DESTINATION = bytes.fromhex("020000000001"), bytes([2] * 6)
ETH_SRC, ETH_DST = ",eth_src=02:00:00:00:00:01", ",eth_dst=02:02:02:02:02:02"


def tcp(payload, options=b""):
    return struct.pack("!HH8xBB6x", 1024, 80, 20 + len(options) << 2,
                       0x12) + options + bytes(payload)


def ipv4(l4, length=None, options=b""):
    size = 20 + len(options)
    return struct.pack("!BxH4xBB2xII", 0x40 | size // 4,
                       size + len(l4) if length is None else length,
                       9, 6, 0xa000001, 0xa000002) + options + l4


def ipv6(l4, length=None, protocol=6):
    return struct.pack("!B3xHBB15xB15xB", 0x60,
                       len(l4) if length is None else length, protocol, 9,
                       1, 2) + l4


def ethernet(eth_type, l3):
    return DESTINATION + SOURCE + struct.pack("!H", eth_type) + l3


def line(eth_type, eth=ETH_SRC + ETH_DST):
    """Returns the text for tcp() in ipv4() or ipv6()."""
    return (("tcp%s,ip_src=10.0.0.1,ip_dst=10.0.0.2" if eth_type == IP else
             "tcp6%s,ipv6_src=::1,ipv6_dst=::2") % eth
            + ",nw_ttl=9,tcp_src=1024,tcp_dst=80,tcp_flags=syn|ack")


def pcap(link, frames, snapshot=1 << 18, order="<", seconds=7, header=None):
    return struct.pack(order + "IHH8xII", 0xa1b2c3d4,
                       *header or (2, 4, snapshot), link) + b"".join(
        struct.pack(order + "4I", seconds, 5, len(f[:snapshot]), len(f))
        + f[:snapshot] for f in frames)


def pcapng(link, frames, **options):
    return pcapng_section([(link, 0)], [(0, f) for f in frames], **options)


def pcapng_section(interfaces, packets, order="<", seconds=7):
    """An interface is a link type and a snapshot length.  A packet is the
    index of an interface and a frame."""
    def block(kind, layout, *values, data=b""):
        body = (struct.pack(order + layout, *values) + data
                + bytes(-len(data) % 4))
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    nsec = divmod(seconds * 10**9 + 5000, 1 << 32)
    return (block(0xa0d0d0a, "IHHq", 0x1a2b3c4d, 1, 0, -1)
            + b"".join(block(1, "H2xIHHB7x", *interface, 9, 1, 9)   # In ns.
                       for interface in interfaces)
            + block(4, "I", 0)                          # No host names.
            + b"".join(block(6, "5I", i, *nsec, len(f), len(f), data=f)
                       for i, f in packets))


def convert(data, name="capture"):
    """Returns the exit status, the lines, and the messages."""
    Path("capture").write_bytes(data)
    done = subprocess.run(["ovs-classbench", "convert-trace", name],
                          input=data, capture_output=True)
    return (done.returncode, done.stdout.decode().splitlines(),
            [message.split(": ", 2)[2]
             for message in done.stderr.decode().splitlines()])


def check(data, lines, messages=(), status=0, name="capture", seconds=7):
    expected = status, [f"{seconds}.000005 {x}" for x in lines], list(messages)
    found = convert(data, name)
    assert found == expected, (found, expected)


def left_out(n, total, first, why):
    return (f"warning: left out {n} of {total} packets, first packet {first}: "
            + why)


def link_types():
    pack = struct.pack
    links = [
        (ETHERNET, ETH_SRC + ETH_DST, *(ethernet(t, b"") for t in (IP, IPV6))),
        (COOKED, ETH_SRC, *(pack("!2xHH8sH", 1, 6, SOURCE, t)
                            for t in (IP, IPV6))),
        (COOKED, "", *(pack("!2xH10xH", 0xfffe, t) for t in (IP, IPV6))),
        (276, ETH_SRC, *(pack("!H6xHxB8s", t, 1, 6, SOURCE)
                         for t in (IP, IPV6))),
        (RAW, "", b"", b""), (228, "", b"", b""), (229, "", b"", b""),
        (0, "", pack("<I", 2), pack("<I", 30)),
        (0, "", pack(">I", 2), pack(">I", 28)),
        (108, "", pack(">I", 2), pack(">I", 24)),
        (104, "", *(pack("!BxH", 15, t) for t in (IP, IPV6))),
        (50, "", *(pack("!BBH", 255, 3, t) for t in (0x21, 0x57))),
    ]
    for link, eth, before_ipv4, before_ipv6 in links:
        frames = before_ipv4 + ipv4(tcp(9)), before_ipv6 + ipv6(tcp(9))
        for container in pcap, pcapng:
            for order in "<>":
                check(container(link, frames, order=order),
                      [line(IP, eth), line(IPV6, eth)])

    for data in pcap(105, []), pcapng(105, [bytes(60)]):
        check(data, [], ["link type 105 (802.11) is not supported"], 1)


def interfaces():
    """As from "dumpcap -i wlan0 -i eth0 -i tun0", mergecap or cat."""
    kinds = [(105, 1 << 18), (ETHERNET, 96), (RAW, 1 << 18), (RAW, 0),
             (ETHERNET, 65535)]
    for order in "<>":
        small, large = ipv4(tcp(0)), ipv4(tcp(20000))
        packets = [(1, ethernet(IP, small)), (2, large), (0, small),
                   (4, ethernet(IP, large)), (3, small)]
        first = pcapng_section(kinds, packets * 9, order)
        second = pcapng(RAW, [small], order=order)
        check(first + second,
              [line(IP), line(IP, "")] * 18 + [line(IP, "")],
              [left_out(9, 46, 3,
                        "the link type of its interface is not supported")])

    for n_missing in range(1, 72, 5):
        check(pcapng(RAW, [small] * 2)[:-n_missing], [line(IP, "")],
              ["packet 2: the file is cut short"], 1)
    status, lines, (message,) = convert(pcapng_section(kinds, [(5, small)]))
    assert status == 1 and not lines and "interface 5" in message, message


def streams():
    frames = [ethernet(IP, ipv4(tcp(n))) for n in range(1000)]
    text = f"7.000005 {line(IP)}\n".encode() * 1000
    for data in pcap(ETHERNET, frames), pcapng(ETHERNET, frames), text:
        for form in (data, gzip.compress(data),
                     gzip.compress(data[:3]) + gzip.compress(data[3:])):
            for name in "capture", "-", "/dev/stdin":
                check(form, [line(IP)] * 1000, name=name)

        # The checksum comes last, and is all that shows some damage.
        packed = gzip.compress(data)
        for damaged, cause in ((packed[:-200], "the file is cut short"),
                               (packed[:-4], "the file is cut short"),
                               (packed[:-8] + bytes(8),
                                "the gzip data is damaged")):
            status, _, (message,) = convert(damaged)
            assert status == 1 and message.endswith(cause), message

    check(b"\xfd7zXZ\0", [], ['this is compressed; pipe it through "xz -dc"'],
          1)


def snapshots():
    """A snapshot of any length gives the whole frame's headers, or none."""
    solicitation = struct.pack("!B7x15xBBB6s", 135, 3, 1, 1, SOURCE)
    arp = struct.pack("!HHBBH6sI6sI", 1, IP, 6, 4, 2, SOURCE, 1, SOURCE, 2)
    for needed, frame in (
            (48, ethernet(IP, ipv4(tcp(1460)))),
            (48, ethernet(IP, ipv4(tcp(0)))),
            (56, ethernet(IP, ipv4(tcp(99, bytes(12)), options=bytes(8)))),
            (52, ethernet(0x8100, struct.pack("!HH", 5, IP) + ipv4(tcp(99)))),
            (68, ethernet(IPV6, ipv6(tcp(1440)))),
            (84, ethernet(IPV6, ipv6(b"\6\1" + bytes(14) + tcp(99), None, 0))),
            (86, ethernet(IPV6, ipv6(solicitation, protocol=58) + bytes(40))),
            (42, ethernet(ARP, arp + bytes(80)))):
        _, (whole,), warnings = convert(pcap(ETHERNET, [frame]))
        assert "tcp_dst=80" in whole or "ha=02" in whole or "sll=" in whole

        records = (pcap(ETHERNET, [frame], n)[24:] for n in range(100))
        check(pcap(ETHERNET, []) + b"".join(records),
              [whole.split()[1]] * (100 - needed),
              warnings + [left_out(needed, 100, 1,
                                   "the snapshot ends within the headers")])


def odd_packets():
    # With segmentation offload, a frame can be too long for IP's length.
    for size in 3000, 100_000:
        frames = (ethernet(IP, ipv4(tcp(size), 0)),
                  ethernet(IPV6, ipv6(tcp(size), 0)))
        for snapshot in 96, 1 << 18:
            check(pcap(ETHERNET, frames, snapshot), [line(IP), line(IPV6)])

    good = ipv4(tcp(0))
    for header in (0, 0, 0), (2, 4, 20):
        for order in "<>":
            check(pcap(RAW, [good], order=order, header=header),
                  [line(IP, "")])
    for container in pcap, pcapng:
        check(container(RAW, [good], seconds=2**32 - 1), [line(IP, "")],
              seconds=2**32 - 1)
    check(pcapng(RAW, [good], seconds=2**32), [],
          [left_out(1, 1, 1, "the time is not from 1970 to 2106")])

    check(pcap(RAW, [good, b"", good[:19], b"\x70", ipv4(tcp(0), 5), good]),
          [line(IP, "")] * 2,
          [left_out(3, 6, 2, "the link or IP header is malformed"),
           left_out(1, 6, 4, "the protocol is not one of Ethernet's")])


if __name__ == "__main__":
    globals()[sys.argv[1]]()
