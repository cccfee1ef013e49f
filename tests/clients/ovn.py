# SPDX-License-Identifier: Apache-2.0
"""One OVN chassis, with 1,000 ports on routed logical switches."""

import contextlib
import re
import shutil
import time

from lib.switch import wait_until
from sandbox import Sandbox, start_database

N_SWITCHES, PORTS_PER_SWITCH = 50, 20
PORTS = [(s, p) for s in range(N_SWITCHES) for p in range(PORTS_PER_SWITCH)]
TIMEOUT = 600


def mac(s, p):
    return f"02:00:00:00:{s:02x}:{p:02x}"


def ip(s, p):
    return f"10.1.{s}.{p + 10}"


def ctl(box, program, *commands):
    return box.run(program, f"--timeout={TIMEOUT}",
                   *" -- ".join(commands).split())


@contextlib.contextmanager
def start_central(box):
    """Serves the databases in BOX's directory."""
    with contextlib.ExitStack() as stack:
        for name in "nb", "sb":
            path = box.directory / f"ovn{name}_db"
            stack.enter_context(box.process(
                "ovsdb-server", "-vconsole:emer", "-vsyslog:off",
                f"--remote=punix:{path}.sock", f"{path}.db"))
            wait_until(path.with_suffix(".sock").exists)
        stack.enter_context(box.daemon("ovn-northd"))
        yield


def logical_port(s, p):
    yield f"lsp-add ls{s} vm{s}-{p}"
    for column in "addresses", "port_security":
        yield (f"set Logical_Switch_Port vm{s}-{p} "
               f'{column}="{mac(s, p)}\\u0020{ip(s, p)}"')


def logical_network(n_switches=N_SWITCHES, acls=True):
    """Yields ovn-nbctl commands, with port security and balancers."""
    yield "lr-add router"
    for s in range(n_switches):
        yield from (
            f"ls-add ls{s}",
            f"lrp-add router down{s} {mac(s, 255)} 10.1.{s}.1/24",
            f"lsp-add ls{s} up{s}", f"lsp-set-type up{s} router",
            f"lsp-set-addresses up{s} router",
            f"lsp-set-options up{s} router-port=down{s}",
            f"lb-add lb{s} 10.2.0.{s + 1}:80 {ip(s, 0)}:80,{ip(s, 1)}:80",
            f"ls-lb-add ls{s} lb{s}")
        if acls:
            yield f"acl-add ls{s} to-lport 1000 tcp.dst==22 drop"
            yield (f"acl-add ls{s} to-lport 900 ip4.src==10.1.0.0/16 "
                   "allow-related")
        for p in range(PORTS_PER_SWITCH):
            yield from logical_port(s, p)


def create_databases(box, root):
    for name in "nb", "sb":
        box.run("ovsdb-tool", "create", box.directory / f"ovn{name}_db.db",
                root / f"usr/share/ovn/ovn-{name}.ovsschema")


def make_databases(build, root, directory):
    """Both switches start from copies, so that OVN's keys are the same."""
    box = Sandbox(build, directory)
    create_databases(box, root)
    with start_central(box):
        ctl(box, "ovn-nbctl", *logical_network())
        ctl(box, "ovn-nbctl", "--wait=sb sync")


def add_bridge(box):
    ctl(box, "ovs-vsctl", "add-br br-int",
        "set bridge br-int datapath-type=dummy fail-mode=secure "
        "other_config:disable-in-band=true",
        "set Open_vSwitch . " + " ".join(
            "external_ids:" + setting for setting in (
                "system-id=chassis", "ovn-bridge-datapath-type=dummy",
                f"ovn-remote=unix:{box.directory}/ovnsb_db.sock",
                "ovn-encap-type=geneve", "ovn-encap-ip=127.0.0.1")))


