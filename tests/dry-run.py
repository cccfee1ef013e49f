# SPDX-License-Identifier: Apache-2.0
"""Usage: dry-run.py SEED

Tries random files with --dry-run, in each version of OpenFlow.  The oracle is
the switch, which then gets the lines for real, one at a time.  plain.sock must
lead to br0, but look like a switch that cannot do a dry run."""

import random
import re
import subprocess
import sys
from pathlib import Path

from lib.switch import run, show

VERSIONS = ["10", "11", "12", "13", "14", "15"]
ROUNDS = 2


def ofctl(version, *words):
    return subprocess.run(["ovs-ofctl", "-O", "OpenFlow" + version, *words],
                          text=True, capture_output=True)


def random_line(rng, commands, timeouts):
    command = rng.choice(commands)
    words = ["table=%d" % rng.randrange(3), "ip"]
    if command != "add" and rng.random() < 0.3:
        del words[0]
    if rng.random() < 0.85:
        words.append("nw_dst=10.0.0.%d/%d" % rng.choice(
            [(0, 30), (0, 31), (2, 31), (0, 32), (1, 32), (2, 32)]))
    if command not in ("modify", "delete"):
        words.append("priority=%d" % rng.randint(1, 2))
    if command == "add":
        words.append("cookie=%d" % rng.randrange(3))
        words += ["check_overlap"] * (rng.random() < 0.2)
        if rng.random() < 0.7:
            # Far apart, so that eviction has no ties to break.
            words.append("hard_timeout=%d" % timeouts.pop())
    else:
        words += rng.choice([[], [], ["cookie=1/1"], ["cookie=2/-1"],
                             ["out_port=1" if "delete" in command
                              else "cookie=7"]])
    if "delete" not in command:
        words.append("actions=" + rng.choice(
            ["drop", "output:1", "output:2", "group:1", "group:1", "group:2"]))
    return command + " " + ",".join(words)


def write(name, lines):
    Path(name).write_text("".join(line + "\n" for line in lines))
    return name


def state():
    return run("ovs-ofctl", "-O", "OpenFlow15", "--no-stats", "dump-flows",
               "br0")


def changes(done):
    """Returns the flows that 'done' printed, after checking their count."""
    *lines, summary = done.stdout.splitlines()
    added, changed, deleted = map(int, re.findall(r"\d+", summary))
    assert sum(line[0] == "+" for line in lines) == added + changed, done
    assert sum(line[0] == "-" for line in lines) == deleted + changed, done
    return sorted(lines)


def differences(before):
    done = ofctl("15", "diff-flows", write("./before", [before]),
                 write("./after", [state()]))
    assert done.returncode in (0, 2), done
    return sorted(done.stdout.splitlines())


def dry_run(version, switch, command, lines):
    before = state(), show()["received"]
    done = ofctl(version, "--dry-run", command, switch, write("file", lines))
    assert before == (state(), show()["received"])
    assert ("acceptance was not checked" in done.stderr) == (switch != "br0")

    rejected = re.findall(r"file:(\d+): the switch would reject this flow "
                          r"\((\w+)\)", done.stderr)
    assert done.returncode == bool(rejected), done
    return changes(done), rejected


def check_add_flows(version, lines, limited):
    before = state()
    predicted = dry_run(version, "br0", "add-flows", lines)

    # OpenFlow 1.0 has several formats, and the file as a whole picks one.
    form = ["-F", "NXM+table_id"] if version == "10" else []
    rejected = []
    for number, line in enumerate(lines, 1):
        done = ofctl(version, *form, "add-flows", "br0", write("one", [line]))
        if done.returncode:
            rejected.append((str(number),
                             re.search(r"\((\w+)\)$", done.stderr)[1]))
    actual = differences(before), rejected
    assert predicted == actual, (version, lines, before, predicted, actual)

    if not limited:
        accepted = [line for number, line in enumerate(lines, 1)
                    if str(number) not in dict(rejected)]
        assert not ofctl("15", "replace-flows", "br0", "before").returncode
        forecast, _ = dry_run(version, "unix:plain.sock", "add-flows",
                              accepted)
        assert forecast == actual[0], (version, accepted, before, forecast)
    return len(rejected)


def check_replace_flows(version, lines):
    lines = [line[4:] for line in lines if "group:2" not in line]
    before = state()
    predicted = dry_run(version, "br0", "replace-flows", lines)
    assert predicted == dry_run(version, "unix:plain.sock", "replace-flows",
                                lines)
    assert not ofctl(version, "replace-flows", "br0", "file").returncode
    assert predicted == (differences(before), [])


def set_limits(limited):
    run("ovs-ofctl", "del-flows", "br0")
    run("ovs-vsctl", "clear", "bridge", "br0", "flow_tables", *(
        "-- --id=@a create flow_table flow_limit=3 overflow_policy=evict "
        "-- --id=@b create flow_table flow_limit=3 "
        "-- set bridge br0 flow_tables:0=@a flow_tables:1=@b".split()
        if limited else []))


def main():
    rng = random.Random(sys.argv[1])
    commands = ["add"] * 10 + ["modify", "modify_strict", "delete",
                               "delete_strict", "delete_strict"]
    n_rejected = 0
    for limited in False, True:
        for version in VERSIONS:
            timeouts = rng.sample(range(1000, 65000, 300), 200)
            set_limits(limited)
            if not limited:
                for _ in range(2):
                    check_replace_flows(version, [
                        random_line(rng, ["add"], timeouts)
                        for _ in range(20)])
            for _ in range(ROUNDS):
                lines = ["add table=2,arp,reg0=1,actions=drop"] + [
                    random_line(rng, commands, timeouts) for _ in range(20)]
                n_rejected += check_add_flows(version, lines, limited)
    assert n_rejected


main()
