# SPDX-License-Identifier: Apache-2.0
"""Stands between a program and its switches, to watch or to interfere.

To make br0 a switch that has only standard OpenFlow 1.3, at unix:br0.relay:

    net = Relay(["br0"], Standard())
    net.serve()                 # Or start() and poll(), or run().
    ...
    assert not net.violations"""

import glob
import json
import selectors
import socket
import struct
import subprocess
import threading

from lib import openflow as of
from lib.standard import Violation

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


def _first_message(data):
    """Returns None unless DATA starts with a whole message."""
    length = int.from_bytes(data[2:4], "big")
    return bytes(data[:length]) if len(data) >= max(length, 8) else None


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
    keys is the function to call when it is ready.

    With a standard.Standard, a request that it does not allow gets an error,
    and is described in 'violations'."""

    def __init__(self, bridges, standard=None):
        self.bindings = "".join(f"switch {name} unix:{name}.relay\n"
                                for name in bridges)
        self.selector = selectors.DefaultSelector()
        self._peers = {}
        self._requests = {}
        self._replies = {}
        self._hook = self.process = None
        self._standard = standard
        self.violations = []
        for name in bridges:
            if standard:
                subprocess.run(["ovs-ofctl", "-OOpenFlow13", "set-frags",
                                name, "nx-match"], check=True)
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

    def serve(self, hook=lambda bridge, message: None):
        """Serves any program from now on, in a thread that also calls HOOK."""
        def loop():
            while True:
                self.poll(0.05)

        self._hook = hook
        threading.Thread(target=loop, daemon=True).start()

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
        self._replies[switch] = bytearray()
        self.watch(client, self._from_client, client)
        self.watch(switch, self._from_switch, switch)

    def _close(self, sock):
        for end in (sock, self._peers[sock]):
            del self._peers[end]
            self._requests.pop(end, None)
            self._replies.pop(end, None)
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
            if self._standard:
                unread = self._replies[switch]
                unread.extend(data)
                data = bytearray()
                while message := _first_message(unread):
                    del unread[:len(message)]
                    data += self._standard.reply(message)
            self._write(self._peers[switch], data)

    def _from_client(self, client):
        if data := self._read(client):
            self._requests[client][1].extend(data)

    def _refuse(self, client, message, error):
        self._write(client, of.encode(
            message[0], of.ERROR, error + message[:64],
            int.from_bytes(message[4:8], "big")))

    def _to_switch(self, name, client, message):
        try:
            if self._standard:
                message = self._standard.request(message)
            self._write(self._peers[client], message)
        except Violation as violation:
            self.violations.append(f"{name}: {violation}")
            self._refuse(client, message, violation.error)

    def _pass_on(self, name, client, data):
        while ((not self.process or self.process.returncode != -9)
               and (message := _first_message(data))):
            if (verdict := self._hook(name, message)) == LATER:
                return
            del data[:len(message)]
            if verdict == KILL:
                self.process.kill()
                self.process.wait()
            elif verdict == CUT:
                self._close(client)
                return
            elif verdict == REJECT:
                self._refuse(client, message, TABLE_FULL)
            elif verdict == GARBLE:
                self._write(client, of.encode(
                    message[0], MULTIPART_REPLY, message[8:16] + bytes(64),
                    int.from_bytes(message[4:8], "big")))
            elif verdict != DROP:
                self._to_switch(name, client, message)