def dump(box):
    """Returns the flows and groups.  ovn-controller numbers groups and
    conntrack zones in whatever order it meets them, so a group's buckets and a
    zone's user take the place of those numbers."""
    def show(command):
        return box.run("ovs-ofctl", "-OOpenFlow15", "--no-stats", "--no-names",
                       command, "br-int")

    groups = dict(re.findall(r"group_id=(\d+),(.*)", show("dump-groups")))
    flows = re.sub(r"group:(\d+)", lambda m: f"group({groups[m[1]]})",
                   show("dump-flows"))
    zones = {int(zone): user for user, zone in re.findall(
        r"ct-zone-(.*)=(\d+)",
        ctl(box, "ovs-vsctl", "br-get-external-id br-int"))}
    flows = re.sub(r"set_field:(0x\w+)->(reg1[123])\b",
                   lambda m: f"{zones[int(m[1], 16)]}->{m[2]}", flows)
    return sorted([*flows.splitlines(), *groups.values()])


def sync(box):
    ctl(box, "ovn-nbctl", "--wait=hv sync")


def plug_ports(box, ports=PORTS, first_number=1):
    """Returns once ovn-controller has confirmed every port's flows."""
    ctl(box, "ovs-vsctl", *(
        f"add-port br-int vm{s}-{p} -- set interface vm{s}-{p} type=dummy "
        f"ofport_request={i} external_ids:iface-id=vm{s}-{p}"
        for i, (s, p) in enumerate(ports, first_number)))
    ctl(box, "ovs-vsctl", *(
        f"wait-until interface vm{s}-{p} external_ids:ovn-installed=true"
        for s, p in ports))
    sync(box)


def check_routing(box):
    """The last port can reach the first, except for what an ACL drops."""
    src, dst = PORTS[-1], PORTS[0]
    for port, arrives in (443, True), (22, False):
        trace = box.run(
            "ovs-appctl", "ofproto/trace", "br-int",
            f"in_port={len(PORTS)},tcp,dl_src={mac(*src)},nw_src={ip(*src)},"
            f"dl_dst={mac(src[0], 255)},nw_dst={ip(*dst)},nw_ttl=9,"
            f"tcp_dst={port}")
        assert ("output:1\n" in trace) == arrives, trace


def await_flows(box, n_flows):
    """Counting them is work for the switch, so this seldom does."""
    deadline = time.monotonic() + TIMEOUT
    wait_until((box.directory / "br-int.mgmt").exists)
    while box.count_flows("br-int") < n_flows:
        assert time.monotonic() < deadline, "the flows did not come back"
        time.sleep(0.1)


def run_chassis(build, databases, has_snapshots):
    """Returns the flows and groups, and a dict of timings."""
    seconds = {}
    with start_database(build) as box, contextlib.ExitStack() as stack:
        for path in databases.glob("*.db"):
            shutil.copy(path, box.directory)
        switch = stack.enter_context(box.switch())
        stack.enter_context(start_central(box))
        add_bridge(box)
        stack.enter_context(box.daemon("ovn-controller"))
        ctl(box, "ovn-sbctl", "wait-until Chassis chassis")
        sync(box)

        start, cpu = time.perf_counter(), box.cpu_seconds()
        plug_ports(box)
        seconds["program the ports"] = time.perf_counter() - start
        seconds["  ovs-vswitchd's CPU time"] = box.cpu_seconds() - cpu
        check_routing(box)
        flows, n_flows = dump(box), box.count_flows("br-int")

        for snapshot in (False, True) if has_snapshots else (False,):
            if snapshot:
                ctl(box, "ovs-vsctl",
                    "set bridge br-int other_config:flow-snapshot=snapshot")
            box.run("ovs-appctl", "exit")
            switch.wait()

            start = time.perf_counter()
            switch = stack.enter_context(box.switch())
            await_flows(box, n_flows)
            seconds["restart" + " with a snapshot" * snapshot] = (
                time.perf_counter() - start)

            sync(box)
            check_routing(box)
            changed = set(dump(box)).symmetric_difference(flows)
            assert not changed, f"the restart changed {sorted(changed)[:10]}"
        return flows, seconds
