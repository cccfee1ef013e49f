/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PACE_H
#define OFPROTO_BATCH_PACE_H 1

/* Keeps lookup trees from slowing down a large load.
 *
 * Following each change pays only up to some rate.  Past that, it is cheaper
 * to let the load end and then build once.  The rate is that of all tables
 * together, because they have the same writer.
 *
 *
 * Thread-safety
 * =============
 *
 * Fully thread-safe. */

#include <stdbool.h>
#include <stddef.h>

long long int pace_usec(void);

/* For writers. */
void pace_note_change(void);
bool pace_take(size_t n_matches);

/* For the worker alone. */
bool pace_is_flood(void);

#endif /* ofproto-batch/lib/tree/pace.h */
