/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HELD_TIME_H
#define OFPROTO_BATCH_HELD_TIME_H 1

/* Lets a thread read the clock once for a run of small jobs.
 *
 * Each Flow-Mod has time_msec() called five times on its way in, which is a
 * tenth of its cost.  While a thread holds the time, time_msec() gives it the
 * same answer again.  It must let go, or hold it anew, every so many jobs, and
 * before it does anything that may take long. */

#include "ovs-thread.h"
#include "timeval.h"

#define JOBS_PER_HELD_TIME 64

/* 0 unless it is held. */
DECLARE_EXTERN_PER_THREAD_DATA(long long int, held_msec);

static inline void
time_let_go(void)
{
    *held_msec_get() = 0;
}

/* Holds the present time, and returns it. */
static inline long long int
time_hold(void)
{
    time_let_go();

    long long int now = time_msec();
    *held_msec_get() = now;
    return now;
}

#endif /* ofproto-batch/lib/held-time.h */
