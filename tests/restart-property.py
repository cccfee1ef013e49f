# SPDX-License-Identifier: Apache-2.0
"""Fills br0 with every kind of state, and restarts the switch in the given
way while ports go missing, come and change numbers.  The oracle is another
bridge, which gets the same state afresh with the numbers as they are now.

Without a stock build, our own switch stands in with its snapshots hidden."""

import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

from lib import stock
from lib.switch import run, wait_until

PORTS = [f"a-long-name-for-port-{i}" for i in range(8)]
WAIT = "other_config:flow-restore-wait"

# Each "@" stands for a port.
FLOWS = """
in_port=@,actions=output:@,output:@
in_port=@,check_overlap,table=3,actions=resubmit:@,resubmit(@,9)
actions=output(port=@,max_len=100),clone(output:@)
actions=bundle(eth_src,0,hrw,ofport,members:@,@)
actions=set_field:@->in_port,write_actions(output:@),goto_table:9
actset_output=@,actions=sample(probability=5,collector_set_id=1,sampling_port=@)
actions=learn(table=9,in_port=@,eth_src),output:@
arp,idle_timeout=9000,importance=4,send_flow_rem,actions=meter:1,group:2
tun_metadata3=5,actions=set_field:1->tun_metadata7,group:1
ipv6,ipv6_dst[126]=1,ipv6_src[96]=1,ipv6_src[40..99]=0x12,actions=output:@
ip,nw_proto=2,actions=ct(commit,nat(dst=10.0.0.1)),group:3
""".split()
OF10_FLOWS = ["actions=strip_vlan,mod_nw_tos:8,output:@"]
GROUPS = """
group_id=1,type=ff,bucket=watch_port:@,output:@,bucket=watch_port:@,drop
group_id=2,type=select,selection_method=hash,fields(ip_dst),bucket=weight:3,@
""".split()


def ofctl(*words, version=15):
    return run("ovs-ofctl", "--no-names", "-vofp_actions:off",
               f"-OOpenFlow{version}", *words)


class State:
    def __init__(self, rng):
        def fill(text):
            return re.sub("@", lambda _: "{%d}" % rng.randrange(len(PORTS)),
                          text)

        def number(flows, n):
            return [f"priority={100 + i},{fill(flow)}" for i, flow
                    in enumerate(flows + rng.choices(flows, k=n))]

        self.flows = number(FLOWS, 30) + [
            "table=3,priority=101,reg0=1,actions=drop",
            *("table=1,cookie=%d,in_port={%d},actions=drop" % (i + 1, i)
              for i in range(len(PORTS)))]
        self.of10_flows = ["table=2," + f for f in number(OF10_FLOWS, 2)]
        self.groups = [*map(fill, GROUPS),
                       "group_id=3,type=select," + ",".join(
            f"bucket=weight:{rng.randrange(3)},set_field:{i}->reg1,"
            f"set_field:1/1->reg2,set_field:2/2->reg5,{fill('output:@')}"
            for i in range(900)), "group_id=4,type=all"]

    def load(self, bridge, numbers):
        def file(lines):
            Path("lines").write_text("\n".join(lines).format(*numbers))
            return "lines"

        ofctl("add-tlv-map", bridge, "{class=1,type=2,len=4}->tun_metadata3,"
              "{class=0,type=0,len=8}->tun_metadata7")
        for meter in ("meter=1,pktps,burst,stats,bands=type=drop,rate=9,"
                      "burst_size=4,type=drop,rate=20,burst_size=5",
                      "meter=controller,kbps,band=type=drop,rate=7"):
            ofctl("add-meter", bridge, meter)
        ofctl("add-groups", bridge, file(self.groups))
        ofctl("add-flows", bridge, file(self.flows))
        ofctl("add-flows", bridge, file(self.of10_flows), version=10)


def dump_groups(bridge):
    if "ovs-batch/version" in run("ovs-appctl", "list-commands"):
        return ofctl("dump-groups", bridge)

    # Stock's own listing of the large group is garbled.
    ofctl("save-bridge", bridge, ".")
    return Path("groups").read_text().replace('"', "")


def dump(bridge):
    text = (ofctl("--no-stats", "dump-flows", bridge)
            .replace("reset_counts ", "") + dump_groups(bridge)
            + ofctl("dump-meters", bridge) + ofctl("dump-tlv-map", bridge))
    return sorted(line for line in text.splitlines() if "(xid=" not in line)


def set_settings():
    ofctl("set-frags", "br0", "nx-match")
    ofctl("mod-port", "br0", 65534, "no-flood", version=10)
    ofctl("mod-port", "br0", get_numbers()[PORTS[0]], "no-forward")
    ofctl("mod-table", "br0", 5, "drop", version=12)
    ofctl("mod-table", "br0", 6, "evict")
    ofctl("mod-table", "br0", 7, "vacancy:10,80")


def get_settings():
    return [ofctl("get-frags", "br0"),
            *sorted(re.findall(r"NO_\w+", ofctl("show", "br0", version=10))),
            *re.findall("config=drop", ofctl("dump-tables", "br0",
                                             version=12)),
            *re.findall(r"eviction=on|vacancy_\w+=\d+",
                        ofctl("dump-table-desc", "br0"))]


