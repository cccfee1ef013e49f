/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TCAM_BATCH_H
#define OFPROTO_BATCH_TCAM_BATCH_H 1

/* Finding slots for all of a commit's additions.
 *
 * No addition is written until all have their slots, so a chain moves one of
 * them for free, and the room that one chain makes serves the others.
 *
 * It usually works best to give each its even share of the TCAM and to place
 * the children first.  If that takes any move, the batch is also planned as if
 * its additions had come one at a time, and the cheaper plan wins. */

#include <stddef.h>

struct tcam;
struct tcam_entry;

void batch_place(struct tcam *, struct tcam_entry *additions[], size_t n);

#endif /* ofproto-batch/lib/tcam/batch.h */
