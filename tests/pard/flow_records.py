# SPDX-License-Identifier: Apache-2.0
"""Scenarios: the records of finished flows, and their readers."""

import json
import os
import socket
import time
from pathlib import Path

from harness import (Traffic, appctl, await_flows, counter, inject, ofctl,
                     records, select, settle, start, udp_flows, write)
from lib.frames import UDP, Packet
from lib.switch import run, wait_until


def read_records(name, n):
    def lines():
        text = Path(name).read_text() if Path(name).exists() else ""
        return text.split("\n")[:-1]

    wait_until(lambda: len(lines()) >= n)
    assert len(lines()) == n, lines()
    return [json.loads(line) for line in lines()]


def finished_flows(mode):
    """Each way for a flow to end."""
    def begin(first, n=1, dst="10.0.0.2"):
        n_flows = counter("flows")
        traffic.send(udp_flows(first, n, dst))
        await_flows(n_flows + n)

    def expect(*outcomes):
        new = read_records("records", len(seen) + len(outcomes))[len(seen):]
        seen.extend(new)
        assert sorted((r["tp_src"], r["reason"], r["counters"], r["actions"])
                      for r in new) == list(outcomes), new

    write("aggregates", ["priority=8,ip,actions=2",
                         "priority=2,ipv6,actions=3"])
    daemon = start(f"--mode={mode}", "--records=records")
    traffic = Traffic()
    seen = []

    # The oracle is what was sent, and what the switch lists before the end.
    begin(0, 3)
    early = {flow["match"]: flow["packets"] for flow in records("dump-flows")}
    traffic.send(udp_flows(1, 2) * 4 + udp_flows(2, 1) * 3)
    settle()
    appctl("pard/mod-aggregate", "priority=8,ip,actions=4")
    select("steer-flows", "udp,tp_src=2")
    listed = {flow["match"]: flow for flow in records("dump-flows")}
    run("ovs-appctl", "time/warp", 3700 * 1000)
    expect((0, "idle", "final", "output:2"), (1, "idle", "final", "output:2"),
           (2, "idle", "final", "output:4"))
    for record in seen:
        flow = listed[record["match"]]
        assert all(record[name] == flow[name] for name in (
            "switch", "aggregate", "path", "packets", "bytes"))
        assert record["packets"] == (early[record["match"]]
                                     + (0, 4, 7)[record["tp_src"]])
        assert (record["reported-packets"], record["reported-bytes"]) == (
            1, len(Packet().encode()) + 4)
        assert (record["ip_src"], record["ip_dst"], record["ip_proto"],
                record["tp_dst"]) == ("10.0.0.1", "10.0.0.2", UDP, 2)
        assert record["duration-msec"] >= 3600 * 1000
        assert record["end-msec"] <= time.time() * 1000 + 1

    begin(3, 3)
    select("flush-flows", "udp,tp_src=3")
    expect((3, "flushed", "final", "output:4"))
    ofctl("del-flows", "udp,tp_src=4")
    expect((4, "deleted", "final", "output:4"))
    appctl("pard/del-aggregate", "priority=8,ip")
    expect((5, "policy", "final", "output:4"))

    # A switch does not announce what it deletes along with a meter.
    ofctl("add-meter", "meter=1,pktps,band=type=drop,rate=100000")
    appctl("pard/add-aggregate", "priority=8,ip,actions=meter:1,2")
    settle()
    begin(6)
    appctl("pard/mod-aggregate", "priority=8,ip,actions=2")
    ofctl("del-meter", "meter=1")
    expect((6, "missing", "listed", "meter:1,output:2"))
    assert [record["serial"] for record in seen] == list(range(1, 8))

    # The file is rotated.
    os.rename("records", "records.1")
    traffic.send([Packet("fd00::1", "fd00::2", sport=7)])
    await_flows(1)
    traffic.send([Packet("fd00::1", "fd00::2", sport=7)] * 5)
    settle()
    appctl("exit", "--cleanup")
    assert daemon.wait() == 0
    [last] = read_records("records", 1)
    assert (last["reason"], last["ip_dst"]) == ("cleanup", "fd00::2")
    assert last["packets"] in (5, 6)


def torn_record():
    """An earlier run ended in the middle of a line."""
    Path("records").write_text('{"serial":7,"swi')
    write("aggregates", ["ip,actions=2"])
    daemon = start("--records=records")
    Traffic().send(udp_flows(0, 2))
    await_flows(2)
    appctl("exit", "--cleanup")
    assert daemon.wait() == 0
    _, *lines = Path("records").read_text().splitlines()
    assert [json.loads(line)["serial"] for line in lines] == [1, 2]


def stalled_reader(kind):
    """The daemon goes on while no one listens, and while no one reads."""
    def finish_flows(n):
        packets = udp_flows(0, n)
        wait_until(lambda: inject(packets) or counter("flows") == n)
        assert select("flush-flows", "--all") == n
        totals.append(n)
        wait_until(lambda: sum(status()[name] for name in (
            "written", "queued", "dropped")) == sum(totals))

    def status():
        return records("show-records")[0]

    def connect():
        if kind == "fifo":
            return open("fifo", "rb")
        listener.listen()
        with listener.accept()[0] as sock:
            return sock.makefile("rb")

    totals = []
    if kind == "fifo":
        os.mkfifo(target := "fifo")
    elif kind == "unix":
        listener = socket.socket(socket.AF_UNIX)
        listener.bind("records.sock")
        target = "unix:records.sock"
    else:
        listener = socket.socket()
        listener.bind(("127.0.0.1", 0))
        target = "tcp:%s:%d" % listener.getsockname()

    # Long records fill the queue sooner.
    write("aggregates", ["ip,actions=2" + ",set_queue:1000000000" * 200])
    daemon = start("--records=" + target, "--records-queue=1")
    finish_flows(300)
    wait_until(lambda: "error" in status())
    kept = status()["queued"]
    assert kept < 300 and status()["written"] == 0

    reader = connect()
    assert [json.loads(reader.readline())["serial"]
            for _ in range(kept)] == list(range(1, kept + 1))
    wait_until(lambda: status()["written"] == kept)
    assert "error" not in status()

    dropped = status()["dropped"]
    while status()["dropped"] == dropped or not status()["queued"]:
        finish_flows(300)

    # The next reader starts with a whole line.
    reader.close()
    if kind != "fifo":
        reader = connect()
        assert json.loads(reader.readline())["serial"] > 300
        finish_flows(300)
    appctl("exit")
    assert daemon.wait() == 0
