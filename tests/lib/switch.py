# SPDX-License-Identifier: Apache-2.0
"""Helpers for scripts that run inside an Autotest case, beside its switch."""

import subprocess
import time


def run(*words):
    return subprocess.run([str(word) for word in words], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def configure(bridge="br0", **settings):
    run("ovs-vsctl", "set", "bridge", bridge,
        *("other_config:flow-batch-%s=%s" % item for item in settings.items()))


def show(bridge="br0"):
    lines = run("ovs-appctl", "flow-batch/show", bridge).splitlines()
    return {name: int(value)
            for name, value in (line.split(": ") for line in lines)}


def count_flows(bridge="br0"):
    reply = run("ovs-ofctl", "dump-aggregate", bridge)
    return int(reply.split("flow_count=")[1])


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
