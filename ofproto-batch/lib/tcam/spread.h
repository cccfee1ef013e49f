/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SPREAD_H
#define OFPROTO_BATCH_SPREAD_H 1

/* Which free slot an entry takes, when it has a choice.
 *
 * An entry does best where it would be if all entries were in order of
 * priority and evenly spaced: that leaves free slots everywhere, and few
 * parents below children-to-be.  The exception is a file that is being loaded
 * from the top down, which has to leave room for the rest of itself. */

#include <stddef.h>

struct tcam;
struct tcam_entry;

void spread_init(struct tcam *);
void spread_count(struct tcam *, const struct tcam_entry *, int delta);
void spread_plan(struct tcam *, struct tcam_entry *additions[], size_t n);
int spread_choose(const struct tcam *, const struct tcam_entry *,
                  int above, int below);

int find_nearest_bit(const unsigned long *bitmap, int from, int end, int step);

#endif /* ofproto-batch/lib/tcam/spread.h */
