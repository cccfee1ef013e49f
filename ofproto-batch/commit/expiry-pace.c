/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/expiry-pace.h"

#include "timeval.h"
#include "util.h"

/* Scans take at most one part in this many of the time, unless that would
 * make a flow outlive its timeout by more than MAX_INTERVAL_MSEC. */
#define INTERVAL_PER_SCAN 20
#define MAX_INTERVAL_MSEC 1000

/* Returns true if a scan may start at time 'now'. */
bool
expiry_pace_is_due(const struct expiry_pace *pace, long long int now)
{
    return now >= pace->next_scan;
}

/* Call at the end of a scan that began at time 'start'. */
void
expiry_pace_scanned(struct expiry_pace *pace, long long int start)
{
    pace->next_scan = start + MIN(INTERVAL_PER_SCAN * (time_msec() - start),
                                  MAX_INTERVAL_MSEC);
}
