/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_GRAPH_H
#define OFPROTO_BATCH_GRAPH_H 1

/* A TCAM's overlap graph.
 *
 * A firewall of 20,000 entries can have millions of edges, but a planner needs
 * just two for each entry: to its nearest parent and to its nearest child,
 * between which it may move.  Those are kept up to date with each write.  The
 * others are found when needed: in an index if they are few, and otherwise by
 * comparing an entry with the slots, 64 at a time.  Where there is no parent
 * the slot is -1, and for a child, the TCAM's size. */

#include "openvswitch/match.h"

struct tcam;
struct tcam_entry;

#define OVERLAP_MAX_LISTED 64

/* Visits the slots from 'first' to 'last' that overlap an entry, in order. */
struct overlap_cursor {
    /* From the index, last first.  'tcam' is null then. */
    uint32_t listed[OVERLAP_MAX_LISTED];
    size_t n_listed;

    /* For a scan. */
    const struct tcam *tcam;
    struct match match;
    int first, last;
    int block;
    uint64_t lanes;
};

void overlap_start(struct overlap_cursor *, const struct tcam *,
                   const struct tcam_entry *, int first, int last);
void overlap_start_scan(struct overlap_cursor *, const struct tcam *,
                        const struct tcam_entry *, int first, int last);
int overlap_next(struct overlap_cursor *);

#define OVERLAP_FOR_EACH(SLOT, CURSOR, TCAM, ENTRY, FIRST, LAST)    \
    for (overlap_start(CURSOR, TCAM, ENTRY, FIRST, LAST);           \
         ((SLOT) = overlap_next(CURSOR)) >= 0;)

int graph_find_nearest(const struct tcam *, const struct tcam_entry *,
                       int from, int end, int step);
void graph_build(struct tcam *);
void graph_update(struct tcam *, const struct tcam_entry *, int old_slot);

#endif /* ofproto-batch/lib/tcam/graph.h */
