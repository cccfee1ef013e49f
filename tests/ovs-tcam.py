# SPDX-License-Identifier: Apache-2.0
"""Usage: ovs-tcam.py CHECK SEED

Checks ovs-tcam on random policies.  Its plans are replayed write by write on
a list of slots, and every packet is looked up by linear search, both there and
in the policies."""

import collections
import itertools
import random
import re
import subprocess
import sys
from pathlib import Path

rng = random.Random(int(sys.argv[2]))

# A match is a value and a mask for reg0.  The other fields make keys wider.
PACKETS = range(64)
OTHER_FIELDS = {"": 0, "reg1=1,": 32, "metadata=1,": 64}
Flow = collections.namedtuple("Flow", "priority match")
WRITE = re.compile(r"(add|move|remove|vacate) (?:([\d-]+) to )?([\d-]+): "
                   r"(?:table=(\d+),)?priority=(\d+),.*?"
                   r"reg0=(\w+)/(\w+)\S* \((\w+):(\d+)\)")


def ovs_tcam(*args, status=0):
    done = subprocess.run(["ovs-tcam", *args], capture_output=True, text=True)
    assert done.returncode == status, done
    return done.stdout.splitlines()


def random_flow():
    mask = rng.getrandbits(6) | rng.getrandbits(6) or 1
    return Flow(rng.randrange(40), (rng.getrandbits(6) & mask, mask))


def random_policy():
    """Some flows share a priority, and some a match."""
    flows = [random_flow() for _ in range(rng.randrange(1, 25))]
    flows += [Flow(rng.randrange(40), rng.choice(flows).match)
              for _ in range(rng.randrange(5))]
    return list(dict.fromkeys(flows))


def in_order(flows):
    return sorted(flows, key=lambda flow: -flow.priority)


def renumbered(flows):
    numbers = rng.sample(range(65536), len(flows))
    return [Flow(priority, flow.match) for priority, flow
            in zip(sorted(numbers, reverse=True), in_order(flows))]


def edited(old):
    flows = [Flow(rng.randrange(40), flow.match) if rng.random() < .2 else flow
             for flow in old if rng.random() < .85]
    flows += random_policy()[:rng.randrange(6)]
    flows += [Flow(rng.randrange(40), flow.match)
              for flow in old if rng.random() < .1]
    flows = list(dict.fromkeys(flows))
    return renumbered(flows) if rng.random() < .5 else flows


def first_match(matches, packet):
    return next((m for m in matches if m and packet & m[1] == m[0]), None)


def winners(flows):
    """For each packet, the matches of the flows that it may take."""
    result = []
    for packet in PACKETS:
        hits = [f for f in flows if packet & f.match[1] == f.match[0]]
        top = max((f.priority for f in hits), default=0)
        result.append({f.match for f in hits if f.priority == top} or {None})
    return result


class Entry:
    def __init__(self, match):
        self.match = match


def look_up(slots):
    matches = [entry.match for entry in slots if entry]
    return [first_match(matches, packet) for packet in PACKETS]


class Table:
    def __init__(self, number):
        self.number = number
        self.others = rng.choice(list(OTHER_FIELDS))
        self.old = random_policy()
        self.versions = [self.old]

    def text(self, flow):
        return "table=%d,priority=%d,%sreg0=%#x/%#x" % (
            self.number, flow.priority, self.others, *flow.match)

    def peak(self):
        return max(map(len, self.versions))

    def row(self, text):
        """Returns which of our entries the slots in TEXT hold."""
        slots = [int(slot) for slot in text.split("-")]
        row, rest = divmod(slots[0] - self.first, self.span)
        assert not rest and slots[-1] == slots[0] + self.span - 1, text
        assert 0 <= row < self.rows, text
        return row

    def replay(self, layout, writes):
        """Returns what the slots hold at first, and after each write."""
        slots = [None] * self.rows
        for i, flow in enumerate(in_order(self.old)):
            spread = (2 * i + 1) * self.rows // (2 * len(self.old))
            slots[i if layout == "packed" else spread] = Entry(flow.match)

        states = [slots]
        for write in writes:
            slots = slots.copy()
            match = int(write[6], 0), int(write[7], 0)
            row = self.row(write[3])
            if write[1] == "add":
                slots[row] = Entry(match)
            elif write[1] == "move":
                slots[row] = slots[self.row(write[2])]
                assert slots[row].match == match, write
            else:
                assert slots[row].match == match, write
                slots[row] = None
            states.append(slots)

        final = self.versions[-1]
        assert (sorted(entry.match for entry in slots if entry)
                == sorted(flow.match for flow in final))
        assert all(map(set.__contains__, winners(final), look_up(slots)))
        return states


def save(name, lines):
    Path(name).write_text("".join(line + "\n" for line in lines))


def save_policy(name, tables, version):
    save(name, (t.text(flow) + ",actions=drop"
                for t in tables for flow in t.versions[version]))


