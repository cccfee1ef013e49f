# SPDX-License-Identifier: Apache-2.0
"""Deletes all but a few scattered flows of br0.  Most of the memory must go
back to the system, and the flows that are left must not notice.  A restore
must likewise give back the memory of the flows that it replaces."""

import time
from pathlib import Path

from lib import openflow as of
from lib.switch import count_flows, run, wait_until

N_FLOWS, KEEP_EVERY = 100_000, 2000


def kilobytes():
    pid = int(Path("ovs-vswitchd.pid").read_text())
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0])


def kept_flows():
    return sorted(run("ovs-ofctl", "--no-stats", "dump-flows", "br0",
                      "cookie=1/1").splitlines())


def send(*flow_mods):
    conn = of.Connection("br0.mgmt")
    conn.send_flow_mods(*flow_mods)
    assert not conn.barrier()
    conn.close()


flows = [of.FlowMod(dst=i, cookie=(not i % KEEP_EVERY) + 2 * (not i % 20))
         for i in range(N_FLOWS)]
empty = kilobytes()
send(*flows)
full, kept = kilobytes(), kept_flows()

# The first delete frees most of the bytes, but only the second empties slabs.
send(of.FlowMod(of.DELETE, plen=0, cookie_mask=3))
time.sleep(3)
send(of.FlowMod(of.DELETE, plen=0, cookie_mask=1))
wait_until(lambda: kilobytes() - empty < (full - empty) / 2)
assert count_flows() == N_FLOWS // KEEP_EVERY and kept_flows() == kept

send(*flows)
assert count_flows() == N_FLOWS and kept_flows() == kept

# Restored flows would keep the old ones' memory, if they filled their gaps.
run("ovs-appctl", "flow-snapshot/save", "br0", "saved.snapshot")
send(*(of.FlowMod(of.DELETE_STRICT, dst=i) for i in range(1, N_FLOWS, 10)))
run("ovs-appctl", "revalidator/wait")
run("ovs-appctl", "flow-snapshot/restore", "br0", "saved.snapshot")
wait_until(lambda: kilobytes() - empty < (full - empty) * 1.5)
assert count_flows() == N_FLOWS and kept_flows() == kept
