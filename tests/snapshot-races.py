# SPDX-License-Identifier: Apache-2.0
"""Saves and restores br0's flows while other things happen to it."""

import os
import resource
import signal
import struct
import subprocess
import sys
import threading

from lib import openflow as of
from lib.switch import configure, count_flows, run, wait_until

N = 20_000
BUNDLE_ADD = 34


def switch_pid():
    with open("ovs-vswitchd.pid") as file:
        return int(file.read())


def ofctl_input(*words, lines):
    subprocess.run(["ovs-ofctl", *words], input="\n".join(lines), text=True,
                   check=True)


def load(bridge, generation):
    """Replaces all the flows in one step.  Half of them are new matches."""
    ofctl_input("--bundle", "add-flows", bridge, "-", lines=["delete"] + [
        f"add table={i % 3},reg{i % 5}={i + i % 2 * N * generation},"
        f"cookie={generation},actions=drop" for i in range(N)])


def generations(bridge):
    dump = run("ovs-ofctl", "--no-stats", "dump-flows", bridge).splitlines()
    assert len(dump) == N, len(dump)
    return {line.split()[0] for line in dump}


def churn():
    """Each snapshot has the tables as they were at one moment."""
    load("br0", 1)
    writer = threading.Thread(
        target=lambda: [load("br0", i) for i in range(2, 10)])
    writer.start()
    n = 0
    while writer.is_alive() or not n:
        run("ovs-appctl", "flow-snapshot/save", "br0", n % 6)
        n += 1
    for i in range(min(n, 6)):
        run("ovs-appctl", "flow-snapshot/restore", "br1", i)
        assert len(generations("br1")) == 1
    assert generations("br0") == {"cookie=0x9,"}


def successors():
    """A save reads a flow that has been replaced many times meanwhile."""
    conn = of.Connection("br0.mgmt")
    conn.send_flow_mods(*(of.FlowMod(dst=i) for i in range(10 * N)),
                        of.FlowMod(table=9))
    assert not conn.barrier()

    again = of.FlowMod(table=9).encode(of.OF13) * 2000
    for _ in range(5):
        with subprocess.Popen(["ovs-appctl", "flow-snapshot/save", "br0",
                               "snap"]) as save:
            while save.poll() is None:
                conn.send(again)
        assert not save.returncode and not conn.barrier()


def atomic():
    """Table 1 sends a packet on only if table 0 is from the same snapshot."""
    for i in (1, 2):
        run("ovs-ofctl", "del-flows", "br0")
        run("ovs-ofctl", "-OOpenFlow13", "del-groups", "br0")
        run("ovs-ofctl", "-OOpenFlow13", "add-group", "br0",
            f"group_id={i},type=all,bucket=output:2")
        ofctl_input("add-flows", "br0", "-", lines=[
            f"priority=1,actions=load:{i}->reg0,resubmit(,1)",
            *(f"table=1,reg1={j + 1},actions=drop" for j in range(N // 4)),
            f"table=1,reg0={i},reg1=0,actions=group:{i}"])
        run("ovs-appctl", "flow-snapshot/save", "br0", i)

    restorer = threading.Thread(target=lambda: [
        run("ovs-appctl", "flow-snapshot/restore", "br0", 1 + i % 2)
        for i in range(10)])
    restorer.start()
    conn = of.Connection("br0.mgmt")
    sent = 0
    while restorer.is_alive() or not sent:
        conn.send(*[of.packet_out(of.OF13, 1, 0)] * 20)
        assert not conn.barrier()
        sent += 20
    assert f"tx pkts={sent}," in run("ovs-ofctl", "dump-ports", "br0", 2)


def pending_option():
    """A restore unmaps an option late, while a Flow-Mod for it is pending."""
    run("ovs-appctl", "flow-snapshot/save", "br0", "empty")
    run("ovs-ofctl", "add-tlv-map", "br0",
        "{class=0xffff,type=0,len=4}->tun_metadata0")
    run("ovs-ofctl", "add-flow", "br0", "actions=drop")
    configure(time=1_000_000)

    # An open bundle keeps the option in use, and so the restore waiting.
    flow_mod = of.encode(of.OF14, of.FLOW_MOD, struct.pack(
        "!22xHIII4xHHII4x", 1, of.ANY, of.ANY, of.ANY, 1, 12, 0x00015004, 5))
    holder = of.Connection("br0.mgmt", of.OF14)
    holder.send(of.encode(of.OF14, BUNDLE_ADD, bytes(8) + flow_mod))
    assert not holder.barrier()
    sender = of.Connection("br0.mgmt", of.OF14)

    run("ovs-appctl", "time/stop")
    restore = subprocess.Popen(["ovs-appctl", "flow-snapshot/restore", "br0",
                                "empty"], stdout=subprocess.DEVNULL)
    wait_until(lambda: count_flows() == 0)
    sender.send(flow_mod)
    assert not sender.echo()
    holder.close()
    while restore.poll() is None:
        run("ovs-appctl", "time/warp", 1000)
    assert not restore.returncode and not sender.barrier()


def limit_file_size(limit):
    hard = resource.prlimit(switch_pid(), resource.RLIMIT_FSIZE)[1]
    resource.prlimit(switch_pid(), resource.RLIMIT_FSIZE,
                     (int(limit) if limit != "none" else hard, hard))


def kill_during_save():
    """Kills the switch once it has begun to write, and before it renames."""
    load("br0", 1)
    assert count_flows() == N
    run("ovs-appctl", "flow-snapshot/save", "br0")
    load("br0", 2)

    pid = switch_pid()
    for _ in range(200):
        with open("snap", "rb") as file:
            earlier = file.read()
        client = subprocess.Popen(["ovs-appctl", "flow-snapshot/save", "br0"],
                                  stderr=subprocess.DEVNULL)
        while client.poll() is None and not os.path.exists("snap.br0.tmp"):
            pass
        os.kill(pid, signal.SIGSTOP)
        wait_until(lambda: all(
            open(f"/proc/{pid}/task/{task}/stat").read().split()[2] == "T"
            for task in os.listdir(f"/proc/{pid}/task")))
        if os.path.exists("snap.br0.tmp"):
            os.kill(pid, signal.SIGKILL)
            client.wait()
            with open("snap", "rb") as file:
                assert file.read() == earlier
            return
        os.kill(pid, signal.SIGCONT)
        client.wait()
    raise AssertionError("never caught the switch saving")


if __name__ == "__main__":
    globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:])
