# SPDX-License-Identifier: Apache-2.0
"""Usage: adaptive.py SEED

Holds "--bucket-size=auto" to its bounds against micro-rules, simulated."""

import json
import random
import sys
from pathlib import Path

from lib import acl
from lib.switch import run

seed = int(sys.argv[1])
rng = random.Random(seed)


def random_rule(priority):
    """The rules crowd into a few networks, where they overlap."""
    masks = [0xffffffff << rng.choice((0, 0, 2, 4, 8)) & 0xffffffff
             for _ in range(2)] + [rng.choice((0, 0xffff))]
    net = rng.randrange(100) << 24
    values = (net | rng.getrandbits(8), net | rng.getrandbits(8),
              rng.randrange(8))
    return acl.Flow(priority, [v & m for v, m in zip(values, masks)], masks)


def simulate(*options):
    return json.loads(run("ovs-cab", "simulate", "--json", "--capacity=750",
                          *options, "policy", "trace"))["results"]


Path("policy").write_text("".join(
    acl.format_match(random_rule(n)) + ",actions=2\n" for n in range(2000)))
for locality in 0, 0.9, 1:
    Path("trace").write_text(run(
        "ovs-classbench", "trace", f"--locality={locality}", f"--seed={seed}",
        "--packets=20000", "--rate=1000", "policy"))
    auto, micro = simulate("--bucket-size=auto", "--schemes=cab,cmr")
    print(locality, auto, micro)
    assert auto["bucket_size"] == "auto" and auto["peak_entries"] <= 750
    assert auto["misses"] <= 1.05 * micro["misses"]
    assert auto["control_bytes"] <= 1.25 * micro["control_bytes"]
    assert locality < 1 or auto["misses"] < micro["misses"] / 2
