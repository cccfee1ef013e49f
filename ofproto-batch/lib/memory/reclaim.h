/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RECLAIM_H
#define OFPROTO_BATCH_RECLAIM_H 1

/* Gives memory back to the system after the flow tables have shrunk.
 *
 * An empty huge page goes back at once, but one surviving flow can hold on to
 * a whole page, and one late allocation to all of malloc()'s heap.  So once
 * much of the flows' memory has been freed, and the freeing has stopped, a
 * background thread returns the unused parts of both.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

void reclaim_run(void);

#endif /* ofproto-batch/lib/memory/reclaim.h */
