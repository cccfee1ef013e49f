/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_GRAPH_H
#define OFPROTO_BATCH_GRAPH_H 1

/* A TCAM's overlap graph.
 *
 * A firewall of 20,000 entries can have millions of edges, but a planner needs
 * just two for each entry: to its nearest parent and to its nearest child,
 * between which it may move.  Those are kept up to date with each write.  The
 * others are found when needed, by comparing an entry with the slots, 64 at a
 * time.  Where there is no parent the slot is -1, and for a child, the TCAM's
 * size. */

#include "openvswitch/match.h"

struct tcam;
struct tcam_entry;

/* Visits the slots from 'first' to 'last' that overlap an entry, in order. */
struct overlap_cursor {
    const struct tcam *tcam;
    struct match match;
    int first, last;
    int block;
    uint64_t lanes;
};

void overlap_start(struct overlap_cursor *, const struct tcam *,
                   const struct tcam_entry *, int first, int last);
int overlap_next(struct overlap_cursor *);

#define OVERLAP_FOR_EACH(SLOT, CURSOR, TCAM, ENTRY, FIRST, LAST)    \
    for (overlap_start(CURSOR, TCAM, ENTRY, FIRST, LAST);           \
         ((SLOT) = overlap_next(CURSOR)) >= 0;)

void graph_build(struct tcam *, struct tcam_entry **, size_t n);
void graph_update(struct tcam *, const struct tcam_entry *, int old_slot);

#endif /* ofproto-batch/lib/tcam/graph.h */
