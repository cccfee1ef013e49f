# SPDX-License-Identifier: Apache-2.0
"""What the scenarios for transactions and dumps share.  They run against br0
with a small OVS_BATCH_SLICE, which makes both take many turns."""

import contextlib
import os
import re
import subprocess
from pathlib import Path

from lib import openflow as of
from lib.switch import run, wait_until

MULTIPART_REPLY = 19


def connect(version=of.OF14, name="mgmt"):
    return of.Connection("br0." + name, version)


def listen_with_probes(interval):
    run("ovs-vsctl", "set-controller", "br0",
        "punix:%s/br0.probed" % os.environ["OVS_RUNDIR"], "--",
        "set", "controller", "br0", "inactivity_probe=%d" % interval)


def ofctl(*words, lines=()):
    return subprocess.run(["ovs-ofctl", "-O", "OpenFlow14", *words],
                          input="".join(line + "\n" for line in lines),
                          capture_output=True, text=True)


def count_sent(port):
    reply = run("ovs-ofctl", "dump-ports", "br0", port)
    return int(re.search(r"tx pkts=(\d+)", reply)[1])


def read_replies(conn):
    """Returns the parts of a multipart reply."""
    parts = [conn.receive()]
    while parts[-1].body[3] & 1:
        parts.append(conn.receive())
    assert {part.type for part in parts} == {
        17 if conn.version == of.OF10 else MULTIPART_REPLY}
    return parts


def start_restore(name):
    return subprocess.Popen(["ovs-appctl", "flow-snapshot/restore", "br0",
                             name], stdout=subprocess.DEVNULL,
                            stderr=subprocess.PIPE, text=True)


@contextlib.contextmanager
def awaiting_command(name):
    """Ends once the switch has logged a new request for command NAME."""
    log = Path("ovs-vswitchd.log")
    n_old = len(log.read_bytes())
    yield
    wait_until(lambda: b"received request " + name in log.read_bytes()[n_old:])
