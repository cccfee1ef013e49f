# SPDX-License-Identifier: Apache-2.0
"""Usage: round-trip.py VERSION SEED FIELDS ACTIONS

Installs flows with random masks on every field in FIELDS, which is the build's
meta-flow.inc, and the flows in the file ACTIONS.  Dumps them in OpenFlow
VERSION, or with "bridge/dump-flows" if that is "appctl", loads the dump, and
compares.

A printer that loses something would print the reloaded flow the same.  So the
switch is the judge of matches: a dump that is loaded over its own flows must
replace each, and add none."""

import collections
import ipaddress
import random
import re
import sys
from pathlib import Path

from lib.switch import run

PER_FIELD = 6
CFI = 0x1000                    # OXM has no VLAN bits without this one.
PREREQUISITES = {
    "NONE": [""], "ETHERNET": [""], "ARP": ["arp", "rarp"],
    "VLAN_VID": ["dl_vlan=5"], "IPV4": ["ip"], "IPV6": ["ipv6"],
    "IP_ANY": ["ip", "ipv6"], "MPLS": ["mpls", "mplsm"],
    "NSH": ["dl_type=0x894f"], "TCP": ["tcp", "tcp6"], "UDP": ["udp", "udp6"],
    "SCTP": ["sctp", "sctp6"], "ICMPV4": ["icmp"], "ICMPV6": ["icmp6"],
    "ND": ["icmp6,icmpv6_type=135,icmpv6_code=0"],
    "ND_SOLICIT": ["icmp6,icmpv6_type=135,icmpv6_code=0"],
    "ND_ADVERT": ["icmp6,icmpv6_type=136,icmpv6_code=0"],
    "CT_VALID": ["ct_state=+trk+est,%s"],
}
CHOICES = {
    "ip_frag": ["no", "yes", "first", "later", "not_later"],
    "packet_type": ["(1,0x800)", "(1,0x894f)"],
    "in_port": ["1", "LOCAL", "65279"],
    "in_port_oxm": ["2", "LOCAL"],
    "actset_output": ["1", "UNSET", "CONTROLLER"],
    "nsh_mdtype": ["1", "2"],
    "nw_tos": ["0", "32", "252"],
    "tun_erspan_ver": ["1", "2"],
    "tun_flags": ["+oam", "-oam"],
}
N_BITS = {"ct_state": 8, "tcp_flags": 12, "arp_op": 8, "nsh_ttl": 6}

# The switch refuses a match on these.
INTERNAL = {"dp_hash", "recirc_id", "skb_priority", "tun_tos", "tun_ttl"}

# What a dump does not show; see Documentation/flow-files.rst.
MASK_NOT_SHOWN = {"tun_gbp_flags", "tun_erspan_idx", "tun_erspan_dir",
                  "tun_erspan_hwid", "tun_gtpu_flags", "tun_gtpu_msgtype"}
SHOWN_ONLY_WITH = {
    "tun_erspan_idx": "tun_erspan_ver=1",
    "tun_erspan_dir": "tun_erspan_ver=2",
    "tun_erspan_hwid": "tun_erspan_ver=2",
    **{"nsh_c%d" % i: "dl_type=0x894f,nsh_mdtype=1" for i in (1, 2, 3, 4)},
}

# These are other forms of a field, which "set_field" does not take.
NOT_SET = {"in_port_oxm", "dl_vlan", "dl_vlan_pcp"}

Field = collections.namedtuple(
    "Field", "name n_bits maskable format prerequisite writable")


def read_fields(path):
    text = Path(path).read_text()
    rows = re.findall(r'"(\w+)", \S+,\s+\d+, (\d+), \w+,\s+'
                      r"MFM_(\w+), MFS_(\w+), MFP_(\w+), (\w+)", text)
    assert len(rows) == text.count("MFM_")
    return [Field(name, N_BITS.get(name, 32 if "tun_metadata" in name
                                   else int(n_bits)),
                  mask == "FULLY", format_, prerequisite, writable == "true")
            for name, n_bits, mask, format_, prerequisite, writable in rows
            if name not in INTERNAL]


def spell(field, number):
    if field.format == "IPV4":
        return str(ipaddress.IPv4Address(number))
    if field.format == "IPV6":
        return str(ipaddress.IPv6Address(number))
    if field.format == "ETHERNET":
        return number.to_bytes(6, "big").hex(":")
    return hex(number)


