/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_OPTIMAL_H
#define OFPROTO_BATCH_OPTIMAL_H 1

/* The fewest entries that have to change slots for a TCAM to take one more.
 * That is NP-hard to find, so this is for judging the planners.  It does not
 * ask whether the moves can be made one at a time. */

#include <stdbool.h>
#include <stddef.h>

struct minimatch;
struct tcam;

#define OPTIMAL_MAX_ENTRIES 1000

struct optimum {
    size_t n_moves;
    bool proven;                /* If false, 'n_moves' is a lower bound. */
};

struct optimal_search *optimal_search_create(const struct tcam *,
                                             const struct minimatch *,
                                             int priority);
struct optimum optimal_search_run(struct optimal_search *, size_t known_moves,
                                  int time_limit_msec);
void optimal_search_destroy(struct optimal_search *);

#endif /* ofproto-batch/lib/tcam/optimal.h */