def get_numbers():
    return {name: int(number) for name, number in re.findall(
        r"^    (\S+) (\d+)/", run("ovs-appctl", "dpif/show"), re.MULTILINE)}


def check(state):
    """A flow in table 1 tells which number the flows have for each port."""
    in_flows = {int(cookie, 16) - 1: int(port) for cookie, port in re.findall(
        r"cookie=(\w+).*in_port=(\d+)", ofctl("dump-flows", "br0", "table=1"))}
    assert len(set(in_flows.values())) == len(PORTS), in_flows
    now = get_numbers()
    for i, name in enumerate(PORTS):
        if name not in now:
            assert in_flows[i] not in now.values(), (name, in_flows, now)
        else:
            assert in_flows[i] == now[name], (name, in_flows, now)

    run("ovs-vsctl", "add-br", "oracle", "--", "set", "bridge", "oracle",
        "datapath-type=dummy", "fail-mode=secure")
    state.load("oracle", [in_flows[i] for i in range(len(PORTS))])
    wrong = set(dump("br0")).symmetric_difference(dump("oracle"))
    assert not wrong, [line[:300] for line in sorted(wrong)]
    run("ovs-vsctl", "del-br", "oracle")
    return in_flows


def add_port(name, *settings, options=()):
    run("ovs-vsctl", *options, "add-port", "br0", name, "--", "set",
        "interface", name, "type=dummy", *settings)


def shuffle_ports(rng):
    """While the switch is down.  Returns the ports that are to be absent."""
    absent = rng.sample(PORTS[1:], 4)
    free = rng.sample(range(1, 12), 11)
    for name in PORTS:
        run("ovs-vsctl", "--no-wait", "set", "interface", name,
            "type=absent" if name in absent else "ofport=[]"
            if rng.random() < 0.4 else f"ofport={free.pop()}")
    add_port("by-chance", options=["--no-wait"])
    add_port("by-request", f"ofport_request={free.pop()}",
             options=["--no-wait"])
    return absent


def bring_back(rng, absent, in_flows):
    """Others take some of the numbers first, and one asks for another."""
    thief_has = in_flows[PORTS.index(absent[0])]
    add_port("thief", f"ofport_request={thief_has}")
    run("ovs-vsctl", "set", "interface", absent[1], "ofport_request=77")
    for name in rng.sample(absent, len(absent)):
        run("ovs-vsctl", "set", "interface", name, "type=dummy")
    for name in absent[2:]:
        assert get_numbers()[name] == in_flows[PORTS.index(name)]


def stop():
    pid = int(Path("ovs-vswitchd.pid").read_text())
    run("ovs-appctl", "exit")
    wait_until(lambda: not Path(f"ovs-vswitchd.{pid}.ctl").exists()
               and not Path("ovs-vswitchd.pid").exists())


def start(is_stock):
    run(is_stock and stock.find() or "ovs-vswitchd", "--enable-dummy",
        "--disable-system", "--disable-system-route", "--detach", "--no-chdir",
        "--pidfile", "-vconsole:off", "--log-file")


def shell(script, is_stock):
    """Runs SCRIPT as if the switch, and if possible ovs-ofctl, were stock."""
    path = os.environ["PATH"]
    if is_stock:
        Path("as-stock").mkdir(exist_ok=True)
        Path("as-stock/ovs-appctl").write_text(
            '#! /bin/sh\ncase $1 in flow-*) exit 2; esac\n'
            'exec "%s" "$@"\n' % shutil.which("ovs-appctl"))
        Path("as-stock/ovs-appctl").chmod(0o755)
        path = f"{Path('as-stock').resolve()}:{path}"
        if stock.find() and "ovs-save" not in script.split()[0]:
            path = f"{Path(stock.find()).parent}/../utilities:{path}"
    return subprocess.run(["sh", "-c", script], check=True, text=True,
                          stdout=subprocess.PIPE,
                          env=dict(os.environ, PATH=path)).stdout


def main(way):
    rng = random.Random(os.environ.get("OVS_BATCH_SEED", "1") + way)
    state = State(rng)
    if way == "from-stock":
        stop()
        start(is_stock=True)
    if (way in ("by-itself", "own-snapshot")
            or (way == "to-stock" and stock.find())):
        run("ovs-vsctl", "set", "bridge", "br0",
            "other_config:flow-snapshot=s")
    for name in PORTS:
        add_port(name)
    state.load("br0", [get_numbers()[name] for name in PORTS])
    set_settings()
    settings = get_settings()
    assert len(settings) == 7, settings

    if way != "by-itself":
        script = shell("data/scripts/ovs-save save-flows br0",
                       way == "from-stock")
        run("ovs-vsctl", "set", "open", ".", WAIT + "=true")
    stop()
    absent = shuffle_ports(rng)
    start(way == "to-stock")
    if way != "by-itself":
        shell(script, way == "to-stock")
        run("ovs-vsctl", "remove", "open", ".", *WAIT.split(":"))
        assert get_settings() == settings
        assert not list(Path().glob("ovs-save.*"))

    in_flows = check(state)
    add_port("late-by-chance")
    check(state)
    if way != "to-stock":
        bring_back(rng, absent, in_flows)
        check(state)


if __name__ == "__main__":
    main(sys.argv[1])
