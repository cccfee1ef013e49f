/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/slice.h"

#include <stdint.h>
#include <stdlib.h>

#include "ofproto-batch/commit/commit-state.h"
#include "ofproto-batch/lib/held-time.h"
#include "ovs-thread.h"
#include "timeval.h"
#include "util.h"

#define SLICE_USEC 4000
#define STEPS_PER_CLOCK_CHECK JOBS_PER_HELD_TIME

/* Returns the value of OVS_BATCH_SLICE, or 0. */
static unsigned int
forced_steps(void)
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;
    static unsigned int n_steps;

    if (ovsthread_once_start(&once)) {
        const char *value = getenv("OVS_BATCH_SLICE");

        if (value && !str_to_uint(value, 10, &n_steps)) {
            n_steps = 0;
        }
        ovsthread_once_done(&once);
    }
    return n_steps;
}

/* Returns true if even small jobs are to be done in slices. */
bool
slices_are_forced(void)
{
    return forced_steps() != 0;
}

static long long int
real_usec(void)
{
    struct timespec now;

    xclock_gettime(CLOCK_MONOTONIC, &now);
    return timespec_to_usec(&now);
}

/* Starts 'slice' now. */
void
slice_start(struct slice *slice)
{
    unsigned int forced = forced_steps();

    slice->start_usec = real_usec();
    slice->n_steps_left = forced ? forced : STEPS_PER_CLOCK_CHECK;
    slice->over = slice->holds_time = false;
}

/* Starts a 'slice' that is never over, for a job that cannot wait. */
void
slice_start_endless(struct slice *slice)
{
    slice_start(slice);
    slice->n_steps_left = SIZE_MAX;
}

/* Returns true if 'slice' came from slice_start_endless(). */
bool
slice_is_endless(const struct slice *slice)
{
    return slice->n_steps_left > SIZE_MAX / 2;
}

/* For slice_spend(). */
void
slice_check_clock(struct slice *slice)
{
    slice->over = (slices_are_forced()
                   || real_usec() - slice->start_usec >= SLICE_USEC);
    slice->n_steps_left = STEPS_PER_CLOCK_CHECK;
    if (slice->holds_time) {
        time_hold();
    }
}

/* Counts 'slice' as a pause of the bridge that has 'state', and returns its
 * length in microseconds.  The caller must hold 'ofproto_mutex'. */
long long int
slice_end(const struct slice *slice, struct commit_state *state)
{
    long long int usec = real_usec() - slice->start_usec;

    state->longest_pause_usec = MAX(state->longest_pause_usec, usec);
    histogram_add(&state->pauses, usec);
    return usec;
}
