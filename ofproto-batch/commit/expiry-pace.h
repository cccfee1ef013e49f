/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_EXPIRY_PACE_H
#define OFPROTO_BATCH_EXPIRY_PACE_H 1

/* How often a bridge looks for flows that have timed out.
 *
 * ofproto-dpif scans every flow that has a timeout after each dump of the
 * datapath.  While Flow-Mods keep coming, dumps follow each other closely, and
 * the scans would take most of the main thread's time. */

#include <stdbool.h>

/* Starts out as zeros. */
struct expiry_pace {
    long long int next_scan;    /* In time_msec(). */
};

bool expiry_pace_is_due(const struct expiry_pace *, long long int now);
void expiry_pace_scanned(struct expiry_pace *, long long int start);

#endif /* ofproto-batch/commit/expiry-pace.h */
