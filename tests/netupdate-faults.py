# SPDX-License-Identifier: Apache-2.0
"""Usage: netupdate-faults.py NAME [OPTION]...

Interferes with ovs-netupdate on the seven-node network, where port N of a
switch leads to sN, and asks the switch itself what became of each path."""

import itertools
import os
import random
import re
import subprocess
import sys
from pathlib import Path

from lib import openflow as of
from lib import relay
from lib.relay import command
from lib.standard import Standard
from lib.switch import wait_until

BRIDGES = ["s%d" % i for i in range(1, 8)]
OPTIONS = ["--drain=0", "--timeout=600", *sys.argv[2:]]

# For each host, the numbers of the switches on its path.
OLD = {1: "124", 2: "12457", 3: "7643"}
NEW = {1: "134", 2: "13467", 3: "7643", 4: "213"}

net = relay.Relay(BRIDGES, Standard() if sys.argv[1] == "standard" else None)
appctl = relay.Control()


def write(name, paths):
    def hops(route):
        ports = "9" + route + "9"
        return ",".join(f"{ports[i]}:s{switch}:{ports[i + 2]}"
                        for i, switch in enumerate(route))

    Path(name).write_text(net.bindings + "".join(
        f"path app=a hops={hops(route)} udp,nw_dst=10.0.0.{host}\n"
        for host, route in paths.items()))
    return name


def run(*args, **hooks):
    return net.run(*OPTIONS, *args, **hooks)


def succeed(*args, **hooks):
    status, output = run(*args, **hooks)
    assert status == 0, output
    return output


def trace(host, ingress):
    """Returns the path that a packet takes, or None if the ingress has no
    entry for it.  It must not be lost or changed along the way."""
    text = appctl("ofproto/trace", "s" + ingress,
                  f"in_port=9,udp,nw_dst=10.0.0.{host}")
    route = "".join(re.findall(r'bridge\("s(.)"\)', text))
    if route == ingress and "No match" in text:
        return None
    assert "output:9" in text, text
    assert re.search(r"Datapath actions: \d+$", text), text
    return route


def state(*versions):
    """Returns the paths in the switches, each of which must be as in one of
    VERSIONS."""
    known = {host: route[0] for v in versions for host, route in v.items()}
    found = {host: trace(host, ingress) for host, ingress in known.items()}
    for host, route in found.items():
        assert route in [v.get(host) for v in versions], (host, route)
    return {host: route for host, route in found.items() if route}


def entries():
    return {name: appctl("bridge/dump-flows", name).count("in_port=")
            for name in BRIDGES}


def check_tidy(*versions):
    """The switches must have whole paths and nothing else, as recorded."""
    paths = state(*versions)
    assert entries() == {name: "".join(paths.values()).count(name[1])
                         for name in BRIDGES}, (paths, entries())
    succeed("verify")
    return paths


def reset():
    if trace(4, NEW[4][0]):
        succeed("delete", write("fourth", {4: NEW[4]}))
    if state(OLD, NEW, {}) != OLD:
        succeed("apply", write("old", OLD))


def is_flow_mod(message):
    return message[1] == of.FLOW_MOD


def fault_at(step, fault, goal, faulted):
    """Returns a hook that causes FAULT at STEP, and notes that in FAULTED.
    The steps are the Flow-Mods and, for a kill, the barriers after them."""
    counter = itertools.count()
    busy = set()

    def hook(bridge, message):
        if is_flow_mod(message):
            busy.add(bridge)
        elif fault != relay.KILL or bridge not in busy:
            return None
        if next(counter) == step:
            state(OLD, goal)
            faulted.append(step)
            return fault

    return hook


def at_every_step(fault, args, goal, statuses):
    """Runs ARGS with FAULT at its first step, then at its second, and so on.
    Returns the sets of paths that the next run ends up with."""
    outcomes = []
    for step in itertools.count():
        reset()
        faulted = []
        status, output = run(*args, hook=fault_at(step, fault, goal, faulted))
        if not faulted:
            assert status == 0 and check_tidy(goal) == goal, output
            return outcomes
        assert status in statuses, (step, status, output)
        state(OLD, goal)

        # The next run may fail too.  This one has only the record to go by.
        tidy = "delete", "--app=none"
        if run(*tidy, hook=fault_at(step % 11, fault, goal, []))[0]:
            state(OLD, goal)
            succeed(*tidy)
        outcomes.append(check_tidy(OLD, goal))


