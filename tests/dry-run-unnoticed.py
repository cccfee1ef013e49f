# SPDX-License-Identifier: Apache-2.0
"""Checks that nothing notices a dry run, during it or after it.

The switch must have slices of one step, ports 1 to 3, and room for 4 flows in
table 1, which evicts."""

import itertools
import re
import subprocess
from pathlib import Path

from lib import openflow as of
from lib.control import Control
from lib.switch import run

# The first two tie for PACKET, so the order of their subtables decides.
FLOWS = ["priority=5,ip,nw_src=10.0.0.1,actions=output:2",
         "priority=5,ip,nw_dst=10.0.0.2,actions=output:3",
         *("table=1,send_flow_rem,hard_timeout=%d,reg0=%d,actions=drop"
           % (1000 * i, i) for i in (1, 2, 3, 4))]
PACKET = "in_port=1,ip,nw_src=10.0.0.1,nw_dst=10.0.0.2"

# This would put the second subtable first, evict, modify and delete.
CHANGES = ["priority=9,ip,nw_dst=10.0.0.2,actions=drop",
           *("table=1,send_flow_rem,hard_timeout=9000,reg1=%d,actions=drop" % i
             for i in range(6)),
           "modify ip,actions=output:1",
           "modify table=2,arp,actions=drop",
           *("table=3,reg0=%d,actions=drop" % i for i in range(3000)),
           "delete ip"]

control = Control()


def load(lines, *options):
    Path("flows").write_text("\n".join(lines))
    return subprocess.Popen(["ovs-ofctl", *options, "add-flows", "br0",
                             "flows"], stdout=subprocess.DEVNULL)


def verdict():
    return control.call("ofproto/trace", "br0", PACKET).splitlines()[-2:]


def observe():
    """The order of a dump is that of the subtables."""
    control.call("revalidator/wait")
    run("ovs-appctl", "flow-snapshot/save", "br0", Path("saved").resolve())
    return (run("ovs-ofctl", "-O", "OpenFlow15", "dump-flows", "br0"),
            run("ovs-ofctl", "-O", "OpenFlow13", "dump-aggregate", "br0"),
            re.findall(r"active=\d+", run("ovs-ofctl", "dump-tables", "br0")),
            run("ovs-snapshot", "dump-flows", "saved"),
            control.revalidation()["translated"])


def hang_up_midway():
    client = of.Connection("br0.mgmt")
    client.send(of.encode(of.OF13, of.ECHO_REQUEST, b"ovs-batch: dry run?"))
    assert client.receive().body == b"ovs-batch: dry run!"
    client.send_flow_mods(of.FlowMod(of.DELETE, plen=0),
                          *(of.FlowMod(dst=i) for i in range(500)))
    yield client
    client.send(of.encode(of.OF13, 20))
    yield client
    assert not client.barrier()[1:]
    client.send_flow_mods(of.FlowMod())
    assert [m.type for m in client.barrier()] == [of.ERROR]
    yield client


def main():
    control.call("time/stop")
    assert not load(FLOWS).wait()
    control.call("netdev-dummy/receive", "p1",
                 "eth_type(0x800),ipv4(src=10.0.0.1,dst=10.0.0.2)")
    for _ in range(3):
        control.call("revalidator/wait")

    monitor = of.Connection("br0.mgmt", of.OF10)
    monitor.enable_events()
    monitor.send(of.monitor_request(of.OF10))
    monitor.barrier()

    expected, before = verdict(), observe()
    dry_run = load(CHANGES, "--dry-run")
    while dry_run.poll() is None:
        assert verdict()[-1] == expected[-1]
    assert not dry_run.returncode

    for n_steps in 1, 2, 3:
        *_, client = itertools.islice(hang_up_midway(), n_steps)
        client.close()

    assert not monitor.barrier()
    after = observe()
    assert after == before, [x for x in zip(before, after) if x[0] != x[1]]
    assert verdict() == expected

    # Eviction goes on as it would have.
    assert not load(["modify table=1,reg0=1,actions=output:1",
                     "table=1,hard_timeout=9000,reg0=5,actions=drop"]).wait()
    assert sorted(re.findall(r"reg0=0x(\d)", run("ovs-ofctl", "dump-flows",
                                                 "br0"))) == list("2345")
    assert monitor.barrier()

    # The dry run hid flows in the version of the tables that is now in use.
    assert not load(["arp,actions=goto_table:1"]).wait()
    assert verdict() == expected
    for i in "2345":
        assert "No match" not in control.call("ofproto/trace", "br0",
                                              "arp,reg0=" + i)


main()
