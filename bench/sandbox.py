# SPDX-License-Identifier: Apache-2.0
"""A private switch, run from a build directory."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from lib import openflow as of

Running = contextlib.AbstractContextManager[subprocess.Popen[bytes]]


class Sandbox:
    def __init__(self, build: Path, directory: Path) -> None:
        self.build = build
        self.directory = directory
        self.env = dict(os.environ, PATH=os.pathsep.join(
            [*(str(build / name)
               for name in ("utilities", "ovsdb", "vswitchd")), os.defpath]))
        for name in ("RUNDIR", "LOGDIR", "DBDIR", "SYSCONFDIR"):
            self.env["OVS_" + name] = self.env["OVN_" + name] = str(directory)

    def run(self, *words: str) -> str:
        return subprocess.run(words, env=self.env, check=True, text=True,
                              stdout=subprocess.PIPE).stdout

    @contextlib.contextmanager
    def process(self, *words: str) -> Iterator[subprocess.Popen[bytes]]:
        process = subprocess.Popen(words, env=self.env)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def daemon(self, *words: str) -> Running:
        return self.process(*words, "--pidfile", "-vconsole:emer",
                            "-vsyslog:off")

    def switch(self, *options: str) -> Running:
        return self.daemon("ovs-vswitchd", "--enable-dummy", *options,
                           "--disable-system", "--disable-system-route")

    def pid(self, daemon: str = "ovs-vswitchd") -> int:
        return int((self.directory / (daemon + ".pid")).read_text())

    def megabytes(self, daemon: str = "ovs-vswitchd",
                  field: str = "VmRSS") -> float:
        status = Path(f"/proc/{self.pid(daemon)}/status").read_text()
        return int(status.split(field + ":")[1].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        """Returns what ovs-vswitchd's threads have used, by Linux's clock."""
        return time.clock_gettime(~self.pid() << 3 | 2)

    def configure(self, settings: dict[str, int | str]) -> None:
        for item in settings.items():
            self.run("ovs-vsctl", "set", "bridge", "br0",
                     "other_config:%s=%s" % item)

    def connect(self) -> contextlib.closing[of.Connection]:
        return contextlib.closing(
            of.Connection(str(self.directory / "br0.mgmt")))

    def time_file(self, lines: Iterable[str], *options: str,
                  command: str = "add-flows") -> float:
        """Returns the seconds that ovs-ofctl takes for a file of LINES."""
        path = self.directory / "flows"
        path.write_text("".join(line + "\n" for line in lines))
        start = time.perf_counter()
        self.run("ovs-ofctl", *options, command, "br0", str(path))
        return time.perf_counter() - start

    def time_messages(self, data: bytes) -> float:
        """Returns the seconds from sending DATA to a barrier's reply."""
        with self.connect() as conn:
            start = time.perf_counter()
            conn.send(data)
            if conn.barrier():
                raise RuntimeError("the switch sent an error")
            return time.perf_counter() - start

    def count_flows(self, bridge: str = "br0") -> int:
        reply = self.run("ovs-ofctl", "dump-aggregate", bridge)
        return int(reply.split("flow_count=")[1])

    def expect_flows(self, n: int) -> None:
        if (found := self.count_flows()) != n:
            raise RuntimeError("expected %d flows, not %d" % (n, found))

    def add_bridge(self, n_ports: int, datapath: str) -> None:
        """Adds br0, with ports p1, p2 and so on."""
        words = "add-br br0 -- set bridge br0 fail-mode=secure"
        words += f" datapath-type={datapath}"
        for i in range(1, n_ports + 1):
            words += f" -- add-port br0 p{i} -- set interface p{i}"
            words += f" ofport_request={i}"
            words += " type=dummy" * (datapath == "dummy")
        self.run("ovs-vsctl", "--timeout=300", *words.split())


@contextlib.contextmanager
def start_database(build: Path) -> Iterator[Sandbox]:
    schema = build.parent / "pristine/vswitchd/vswitch.ovsschema"
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        box = Sandbox(build, directory)
        box.run("ovsdb-tool", "create", str(directory / "conf.db"),
                str(schema))
        stack.enter_context(box.daemon("ovsdb-server", "--remote",
                                       "punix:%s/db.sock" % directory))
        box.run("ovs-vsctl", "--retry", "--timeout=60", "--no-wait", "init")
        yield box


@contextlib.contextmanager
def start_switch(build: Path, n_ports: int = 2, datapath: str = "dummy",
                 options: Sequence[str] = ()) -> Iterator[Sandbox]:
    """Provides bridge br0, with ports numbered from 1."""
    with start_database(build) as box, box.switch(*options):
        box.add_bridge(n_ports, datapath)
        yield box
