# SPDX-License-Identifier: Apache-2.0
"""Usage: garbled-listing.py DAEMON

Runs DAEMON on br0, and garbles the first listing of its entries.  It must
change nothing until it has had another."""

import atexit
import sys
from pathlib import Path

from lib import relay
from lib.switch import wait_until

requests = []


def hook(_, message):
    if relay.is_listing(message):
        requests.append("list")
        return relay.GARBLE if len(requests) == 1 else None
    if relay.command(message) is not None:
        requests.append("change")
    return None


Path("rules").write_text("ip,actions=drop\n")
net = relay.Relay(["br0"])
net.start(sys.argv[1], "-vconsole:off", "--log-file=daemon.out", "rules",
          "unix:br0.relay", hook=hook)
atexit.register(net.process.kill)
wait_until(lambda: net.poll() or "change" in requests)
assert requests[:3] == ["list", "list", "change"], requests
wait_until(lambda: "cannot decode a reply" in Path("daemon.out").read_text())