def interrupt_apply(fault, statuses):
    outcomes = at_every_step(
        fault, ["apply", "--max-extra=1", write("new", NEW)], NEW, statuses)

    # Rolled back, and stopped after each round.
    moved = {sum(paths[host] == NEW[host] for host in (1, 2))
             for paths in outcomes}
    assert moved == {0, 1, 2}, outcomes


def kill_apply():
    interrupt_apply(relay.KILL, [-9])


def kill_move():
    goal = {**OLD, 1: NEW[1]}
    outcomes = at_every_step(relay.KILL, ["apply", write("new", goal)], goal,
                             [-9])
    assert OLD in outcomes and goal in outcomes, outcomes


def kill_delete():
    goal = {2: OLD[2], 3: OLD[3]}
    outcomes = at_every_step(relay.KILL, ["delete", "--route=s1:s4"], goal,
                             [-9])
    assert outcomes and all(paths == goal for paths in outcomes), outcomes


def add_links():
    succeed("apply", write("old", OLD))
    Path("links").write_text(net.bindings + "".join(
        f"link s{a}:{b} s{b}:{a}\n"
        for a, b in "12 13 24 34 45 46 57 67".split()))
    succeed("apply", "links")


def kill_drain():
    """Running a drain or an undrain again finishes it, and no path forgets
    where it came from."""
    add_links()
    away = {**OLD, 1: "134", 2: "13457"}
    for step in itertools.count():
        faulted = []
        for name, goal in ("drain", away), ("undrain", OLD):
            args = "--max-extra=4", name, "s1,s2"
            run(*args, hook=fault_at(step, relay.KILL, away, faulted))
            state(OLD, away)
            succeed(*args)
            assert check_tidy(goal) == goal
        if not faulted:
            assert step > 10
            return


def standard():
    """Each command, and each kind of tag, needs only OpenFlow 1.3."""
    add_links()
    succeed("--max-entries=9", "--vlans=none", "drain", "s2")
    assert "label" in succeed("show")
    succeed("undrain", "s2")
    check_tidy(OLD)
    succeed("--max-extra=1", "apply", write("new", NEW))
    subprocess.check_call(["ovs-ofctl", "del-flows", "s3"])
    succeed("repair")
    check_tidy(NEW)
    succeed("delete", "new")
    assert not any(entries().values()) and not net.violations, net.violations


def dying_link():
    """No later round moves packets to a link that has died meanwhile."""
    def hook(bridge, message):
        if command(message) == of.DELETE_STRICT:
            appctl("netdev-dummy/set-admin-state", "p31", "down")
            wait_until(lambda: b"_DOWN" in subprocess.check_output(
                ["ovs-ofctl", "-OOpenFlow15", "dump-ports-desc", "s3", "1"]))

    succeed("apply", write("old", {1: "124", 2: "124"}))
    status, output = run("--max-extra=2", "apply",
                         write("new", {1: "134", 2: "134"}), hook=hook)
    assert status == 1 and "port s3:1 is down" in output, output
    assert "stopped with 1 of 2" in output, output
    assert entries()["s2"] == entries()["s3"] == 1


def reject():
    interrupt_apply(relay.REJECT, [1])


def disconnect():
    interrupt_apply(relay.CUT, [1, 2])


def restart():
    """A switch of the new path fails between a crash and the next run."""
    reset()
    goal = {**OLD, 1: NEW[1]}

    def at(name, fault):
        return lambda bridge, message: (
            fault if bridge == name and is_flow_mod(message) else None)

    assert run("apply", write("new", goal), hook=at("s1", relay.KILL))[0] == -9
    subprocess.check_call(["ovs-ofctl", "del-flows", "s3", "in_port=1"])
    for fault, status in (relay.CUT, 2), (relay.REJECT, 1):
        assert run("delete", "--app=none", hook=at("s3", fault))[0] == status
        assert state(OLD, goal) == OLD
    succeed("apply", "new")
    check_tidy(goal)


