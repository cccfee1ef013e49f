# SPDX-License-Identifier: Apache-2.0
"""A stock ovs-vswitchd beside a test's own switch, as an oracle."""

import contextlib
import os
import subprocess
from pathlib import Path

DIRECTORY = "stock"

# Put these words before a command to aim it at the stock switch.
PREFIX = ["env", *("OVS_%s=%s" % (name, Path(DIRECTORY).resolve())
                   for name in ("RUNDIR", "LOGDIR", "DBDIR", "SYSCONFDIR"))]


def find():
    """Returns the program that OVS_BATCH_STOCK names, or else the one that
    "make bench" built, or else None."""
    built = Path(os.environ["abs_top_builddir"],
                 "../stock/vswitchd/ovs-vswitchd")
    return os.environ.get("OVS_BATCH_STOCK",
                          built if built.exists() else None)


@contextlib.contextmanager
def daemon(*words):
    process = subprocess.Popen([*PREFIX, *words, "-vconsole:off",
                                "-vsyslog:off", "--pidfile", "--log-file"])
    try:
        yield
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def start(program, bridge):
    """Runs PROGRAM, with one empty BRIDGE."""
    def run(*words):
        subprocess.run([*PREFIX, *words], check=True)

    os.mkdir(DIRECTORY)
    run("ovsdb-tool", "create", DIRECTORY + "/conf.db",
        os.environ["abs_top_srcdir"] + "/vswitchd/vswitch.ovsschema")
    with daemon("ovsdb-server", "--remote=punix:db.sock"):
        run("ovs-vsctl", "--retry", "-vconsole:off", "--no-wait", "init")
        with daemon(program, "--enable-dummy", "--disable-system",
                    "--disable-system-route"):
            run("ovs-vsctl", "add-br", bridge, "--", "set", "bridge", bridge,
                "datapath-type=dummy", "fail-mode=secure")
            yield
