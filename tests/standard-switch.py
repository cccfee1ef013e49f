# SPDX-License-Identifier: Apache-2.0
"""Usage: standard-switch.py BRIDGE[,BRIDGE]... COMMAND...

Runs COMMAND while each BRIDGE is also at unix:BRIDGE.relay, as a switch with
only standard OpenFlow 1.3.  Then prints each request that was not standard."""

import os
import subprocess
import sys

from lib.relay import Relay
from lib.standard import Standard

bridges = sys.argv[1].split(",")
net = Relay(bridges, Standard())
net.serve()
status = subprocess.call(sys.argv[2:])
for violation in net.violations:
    print(violation)
for bridge in bridges:
    os.unlink(bridge + ".relay")
sys.exit(status)
