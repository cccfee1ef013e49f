# SPDX-License-Identifier: Apache-2.0
"""Hosts that ping one another through os-ken's learning switch."""

import contextlib
import itertools
import os
import subprocess
from pathlib import Path

import network
from lib.switch import wait_until
from sandbox import start_switch

N_HOSTS = 4
PORT = 6653


@contextlib.contextmanager
def start_os_ken(box):
    application = Path(__file__).with_name("learning_switch.py")
    with box.process("osken-manager", "--ofp-listen-host=127.0.0.1",
                     f"--ofp-tcp-listen-port={PORT}",
                     "--default-log-level=30", application):
        wait_until(lambda: box.run("ss", "-Hlt", f"sport = {PORT}"))
        yield


def flows(box, bridge):
    return sorted(box.run("ovs-ofctl", "-OOpenFlow13", "--no-stats",
                          "--no-names", "dump-flows", bridge).splitlines())


def ping_all(hosts):
    for src, dst in itertools.permutations(hosts, 2):
        with hosts[src].entered():
            subprocess.run(["ping", "-c1", "-W30", network.address(dst)],
                           check=True, stdout=subprocess.DEVNULL)


def with_os_ken(build):
    """Returns the flows that it learns."""
    with (network.start_hosts(N_HOSTS) as hosts,
          start_switch(build, N_HOSTS, "netdev") as box):
        with start_os_ken(box):
            box.run("ovs-vsctl", "set-controller", "br0",
                    f"tcp:127.0.0.1:{PORT}", "--", "set", "controller", "br0",
                    "connection-mode=out-of-band")
            wait_until(lambda: flows(box, "br0"))
            ping_all(hosts)
            wait_until(lambda: box.count_flows() > N_HOSTS * (N_HOSTS - 1))

        ping_all(hosts)         # The flows do it without the controller.
        return flows(box, "br0")


def with_mininet(build):
    """Returns the flows in a tree of three switches."""
    # Not the "mn" program: after any error, that kills processes by name.
    from mininet.net import Mininet
    from mininet.node import OVSSwitch, RemoteController
    from mininet.topolib import TreeTopo

    with (start_switch(build, 0, "netdev") as box, start_os_ken(box),
          contextlib.ExitStack() as stack):
        stack.callback(os.environ.update, dict(os.environ))
        os.environ.update(box.env)
        net = Mininet(
            TreeTopo(depth=2, fanout=2), autoSetMacs=True,
            switch=lambda name, **options: OVSSwitch(name, datapath="user",
                                                     **options),
            controller=RemoteController("c0", ip="127.0.0.1", port=PORT))
        stack.callback(net.stop)
        net.start()
        assert net.waitConnected(timeout=60)
        wait_until(lambda: all(flows(box, s.name) for s in net.switches))

        for _ in range(2):      # While learning, and then by the flows.
            assert net.pingAll(timeout="30") == 0
        return [s.name + flow for s in net.switches
                for flow in flows(box, s.name)]