def random_value(rng, field, masked):
    if field.name in CHOICES:
        return rng.choice(CHOICES[field.name])

    n = field.n_bits
    value = rng.choice([0, 2**n - 1, *(rng.getrandbits(n) for _ in range(4))])
    if field.name in ("vlan_tci", "vlan_vid"):
        value |= CFI
    if not masked or not field.maskable or field.name in MASK_NOT_SHOWN:
        return spell(field, value)
    mask = rng.choice([rng.getrandbits(n) or 1, 1 << rng.randrange(n),
                       2**n - 2**rng.randrange(n), 2**rng.randint(1, n) - 1])
    if field.name in ("vlan_tci", "vlan_vid"):
        mask |= CFI
    elif "tun_metadata" in field.name and mask in (0xff, 0xffff, 0xffffff):
        mask -= 1
    elif field.name in N_BITS and mask == 2**n - 1:
        return spell(field, value)
    return "%s/%s" % (spell(field, value & mask), spell(field, mask))


def prerequisite(rng, field):
    if field.name in SHOWN_ONLY_WITH:
        return SHOWN_ONLY_WITH[field.name]
    words = rng.choice(PREREQUISITES[field.prerequisite])
    return words.replace("%s", "ipv6" if "ipv6" in field.name else
                         "ip,ct_nw_proto=6" if "tp" in field.name else "ip")


def random_flows(rng, fields):
    plain = [field for field in fields if field.name in
             ("reg3", "metadata", "eth_src", "tun_id", "pkt_mark", "ct_label")]
    for field in fields:
        for i in range(PER_FIELD):
            words = [rng.choice(["", "table=7", "cookie=0xf00d",
                                 "idle_timeout=900", "hard_timeout=901"]),
                     prerequisite(rng, field),
                     "%s=%s" % (field.name, random_value(rng, field, i))]
            other = rng.choice(plain)
            if i > 3 and other != field and field.name != "packet_type" \
                    and "reg" not in field.name:
                words.append("%s=%s" % (other.name,
                                        random_value(rng, other, True)))
            yield ",".join(filter(None, words)) + " actions=drop"

        if field.writable and field.name not in NOT_SET:
            for masked in False, True:
                match = prerequisite(rng, field)
                action = "set_field:%s->%s" % (
                    random_value(rng, field, masked), field.name)
                if field.name.startswith("ct_"):
                    match, action = "ip", "ct(commit,exec(%s))" % action
                elif "vlan" in field.name:
                    match = "dl_vlan=5"
                yield "%s actions=%s" % (match, action)


def ofctl(version, *words):
    return run("ovs-ofctl", "-vconsole:off", "-O", "OpenFlow" + version,
               *words)


def dump(version):
    if version == "appctl":
        return run("ovs-appctl", "bridge/dump-flows", "br0")
    return ofctl(version, "dump-flows", "br0")


def by_priority(text):
    """Maps from each priority to its flows, without their statistics."""
    flows = collections.defaultdict(list)
    for line in text.splitlines():
        if "priority=" in line and "table_id=254" not in line:
            line = re.sub(r"(duration|idle_age|hard_age)=\S+ ", "", line)
            line = line.replace("reset_counts ", "")
            flows[int(re.search(r"priority=(\d+)", line)[1])].append(line)
    return flows


def load(version, text, warnings="error"):
    Path("dump").write_text(text)
    ofctl("15" if version == "appctl" else version, "--warnings=" + warnings,
          "add-flows", "br0", "dump")


def main():
    version, seed, fields, actions = sys.argv[1:]
    flows = ["priority=%d,%s" % item for item in enumerate(
        random_flows(random.Random(seed), read_fields(fields)), 1000)]
    run("ovs-ofctl", "del-tlv-map", "br0")
    run("ovs-ofctl", "add-tlv-map", "br0", ",".join(
        "{class=0xffff,type=%d,len=4}->tun_metadata%d" % (i, i)
        for i in range(64)))
    # A random flow may deserve a warning, but a dump never does.
    load("15", "\n".join(flows), warnings="off")
    load(version, Path(actions).read_text())
    flows += Path(actions).read_text().splitlines()
    sources = {int(re.search(r"\d+", flow)[0]): flow for flow in flows}

    text = dump(version)
    before = by_priority(text)
    assert len(before) == len(flows)

    load(version, text)
    over = by_priority(dump(version))
    ofctl("15", "del-flows", "br0")
    load(version, text)
    after = by_priority(dump(version))

    wrong = 0
    for priority, source in sources.items():
        if after[priority] != before[priority] or len(over[priority]) != 1:
            print(source, before[priority], after[priority], sep="\n    ")
            wrong += 1
    assert not wrong

    # Nor does replace-flows see anything to do.
    if version != "appctl":
        ofctl(version, "diff-flows", "br0", "dump")
        Path("empty").touch()
        ofctl(version, "replace-flows", "br0", "empty")
        assert not by_priority(dump(version))


main()
