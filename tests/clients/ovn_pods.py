# SPDX-License-Identifier: Apache-2.0
"""Pods arrive on an OVN chassis that is carrying traffic."""

import contextlib
import random
import time

import ovn
from lib.control import Control
from ovn import ctl, ip, mac
from sandbox import start_database

N_SWITCHES = 20
OLD_PODS = [(s, p) for s in range(N_SWITCHES)
            for p in range(ovn.PORTS_PER_SWITCH)]
NEW_PODS = [(s, ovn.PORTS_PER_SWITCH) for s in range(10)]
N_GROUPS = 5
MIN_MEGAFLOWS = 4000


def join_group(s, p):
    return (f"--id=@vm{s}-{p} get Logical_Switch_Port vm{s}-{p}",
            f"add Port_Group group{s % N_GROUPS} ports @vm{s}-{p}")


def network_policies():
    """Each port group admits one other, to a few ports, and no one else."""
    for g in range(N_GROUPS):
        acl = f"--type=port-group acl-add group{g}"
        yield from (
            f"pg-add group{g}",
            f"{acl} to-lport 1000 outport==@group{g}&&ip drop",
            f"{acl} to-lport 1001 outport==@group{g}&&tcp.dst=={{80,443,8080}}"
            f"&&ip4.src==$group{(g + 1) % N_GROUPS}_ip4 allow-related",
            f"{acl} from-lport 1001 inport==@group{g}&&ip allow-related")


def random_packet(rng, src):
    """Returns a SYN to a pod or a balancer, or a broadcast, for ovs-appctl."""
    if rng.random() < 0.02:
        return (f"eth(src={mac(*src)},dst=ff:ff:ff:ff:ff:ff),eth_type(0x0806),"
                f"arp(sip={ip(*src)},tip={ip(src[0], 99)},op=1,"
                f"sha={mac(*src)},tha=00:00:00:00:00:00)")

    s, p = rng.choice(OLD_PODS)
    dst, port = ip(s, p), rng.choice((80, 443, 5432))
    if rng.random() < 0.2:
        s, dst, port = None, f"10.2.0.{src[0] + 1}", 80
    return (f"eth(src={mac(*src)},"
            f"dst={mac(s, p) if s == src[0] else mac(src[0], 255)}),"
            f"eth_type(0x0800),ipv4(src={ip(*src)},dst={dst},proto=6,tos=0,"
            f"ttl=64,frag=no),tcp(src={rng.randrange(1024, 65536)},"
            f"dst={port}),tcp_flags(syn)")


def send_traffic(box):
    """Has each pod send a packet twice, until the cache is full."""
    control, rng = Control(box.directory), random.Random(1)
    for _ in range(20):
        for src in OLD_PODS:
            packet = random_packet(rng, src)
            for _ in range(2):
                control.call("netdev-dummy/receive", "vm%d-%d" % src, packet)
        time.sleep(0.6)
        if (n := control.count_megaflows()) >= MIN_MEGAFLOWS:
            return n
    raise AssertionError(f"the traffic made only {n} megaflows")


def add_pod(box, number, pod):
    ctl(box, "ovn-nbctl", *ovn.logical_port(*pod))
    ctl(box, "ovn-nbctl", *join_group(*pod))
    ovn.plug_ports(box, [pod], number)


def run_chassis(build, root, mode=None):
    """Returns a dict of figures.  MODE is for other_config:flow-revalidation,
    unless BUILD is stock."""
    with start_database(build) as box, contextlib.ExitStack() as stack:
        control = Control(box.directory)
        ovn.create_databases(box, root)
        stack.enter_context(box.switch())
        stack.enter_context(ovn.start_central(box))
        ctl(box, "ovn-nbctl", *ovn.logical_network(N_SWITCHES, acls=False))
        ctl(box, "ovn-nbctl", *network_policies())
        ctl(box, "ovn-nbctl", *(c for p in OLD_PODS for c in join_group(*p)))
        ovn.add_bridge(box)

        # The traffic does not go on, so neither build may take it for idle.
        ctl(box, "ovs-vsctl",
            "set Open_vSwitch . other_config:max-idle=3600000 "
            "other_config:min-revalidate-pps=0",
            f"set bridge br-int other_config:flow-revalidation={mode}")
        stack.enter_context(box.daemon("ovn-controller"))
        ctl(box, "ovn-sbctl", "wait-until Chassis chassis")
        ovn.plug_ports(box, OLD_PODS)

        figures = {"flows": box.count_flows("br-int"),
                   "megaflows before": send_traffic(box)}
        before = control.revalidation("br-int") if mode else {}
        cpu = box.cpu_seconds()
        for number, pod in enumerate(NEW_PODS, len(OLD_PODS) + 1):
            add_pod(box, number, pod)
            time.sleep(0.3)     # For revalidation, which nothing waits for.
        figures["ovs-vswitchd's CPU seconds"] = box.cpu_seconds() - cpu
        figures["megaflows after"] = control.count_megaflows()

        if mode:
            after = control.revalidation("br-int")
            figures.update({name: after[name] - before[name] for name in (
                "passes", "full-passes", "translated", "skipped", "verified")})
            figures.update({name: after[name] for name in (
                "differences", "paths", "record-bytes")})
            figures.update(
                (name, int(value)) for name, value in (
                    line.split(": ") for line in control.call(
                        "flow-batch/show", "br-int").splitlines())
                if name in ("bundles", "bundle-flow-mods"))
        return figures
