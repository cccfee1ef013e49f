# SPDX-License-Identifier: Apache-2.0
"""Like ovs-appctl, but without a process for each command."""

import contextlib
import json
import re
import socket
import time
from collections.abc import Sequence
from pathlib import Path

BURST = 90                      # A dummy port queues only 100 frames.


class Control:
    """For the ovs-vswitchd whose files are in DIRECTORY."""

    def __init__(self, directory: Path | str = ".") -> None:
        self.directory = Path(directory)

    def call(self, method: str, *params: str) -> str:
        pid = int((self.directory / "ovs-vswitchd.pid").read_text())
        with socket.socket(socket.AF_UNIX) as sock:
            sock.connect(str(self.directory / f"ovs-vswitchd.{pid}.ctl"))
            sock.sendall(json.dumps({"id": 0, "method": method,
                                     "params": params}).encode())
            text = b""
            while data := sock.recv(1 << 20):
                text += data
                with contextlib.suppress(json.JSONDecodeError):
                    reply = json.loads(text)
                    if reply.get("error"):
                        raise RuntimeError(method, params, reply["error"])
                    return str(reply["result"])
        raise EOFError("the switch is gone")

    def _number(self, pattern: str, *command: str) -> int:
        return int(re.findall(pattern, self.call(*command))[0])

    def count_megaflows(self) -> int:
        return self._number(r"flows: (\d+)", "dpctl/show")

    def count_received(self, port: str) -> int:
        return self._number(rf": {re.escape(port)} .*\s+RX packets:(\d+)",
                            "dpctl/show", "-s")

    def inject(self, port: str, frames: Sequence[bytes]) -> None:
        """Returns once the dummy PORT has received FRAMES."""
        wanted = self.count_received(port)
        for i in range(0, len(frames), BURST):
            burst = [frame.hex() for frame in frames[i:i + BURST]]
            self.call("netdev-dummy/receive", port, *burst)
            wanted += len(burst)
            deadline = time.monotonic() + 60
            while self.count_received(port) < wanted:
                if time.monotonic() > deadline:
                    raise TimeoutError(port + " did not receive every frame")

    def revalidation(self, bridge: str = "br0") -> dict[str, int]:
        """Returns the numbers in "flow-revalidation/show"."""
        lines = self.call("flow-revalidation/show", bridge).splitlines()
        return {name: int(value)
                for name, value in (line.split(": ") for line in lines[1:])}