def silence():
    """A switch that stops answering is given up on."""
    reset()
    muted = []

    def hook(bridge, message):
        if bridge == "s3" and (muted or command(message) == of.ADD):
            muted.append(message)
            return relay.DROP

    # On a slow machine, a second may not be enough to get that far.
    while not muted:
        status, output = run("--timeout=1", "apply", write("new", NEW),
                             hook=hook)
    assert status == 1 and "s3.relay: timed out" in output, output
    assert state(OLD, NEW) == OLD
    succeed("apply", "new")
    check_tidy(NEW)


def two_runs():
    """The second starts while the first is in the middle of its steps."""
    reset()
    second = []

    def hook(bridge, message):
        if is_flow_mod(message) and not second:
            second.append(subprocess.Popen(
                ["ovs-netupdate", *OPTIONS, "apply", "old"], text=True,
                stdout=subprocess.PIPE, stderr=subprocess.PIPE))
            assert "waiting for another" in second[0].stderr.readline()
            assert 1 == subprocess.call(
                ["ovs-netupdate", *OPTIONS, "--timeout=1", "verify"],
                stderr=subprocess.DEVNULL)
        if is_flow_mod(message):
            state(OLD, NEW)

    output = succeed("apply", write("new", NEW), hook=hook)
    assert output.startswith("1 installed, 2 moved"), output
    while second[0].poll() is None:
        net.poll()
    assert second[0].communicate()[0].startswith("0 installed, 2 moved")
    check_tidy({**OLD, 4: NEW[4]})


def lost_server():
    """Without its lock, a run must not go on."""
    reset()

    def hook(bridge, message):
        if is_flow_mod(message) and bridge == "s2":
            relay.Control("record.ctl")("ovsdb-server/reconnect")

    status, output = run("--drain=600000", "apply", write("new", NEW),
                         hook=hook)
    assert status == 1 and "lost the database's lock" in output, output
    state(OLD, NEW)
    succeed("delete", "--app=none")
    check_tidy(NEW)


def limits():
    """Random updates within random limits peak just where "plan" says."""
    rng = random.Random(os.environ.get("OVS_BATCH_SEED", "1"))
    routes = [a + b for a in ("124", "134") for b in ("", "5", "57", "67")]
    old, n_split = {}, 0
    for _ in range(6):
        new = {**old, **{host: rng.choice(routes)
                         for host in rng.sample(range(1, 13), 8)}}
        most = len(new) + rng.randrange(4)
        extra = rng.randrange(2, 12)
        args = [f"--max-entries={most}", f"--max-extra={extra}",
                write("new", new)]
        peaks, totals = entries(), [sum(entries().values())]

        def hook(bridge, message):
            if command(message) == of.DELETE_STRICT or (
                    is_flow_mod(message) and bridge == "s1"):
                totals.append(sum((now := entries()).values()))
                peaks.update({b: max(peaks[b], now[b]) for b in BRIDGES})

        status, plan = run("plan", *args, hook=hook)
        assert len(totals) == 1
        if status:
            assert "no order can stay" in plan, plan
            assert run("apply", *args) == (1, plan)
        else:
            succeed("apply", *args, hook=hook)
            peaks = {b: max(peaks[b], n) for b, n in entries().items()}
            for name, peak in re.findall(r"(?m)^(s.) +\d+ +(\d+) ", plan):
                assert peaks[name] == int(peak) <= most, (peaks, plan)
            assert max(totals) <= extra + max(totals[0],
                                              sum(entries().values()))
            n_split += "round 2" in plan
            old = new
        check_tidy(old)
    assert n_split


def bad_listing():
    """A listing that failed does not show that entries are missing."""
    def hook(bridge, message):
        assert command(message) is None
        is_hit = bridge == "s2" and relay.is_listing(message)
        return verdict if is_hit else None

    reset()
    for verdict in relay.GARBLE, relay.REJECT:
        for name in "verify", "repair":
            status, output = run(name, hook=hook)
            assert status == 1 and "s2: unreachable" in output, output
            assert "missing" not in output, output


def no_scan():
    """An update reads no entries, and leaves other switches alone."""
    reset()
    seen = []
    succeed("apply", write("new", {1: "134"}),
            hook=lambda *both: seen.append(both))
    assert {bridge for bridge, _ in seen} == {"s1", "s2", "s3", "s4"}

    # The only multipart request is for the ports.
    assert {m[8:10] for _, m in seen if m[1] == 18} == {b"\0\15"}


globals()[sys.argv[1]]()
