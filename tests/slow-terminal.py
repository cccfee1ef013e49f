# SPDX-License-Identifier: Apache-2.0
"""Usage: slow-terminal.py FILE

Loads FILE with stderr on a terminal, into a mock switch that takes its time
over each barrier, and prints what appeared on the terminal."""

import os
import pty
import socket
import subprocess
import sys
import time

from lib import openflow as of

BARRIER_REQUEST = 18

listener = socket.socket(socket.AF_UNIX)
listener.bind("slow.sock")
listener.listen()
screen, terminal = pty.openpty()
ofctl = subprocess.Popen(["ovs-ofctl", "--no-names", "add-flows",
                          "unix:slow.sock", sys.argv[1]], stderr=terminal)

client, _ = listener.accept()
reader = client.makefile("rb")
while header := reader.read(8):
    body = reader.read(int.from_bytes(header[2:4], "big") - 8)
    if header[1] == of.HELLO:
        client.sendall(header + body)
    elif header[1] in (of.ECHO_REQUEST, BARRIER_REQUEST):
        time.sleep(0.1)
        client.sendall(bytes([header[0], header[1] + 1]) + header[2:] + body)

assert ofctl.wait() == 0
os.write(terminal, b"end")
shown = b""
while not shown.endswith(b"end"):
    shown += os.read(screen, 4096)
print(shown.decode().replace("\r", "\n"))
