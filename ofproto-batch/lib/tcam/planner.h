/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PLANNER_H
#define OFPROTO_BATCH_PLANNER_H 1

/* Making room for an entry.
 *
 * An entry may take a slot in use if it displaces the entry there, which then
 * does the same, and so on until one reaches a free slot: a "chain".  Its
 * moves go at most as far as the entry's nearest child (or parent), which it
 * then displaces in turn.  Written from the free slot back, a chain never
 * changes what a packet matches.
 *
 * FastUp and its baseline find chains whose moves all go the same way. */

#include <stddef.h>

struct tcam;
struct tcam_entry;

struct chain_problem {
    int step;                   /* 1 to move entries down, -1 for up. */
    int first, last;            /* Where the chain may start. */
    int free_slot;              /* The first one after 'first'. */
    const int *limits;          /* By slot: how far its entry may move. */
};

/* Stores the shortest chain in 'chain', from the free slot back to its start,
 * and returns its length.  Of several, picks the one whose entries each move
 * the least.  'chain' has room for every slot that it could use. */
typedef size_t find_chain_func(const struct chain_problem *, int chain[]);
find_chain_func find_chain_fastup;
find_chain_func find_chain_dp;
size_t find_chain_two_way(const struct tcam *, const struct tcam_entry *,
                          int above, int below, size_t max_moves, int chain[]);

/* Each of these gives 'entry' a slot.  One must be free. */
void place_by_overlap(struct tcam *, struct tcam_entry *, find_chain_func *);
void place_by_priority(struct tcam *, struct tcam_entry *);

#endif /* ofproto-batch/lib/tcam/planner.h */
