# SPDX-License-Identifier: Apache-2.0
"""A client of the flow monitor, in Nicira's form and OpenFlow 1.4's."""

import struct

from harness import read_replies
from lib import openflow as of


class Monitor:
    """Follows br0's flows, as a dictionary of cookies, from the start."""

    def __init__(self, conn):
        self.conn, self.flows = conn, {}
        self.is_paused, self.n_pauses = False, 0
        conn.send(of.monitor_request(conn.version, initial=True))

    def read_listing(self):
        for message in read_replies(self.conn):
            self.take(message)

    def catch_up(self):
        """Returns False if it is paused."""
        for message in self.conn.echo():
            self.take(message)
        return not self.is_paused

    def take(self, message):
        if message.type == of.VENDOR:
            # NXT_FLOW_MONITOR_PAUSED or ONFT_FLOW_MONITOR_PAUSED, or resumed.
            subtype, = struct.unpack("!4xI", message.body)
            self.set_paused(subtype in (22, 1871))
        elif self.conn.version < of.OF14:
            self.take_nicira_updates(message.body[16:])
        else:
            self.take_updates(message.body[8:])

    def set_paused(self, is_paused):
        self.is_paused = is_paused
        self.n_pauses += is_paused

    def update(self, key, cookie, is_deleted):
        if is_deleted:
            self.flows.pop(key, None)
        else:
            self.flows[key] = cookie

    def take_nicira_updates(self, body):
        while body:
            length, event, priority, match_length, table, cookie = \
                struct.unpack_from("!HH2xH4xHBxQ", body)
            self.update((table, priority, body[24:24 + match_length]), cookie,
                        event == 1)
            body = body[length:]

    def take_updates(self, body):
        removed, paused, resumed = 2, 5, 6
        while body:
            length, event = struct.unpack_from("!HH", body)
            if event in (paused, resumed):
                self.set_paused(event == paused)
            else:
                table, priority, cookie, match_length = struct.unpack_from(
                    "!4xB5xH4xQ2xH", body)
                self.update((table, priority, body[24:24 + match_length]),
                            cookie, event == removed)
            body = body[length:]
