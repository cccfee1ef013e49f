# SPDX-License-Identifier: Apache-2.0
"""What OpenFlow says that Flow-Mods do, one at a time: the tests' oracle."""

from dataclasses import replace

from lib import openflow as of


def same_prefix(a, b, plen):
    return (a.dst ^ b.dst) >> (32 - plen) == 0


class Tables:
    def __init__(self, version, groups, limits):
        self.version = version
        self.groups = groups
        self.limits = limits    # By table.
        self.flows = {}         # The FlowMods that would add them, by key().
        self.removed = []       # Those that owe a flow-removed message.

    @staticmethod
    def key(fm):
        return fm.table, fm.priority, fm.dst, fm.plen

    def apply(self, fm):
        """Returns true if FM succeeds."""
        if fm.command == of.ADD:
            return self._add(fm)
        if fm.command in (of.MODIFY, of.MODIFY_STRICT):
            return self._modify(fm)
        for flow in self._select(fm):
            if fm.out_port == of.ANY or (
                    ("output", fm.out_port) in flow.actions):
                del self.flows[self.key(flow)]
                if flow.flags & of.SEND_FLOW_REM:
                    self.removed.append(flow)
        return True

    def _actions_are_valid(self, fm):
        return all(arg in self.groups
                   for kind, arg in fm.actions if kind == "group")

    def _select(self, fm):
        strict = fm.command in (of.MODIFY_STRICT, of.DELETE_STRICT)
        flows = self.flows.values()
        if strict and fm.table != of.ALL_TABLES:
            flows = filter(None, [self.flows.get(self.key(fm))])
        return [
            flow for flow in flows
            if fm.table in (flow.table, of.ALL_TABLES)
            and not (flow.cookie ^ fm.cookie) & fm.cookie_mask
            and same_prefix(flow, fm, fm.plen)
            and ((flow.plen, flow.priority) == (fm.plen, fm.priority)
                 if strict else flow.plen >= fm.plen)]

    def _add(self, fm):
        if fm.table == of.ALL_TABLES:
            fm = replace(fm, table=0)
        if not self._actions_are_valid(fm):
            return False
        if self.key(fm) not in self.flows and (fm.flags & of.CHECK_OVERLAP
                                               or fm.table in self.limits):
            peers = [f for f in self.flows.values() if f.table == fm.table]
            if fm.flags & of.CHECK_OVERLAP and any(
                    f.priority == fm.priority
                    and same_prefix(f, fm, min(f.plen, fm.plen))
                    for f in peers):
                return False
            if len(peers) == self.limits.get(fm.table):
                return False
        self.flows[self.key(fm)] = fm
        return True

    def _modify(self, fm):
        flows = self._select(fm)
        if not flows:
            may_add = self.version <= of.OF11 and not fm.cookie_mask
            return self._add(fm) if may_add else True
        if not self._actions_are_valid(fm):
            return False
        for flow in flows:
            cookie = fm.cookie if self.version == of.OF10 else flow.cookie
            self.flows[self.key(flow)] = replace(flow, actions=fm.actions,
                                                 cookie=cookie)
        return True

    def lookup(self, table, dst):
        """Returns the flows that a packet may take: several in a tie."""
        packet = of.FlowMod(dst=dst)
        flows = [f for f in self.flows.values()
                 if f.table == table and same_prefix(f, packet, f.plen)]
        best = max((f.priority for f in flows), default=None)
        return [f for f in flows if f.priority == best]
