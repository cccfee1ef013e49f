# SPDX-License-Identifier: Apache-2.0
"""Hosts in network namespaces, with veth pairs to a switch's namespace."""

import contextlib
import ctypes
import os
import socket
import struct
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

CLONE_NEWNET = 0x40000000
SO_NO_CHECK, SO_RCVBUFFORCE = 11, 33


def _setns(fd: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(fd, CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns failed")


def _ip(*commands: str) -> None:
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands),
                   text=True, check=True)


@dataclass(frozen=True)
class Namespace:
    fd: int

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes that start within stay in the namespace."""
        with open("/proc/thread-self/ns/net") as outside:
            _setns(self.fd)
            try:
                yield
            finally:
                _setns(outside.fileno())

    def udp_socket(self, port: int = 0) -> socket.socket:
        with self.entered():
            sock = socket.socket(type=socket.SOCK_DGRAM)
        # The userspace datapath does not finish a veth's partial checksums.
        sock.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, 1)
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        sock.bind(("", port))
        return sock


@contextlib.contextmanager
def _namespace() -> Iterator[Namespace]:
    with open("/proc/thread-self/ns/net") as outside:
        if ctypes.CDLL(None).unshare(CLONE_NEWNET):
            raise SystemExit("cannot make a network namespace; run as root")
        with open("/proc/thread-self/ns/net") as inside:
            _ip("link set lo up")
            _setns(outside.fileno())
            yield Namespace(inside.fileno())


def address(host: int) -> str:
    return f"10.0.0.{host}"


@contextlib.contextmanager
def start_hosts(n: int) -> Iterator[dict[int, Namespace]]:
    """Enters a new namespace in which device p<i> leads to host i, for i from
    1 to N."""
    with contextlib.ExitStack() as stack:
        hosts = {i: stack.enter_context(_namespace()) for i in range(1, n + 1)}
        stack.enter_context(stack.enter_context(_namespace()).entered())
        for i, host in hosts.items():
            _ip(f"link add p{i} type veth peer name eth0 "
                f"address 02:00:00:00:00:{i:02x} "
                f"netns /proc/{os.getpid()}/fd/{host.fd}",
                f"link set p{i} addrgenmode none", f"link set p{i} up")
            with host.entered():
                _ip("link set eth0 addrgenmode none", "link set eth0 up",
                    f"address add {address(i)}/24 dev eth0",
                    *(f"neighbor add {address(j)} dev eth0 "
                      f"lladdr 02:00:00:00:00:{j:02x}"
                      for j in hosts if j != i))
        yield hosts


def paced(rate: float) -> Iterator[int]:
    """Counts up at RATE a second, and catches up after any delay."""
    start, i = time.perf_counter(), 0
    while True:
        time.sleep(max(0.0, start + i / rate - time.perf_counter()))
        yield i
        i += 1


def send_frames(host: Namespace, frames: Sequence[bytes], rate: int) -> float:
    """Sends RATE a second, in bursts.  Returns the seconds that it took."""
    burst = rate // 1000
    with host.entered():
        sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    with sock:
        sock.bind(("eth0", 0))
        start = time.perf_counter()
        for i, _ in zip(range(0, len(frames), burst), paced(1000)):
            for frame in frames[i:i + burst]:
                sock.send(frame)
        return time.perf_counter() - start


def datagram(number: int, size: int = 64) -> bytes:
    return struct.pack("!Q", number).ljust(size, b"\0")


def count_arrivals(sock: socket.socket) -> int:
    """Returns how many different datagrams come before a pause."""
    seen = set()
    sock.settimeout(0.5)
    with contextlib.suppress(TimeoutError):
        while True:
            seen.add(sock.recv(8))
    return len(seen)
