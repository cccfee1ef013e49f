# SPDX-License-Identifier: Apache-2.0
"""An os-ken application: a learning switch for OpenFlow 1.3."""

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import handler, ofp_event
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3 as ofp, ofproto_v1_3_parser as parser


def add_flow(switch, priority, action, **match):
    switch.send_msg(parser.OFPFlowMod(
        switch, priority=priority, match=parser.OFPMatch(**match),
        instructions=[parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS,
                                                   [action])]))


class LearningSwitch(OSKenApp):
    OFP_VERSIONS = [ofp.OFP_VERSION]

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.ports = {}         # By datapath ID and address.

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures,
                        handler.CONFIG_DISPATCHER)
    def connected(self, event):
        add_flow(event.msg.datapath, 0, parser.OFPActionOutput(
            ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER))

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def packet_in(self, event):
        switch, in_port = event.msg.datapath, event.msg.match["in_port"]
        frame = ethernet.parser(event.msg.data)[0]
        self.ports[switch.id, frame.src] = in_port

        port = self.ports.get((switch.id, frame.dst), ofp.OFPP_FLOOD)
        output = parser.OFPActionOutput(port)
        if port != ofp.OFPP_FLOOD:
            add_flow(switch, 1, output, eth_src=frame.src, eth_dst=frame.dst)
        switch.send_msg(parser.OFPPacketOut(
            switch, ofp.OFP_NO_BUFFER, in_port, [output], event.msg.data))
