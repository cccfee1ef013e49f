/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_REPLAY_H
#define UTILITIES_REPLAY_H 1

/* Packets that wait to go through a switch's tables again.
 *
 * In standard OpenFlow, a packet-out cannot go on to a table of its choice,
 * only start over.  So a packet whose actions do go on has to wait for the
 * entry that has them.  That takes a round: a barrier, whatever its
 * confirmation makes the daemon send, and a second barrier.
 *
 * A packet that found no entry is reported again.  After a few rounds it is
 * dropped, or it would go around forever. */

#include "openvswitch/hmap.h"
#include "openvswitch/list.h"

struct ofpbuf;

struct replay {
    struct ovs_list waiting;    /* Packet-outs for the next round. */
    struct ovs_list due;        /* Those for the one under way, if any. */
    size_t n_packets;           /* In both. */
    uint64_t n_rounds;          /* That have ended. */

    struct hmap tries;          /* Contains "struct replay_tries". */
    struct ovs_list oldest_first;
};

void replay_init(struct replay *);
void replay_destroy(struct replay *);

const char *replay_add(struct replay *, struct ofpbuf *packet_out);
bool replay_start_round(struct replay *);
void replay_end_round(struct replay *, struct ovs_list *packet_outs);

#endif /* utilities/controller/replay.h */