def random_hardware(tables):
    """Returns its options, having checked that no smaller size would fit."""
    width = rng.choice((None, 32, 40, 96))
    shared = rng.random() < .5
    for t in tables:
        t.span = -(-(32 + OTHER_FIELDS[t.others]) // width) if width else 1
    needs = [t.peak() * t.span for t in tables]
    least = sum(needs) if shared else max(needs)
    size = least + rng.choice((0, 1, 5, 40))

    first = 0
    for t in tables:
        t.first = first
        t.rows = t.peak() * size // least if shared else size // t.span
        first += t.rows * t.span if shared else 0
    options = ["--table=all"] + ["--shared"] * shared
    return options + [f"--width={width}"] * bool(width), least, size


def plan(tables, *files):
    """Yields each table with its states, and checks the total of writes."""
    options, least, size = random_hardware(tables)
    ovs_tcam(f"--size={least}", *options, "fit", *files)
    if least > 1:
        ovs_tcam(f"--size={least - 1}", *options, "fit", *files, status=2)

    layout = rng.choice(("packed", "spread"))
    algorithm = rng.choice(("fastup", "dp", "priority"))
    lines = ovs_tcam(f"--size={size}", *options, "--layout=" + layout,
                     "--algorithm=" + algorithm, "plan", *files)
    writes = [WRITE.fullmatch(line) for line in lines if line[0].isalpha()]
    for write in writes:
        source = Path(write[8]).read_text().splitlines()[int(write[9]) - 1]
        assert re.search(rf"priority={write[5]}\b", source), write

    total = 0
    for t in tables:
        ours = [w for w in writes if int(w[4] or 0) == t.number]
        total += len(ours) * t.span
        yield t, t.replay(layout, ours)
    assert lines[-1].startswith(f"{total} writes"), lines


def random_tables():
    return [Table(n) for n in [0, 3, 254][:rng.randint(1, 3)]]


def policy_files(tables):
    save_policy("old", tables, 0)
    save_policy("new", tables, 1)
    if rng.random() < .5:
        return "--replace", "old", "new"
    with open("diff", "w") as diff:
        done = subprocess.run(["ovs-ofctl", "diff-flows", "./old", "./new"],
                              stdout=diff)
    assert done.returncode in (0, 2)
    return "old", "diff"


def check_policies():
    """A packet takes its old flow, its new one, or what is left to it."""
    tables = random_tables()
    for t in tables:
        t.versions.append(edited(t.old))
    for t, states in plan(tables, *policy_files(tables)):
        kept = [entry for entry in states[0] if entry in states[-1]]
        allowed = list(zip(*map(look_up, (states[0], kept, states[-1]))))
        for slots in states:
            assert all(map(tuple.__contains__, allowed, look_up(slots)))

        # Never more than the flows that differ, save for those with a twin.
        count = collections.Counter(f.match for v in t.versions for f in v)
        same = set(t.old) & set(t.versions[1])
        assert len(kept) >= sum(count[flow.match] == 2 for flow in same)


def check_renumbering():
    """Priorities are free to change, and to cross where flows are apart."""
    tables = random_tables()
    for t in tables:
        new = renumbered(t.old)
        i = rng.randrange(len(new))
        for a, b in itertools.combinations(new[i:i + 2], 2):
            if (a.match[0] ^ b.match[0]) & a.match[1] & b.match[1]:
                new[i:i + 2] = (Flow(a.priority, b.match),
                                Flow(b.priority, a.match))
        t.versions.append(new)
    for _, states in plan(tables, *policy_files(tables)):
        assert len(states) == 1


def check_flow_mods():
    """After each write, packets take their flows from before or after one
    update, and no earlier one than for the write before."""
    tables = random_tables()
    lines = []
    for t in rng.choices(tables, k=20):
        flows, flow = t.versions[-1], random_flow()
        if flows and rng.random() < .4:
            flow = rng.choice(flows)
            lines.append("delete_strict " + t.text(flow))
            t.versions.append([f for f in flows if f != flow])
        elif flow not in flows:
            lines.append(t.text(flow) + ",actions=drop")
            t.versions.append(flows + [flow])
    save_policy("old", tables, 0)
    save("updates", lines)

    for t, states in plan(tables, "old", "updates"):
        results = [look_up(Entry(flow.match) for flow in in_order(flows))
                   for flows in t.versions + t.versions[-1:]]
        i = 0
        for slots in states:
            while not all(got in allowed for got, *allowed
                          in zip(look_up(slots), results[i], results[i + 1])):
                i += 1


def n_prefixes(low, high, start=0, size=65536):
    if low <= start and start + size - 1 <= high:
        return 1
    if high < start or start + size <= low:
        return 0
    return sum(n_prefixes(low, high, half, size // 2)
               for half in (start, start + size // 2))


def check_ranges():
    """The ranges of a filter set are found again in its flows."""
    ranges = [(0, 65535), (80, 80), (1024, 65535)] + [
        tuple(sorted(rng.sample(range(65536), 2))) for _ in range(2)]
    filters = [(rng.choice(ranges), rng.choice(ranges)) for _ in range(8)]
    filters.append(((1, 6), (1, 6)))
    save("filters", ("@10.0.0.%d/32\t0.0.0.0/0\t%d : %d\t%d : %d\t0x06/0xFF"
                     % (i, *src, *dst)
                     for i, (src, dst) in enumerate(filters)))
    with open("flows", "w") as flows:
        subprocess.run(["ovs-classbench", "convert", "filters"], stdout=flows,
                       check=True)

    def slots(checkers):
        return sum((1 if ("src", src) in checkers else n_prefixes(*src))
                   * (1 if ("dst", dst) in checkers else n_prefixes(*dst))
                   for src, dst in filters)

    output = "\n".join(ovs_tcam("--size=65536", "--range-checkers=99", "fit",
                                "flows"))
    every = set(itertools.product(("src", "dst"), ranges + [(1, 6)]))
    chosen = set()
    for side, low, high, left in re.findall(
            r"tp_(\w+)=(\d+)-(\d+) in \d+ rules?, would leave (\d+)", output):
        best = min(slots(chosen | {checker}) for checker in every)
        chosen.add((side, (int(low), int(high))))
        assert int(left) == slots(chosen) == best, output
    assert output.endswith(f"{len(chosen)} range checkers would save "
                           f"{slots(()) - len(filters)} of {slots(())} slots")


for _ in range(10 if sys.argv[1] == "ranges" else 60):
    globals()["check_" + sys.argv[1]]()
