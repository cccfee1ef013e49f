# SPDX-License-Identifier: Apache-2.0
"""Starts ovs-pard, asks it and the switch what they hold, and sends
packets."""

import atexit
import json
import subprocess
from pathlib import Path

from lib import frames
from lib.control import Control
from lib.frames import Packet
from lib.relay import Relay
from lib.standard import Standard
from lib.switch import run, wait_until

# use_proxy() rebinds this, so other modules must say "harness.proxy".
proxy = None


def use_proxy(hook=lambda bridge, message: None, **options):
    global proxy
    proxy = Relay(["br0"], Standard(**options))
    proxy.serve(hook)


def appctl(*words):
    return run("ovs-appctl", "-t", "ovs-pard", *words)


def records(command):
    return json.loads(appctl("pard/" + command, "--json"))


def counter(name):
    return records("show")[0].get(name)


def log():
    return Path("ovs-pard.log").read_text()


def select(command, *words):
    [record] = json.loads(appctl("pard/" + command, "--json", *words))
    settle()
    return record["selected"]


def ofctl(command, *words, bridge="br0"):
    return run("ovs-ofctl", "-OOpenFlow13", command, bridge, *words)


def our_entries():
    return sorted(ofctl("dump-flows", "--no-stats",
                        "cookie=0x9a4d000000000000/0xffff000000000000")
                  .splitlines())


def settle():
    """Makes packets see the present tables, and tables the past packets."""
    for command in "pause", "purge", "resume":
        run("ovs-appctl", "revalidator/" + command)


def await_flows(n):
    wait_until(lambda: counter("flows") == n)
    assert len(records("dump-flows")) == n      # This waits for the switch.
    assert sum("idle_timeout" in entry for entry in our_entries()) == n
    settle()


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def start(*options, switches=None):
    switches = switches or ["unix:br0.relay" if proxy else "br0"]
    daemon = subprocess.Popen(["ovs-pard", "--pidfile", "--log-file",
                               "-vconsole:off", "--idle-timeout=3600",
                               *options, "aggregates", *switches])
    atexit.register(daemon.kill)

    def is_up():
        assert daemon.poll() is None
        show = subprocess.run(["ovs-appctl", "-t", "ovs-pard", "pard/show"],
                              capture_output=True, text=True)
        return show.stdout.count("state=up") == len(switches)

    wait_until(is_up)
    settle()
    return daemon


class Traffic:
    def __init__(self, bridge="br0", numbers=range(1, 6), is_reactive=False):
        ofctl("add-flow", frames.MARKER_FLOW, bridge=bridge)
        self.ports = frames.Ports([f"p{i}.sock" for i in numbers])
        self.is_reactive = is_reactive
        self.history = []

    def send(self, packets):
        """Returns each packet's port, or 0.  None ever comes out twice."""
        exits = self.ports.send((packet.encode() for packet in packets),
                                self.is_reactive)
        self.history += exits
        assert all(len(ports) <= 1 for ports in self.history)
        return [sum(ports) for ports in exits]


def inject(packets):
    """Unlike Traffic, this needs no port but the first to be there."""
    Control().inject("p1", [packet.encode() for packet in packets])


def udp_flows(first, n, dst="10.0.0.2"):
    return [Packet(dst=dst, sport=i) for i in range(first, first + n)]
