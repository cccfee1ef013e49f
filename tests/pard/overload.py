# SPDX-License-Identifier: Apache-2.0
"""Scenarios: more flows or reports than the limits allow."""

from harness import (Traffic, appctl, await_flows, counter, ofctl, records,
                     start, udp_flows, write)
from lib.switch import run, wait_until


def limits():
    write("aggregates", ["ip,actions=2"])
    daemon = start("--max-flows=10")
    traffic = Traffic()
    assert traffic.send(udp_flows(0, 30)) == [2] * 30
    wait_until(lambda: counter("skipped") == 20)
    await_flows(10)
    run("ovs-appctl", "time/warp", 3700 * 1000)
    wait_until(lambda: counter("removed") == 10)
    appctl("exit")
    daemon.wait()

    # The switch's own limit, of which the default takes one.
    run("ovs-vsctl", "--id=@t", "create", "Flow_Table", "flow_limit=6", "--",
        "set", "bridge", "br0", "flow_tables:1=@t")
    start()
    assert traffic.send(udp_flows(0, 30)) == [2] * 30
    wait_until(lambda: counter("reports") == 30 and counter("rejected"))
    await_flows(5)


def meter():
    write("aggregates", ["ip,actions=2"])
    run("ovs-appctl", "time/stop")
    traffic = Traffic()
    daemon = start("--report-rate=1000")
    appctl("exit")
    daemon.wait()

    start("--report-rate=10")
    assert traffic.send(udp_flows(0, 500)) == [2] * 500
    wait_until(lambda: counter("flows"))
    records("dump-flows")
    first = counter("flows")
    assert first <= 10

    run("ovs-appctl", "time/warp", 1000)
    assert traffic.send(udp_flows(0, 500)) == [2] * 500
    await_flows(first + 10)
    appctl("exit", "--cleanup")
    assert "meter=" not in ofctl("dump-meters")
