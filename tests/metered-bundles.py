# SPDX-License-Identifier: Apache-2.0
"""Adds the same metered flow to br0 and br1, in bundles that are open at once,
so that both rules exist before either has its datapath's meter ID."""

import struct

from lib import openflow as of

METER_INSTRUCTION = struct.pack("!HHI", 6, 8, 1)

body = of.FlowMod(plen=0, actions=()).encode(of.OF14)[8:] + METER_INSTRUCTION
conns = [of.Connection(name + ".mgmt", of.OF14) for name in ("br0", "br1")]
for conn in conns:
    conn.send(of.bundle_add(of.encode(of.OF14, of.FLOW_MOD, body)))
    assert not conn.barrier()
for conn in conns:
    conn.send(of.bundle_commit())
    assert of.ERROR not in [message.type for message in conn.barrier()]
