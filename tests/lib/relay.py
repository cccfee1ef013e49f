# SPDX-License-Identifier: Apache-2.0
"""Stands between a program and its switches, to watch or to interfere."""

import glob
import json
import selectors
import socket
import struct
import subprocess

from lib import openflow as of

MULTIPART_REQUEST, MULTIPART_REPLY, BARRIER_REQUEST = 18, 19, 20
TABLE_FULL = struct.pack("!HH", 5, 1)

# What a hook may return for a message, instead of None to pass it on.
KILL, REJECT, CUT, DROP, LATER = "kill", "reject", "cut", "drop", "later"
GARBLE = "garble"               # For a listing: an entry that is too short.


def command(message):
    """Returns the command of a Flow-Mod, or None for another message."""
    return message[25] if message[1] == of.FLOW_MOD else None


def is_listing(message):
    return message[1] == MULTIPART_REQUEST and message[8:10] == b"\0\1"


class Control:
    """Does what ovs-appctl does, without the time to start it."""

    def __init__(self, pattern="ovs-vswitchd.*.ctl"):
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(glob.glob(pattern)[0])

    def __call__(self, method, *params):
        self._socket.sendall(json.dumps(
            {"id": 0, "method": method, "params": params}).encode())
        reply = b""
        while not reply.endswith(b"}"):
            reply += self._socket.recv(1 << 20)
        return json.loads(reply)["result"]


class Relay:
    """Offers each bridge as BRIDGE.relay.  The data of each of the selector's
    keys is the function to call when it is ready."""

    def __init__(self, bridges):
        self.bindings = "".join(f"switch {name} unix:{name}.relay\n"
                                for name in bridges)
        self.selector = selectors.DefaultSelector()
        self._peers = {}
        self._requests = {}
        self._hook = self.process = None
        for name in bridges:
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(name + ".relay")
            listener.listen()
            self.watch(listener, self._accept, name, listener)

    def watch(self, sock, function, *args):
        self.selector.register(sock, selectors.EVENT_READ,
                               lambda: function(*args))

    def poll(self, timeout=0.002):
        for key, _ in self.selector.select(timeout):
            key.data()
        for client, (name, data) in list(self._requests.items()):
            self._pass_on(name, client, data)

    def start(self, *words, hook):
        """Starts a program, which is served only while poll() is called."""
        self._hook = hook
        self.process = subprocess.Popen(
            words, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def run(self, *args, hook=lambda bridge, message: None, idle=lambda: None):
        """Runs ovs-netupdate, and returns its status and its output."""
        self.start("ovs-netupdate", *args, hook=hook)
        while self.process.poll() is None or self._peers:
            self.poll()
            idle()
        return self.process.returncode, self.process.communicate()[0]

    def _accept(self, name, listener):
        client = listener.accept()[0]
        switch = socket.socket(socket.AF_UNIX)
        switch.connect(name + ".mgmt")
        self._peers.update({client: switch, switch: client})
        self._requests[client] = name, bytearray()
        self.watch(client, self._from_client, client)
        self.watch(switch, self._from_switch, switch)

    def _close(self, sock):
        for end in (sock, self._peers[sock]):
            del self._peers[end]
            self._requests.pop(end, None)
            self.selector.unregister(end)
            end.close()

    def _read(self, sock):
        if sock not in self._peers:
            return b""
        try:
            data = sock.recv(1 << 16)
        except ConnectionError:
            data = b""
        if not data:
            self._close(sock)
        return data

    @staticmethod
    def _write(sock, data):
        try:
            sock.sendall(data)
        except ConnectionError:
            pass

    def _from_switch(self, switch):
        if data := self._read(switch):
            self._write(self._peers[switch], data)

    def _from_client(self, client):
        if data := self._read(client):
            self._requests[client][1].extend(data)

    def _pass_on(self, name, client, data):
        while (len(data) >= 8 and self.process.returncode != -9
               and len(data) >= (n := int.from_bytes(data[2:4], "big"))):
            message = bytes(data[:n])
            if (verdict := self._hook(name, message)) == LATER:
                return
            del data[:n]
            if verdict == KILL:
                self.process.kill()
                self.process.wait()
            elif verdict == CUT:
                self._close(client)
                return
            elif verdict == REJECT:
                self._write(client, of.encode(
                    message[0], of.ERROR, TABLE_FULL + message[:64],
                    int.from_bytes(message[4:8], "big")))
            elif verdict == GARBLE:
                self._write(client, of.encode(
                    message[0], MULTIPART_REPLY, message[8:16] + bytes(64),
                    int.from_bytes(message[4:8], "big")))
            elif verdict != DROP:
                self._write(self._peers[client], message)
