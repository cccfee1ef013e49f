# SPDX-License-Identifier: Apache-2.0
"""Usage: run.py [--standard] SCENARIO [ARGUMENT]...

Runs ovs-pard on br0, whose ports 1 to 5 are p1.sock to p5.sock, and checks
where packets come out.  With --standard, it sees a switch that has only
standard OpenFlow 1.3."""

import sys

import changes
import flow_records
import harness
import matching
import overload
import recovery
import standard_switch
import steering

TOPICS = (changes, flow_records, matching, overload, recovery, standard_switch,
          steering)


def find_scenario(name):
    [topic] = [topic for topic in TOPICS if hasattr(topic, name)]
    return getattr(topic, name)


def main(arguments):
    if arguments[0] == "--standard":
        arguments.pop(0)
        harness.use_proxy()
    find_scenario(arguments[0])(*arguments[1:])

    proxy = harness.proxy
    assert not proxy or not proxy.violations, proxy.violations


if __name__ == "__main__":
    main(sys.argv[1:])
