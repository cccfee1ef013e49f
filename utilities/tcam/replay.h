/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_REPLAY_H
#define UTILITIES_TCAM_REPLAY_H 1

/* Runs each table's flows, and then its updates, through a TCAM.
 *
 * That TCAM has one slot for each flow that the table has room for.  Where a
 * flow takes several of the hardware's, each write counts as many times. */

#include "ofproto-batch/lib/tcam/tcam.h"
#include "utilities/tcam/scenario.h"

struct replay {
    /* Set by the caller. */
    const struct scenario *scenario;
    enum tcam_algorithm algorithm;
    int optimal_msec;           /* For each search of the optimum, or 0. */

    /* Gets the replay as 'aux'.  An entry's 'data' is its table_flow. */
    tcam_write_func *on_write;
    const struct policy_table *table;   /* The one being replayed. */

    /* Results, for all tables so far. */
    struct tcam_stats stats;
    size_t max_writes;          /* In one commit. */
    uint64_t optimal_moves;     /* A lower bound, if any is unproven. */
    size_t n_unproven;
};

struct tcam *replay_table(struct replay *, const struct policy_table *);
void replay_run(struct replay *);

#endif /* utilities/tcam/replay.h */
