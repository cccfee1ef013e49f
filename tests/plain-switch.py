# SPDX-License-Identifier: Apache-2.0
"""Usage: plain-switch.py COMMAND...

Runs COMMAND beside plain.sock, a proxy that makes br0 look like any other
OpenFlow switch by answering echo requests itself."""

import os
import socket
import subprocess
import sys
import threading

from lib import openflow as of


def relay(source, sink, answers_echo):
    reader = source.makefile("rb")
    try:
        while header := reader.read(8):
            message = header + reader.read(
                int.from_bytes(header[2:4], "big") - 8)
            if answers_echo and message[1] == of.ECHO_REQUEST:
                source.sendall(bytes([message[0], of.ECHO_REPLY])
                               + message[2:])
            else:
                sink.sendall(message)
        sink.shutdown(socket.SHUT_WR)
    except OSError:
        pass


def serve(listener):
    while True:
        client, _ = listener.accept()
        switch = socket.socket(socket.AF_UNIX)
        switch.connect("br0.mgmt")
        for args in (client, switch, True), (switch, client, False):
            threading.Thread(target=relay, args=args, daemon=True).start()


with socket.socket(socket.AF_UNIX) as plain:
    plain.bind("plain.sock")
    plain.listen()
    threading.Thread(target=serve, args=(plain,), daemon=True).start()
    status = subprocess.call(sys.argv[1:])
os.unlink("plain.sock")
sys.exit(status)
