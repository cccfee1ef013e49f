# SPDX-License-Identifier: Apache-2.0
"""Usage: plain-switch.py [--older | --hang-up] COMMAND...

Runs COMMAND beside plain.sock, a proxy that makes br0 look like any other
OpenFlow switch by answering echo requests itself.  With --older, it looks like
a release of ours that stops only Flow-Mods after an error.  With --hang-up,
it disconnects in place of sending a connection's tenth message."""

import itertools
import os
import socket
import subprocess
import sys
import threading

from lib import openflow as of

command = sys.argv[1:]
option = command.pop(0) if command[0].startswith("--") else None
known_payload = b"ovs-batch: stop on error?" if option == "--older" else None


def relay(source, sink, from_client):
    reader = source.makefile("rb")
    limit = 9 if option == "--hang-up" and not from_client else None
    try:
        for header in itertools.islice(iter(lambda: reader.read(8), b""),
                                       limit):
            message = header + reader.read(
                int.from_bytes(header[2:4], "big") - 8)
            if (from_client and message[1] == of.ECHO_REQUEST
                    and message[8:] != known_payload):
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
    status = subprocess.call(command)
os.unlink("plain.sock")
sys.exit(status)
