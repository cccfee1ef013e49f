/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SLICE_H
#define OFPROTO_BATCH_SLICE_H 1

/* A slice: the part of a long job that one turn of the main loop does.
 *
 * The job reports its work in steps, each about one change to a rule or one
 * look at a rule, and stops once the slice is over.  A slice lasts a few
 * milliseconds of real time, even if "time/stop" has stopped the clock.
 *
 * With OVS_BATCH_SLICE=N in the environment, a slice lasts N steps instead.
 * The tests use that to interrupt every job at every point. */

#include <stdbool.h>
#include <stddef.h>

struct commit_state;

struct slice {
    long long int start_usec;
    size_t n_steps_left;        /* Until the next look at the clock. */
    bool over;
    bool holds_time;            /* See held-time.h. */
};

void slice_start(struct slice *);
void slice_start_endless(struct slice *);
long long int slice_end(const struct slice *, struct commit_state *);
bool slice_is_endless(const struct slice *);
bool slices_are_forced(void);

void slice_check_clock(struct slice *);

/* Reports 'n_steps' of work. */
static inline void
slice_spend(struct slice *slice, size_t n_steps)
{
    if (n_steps < slice->n_steps_left) {
        slice->n_steps_left -= n_steps;
    } else {
        slice_check_clock(slice);
    }
}

#endif /* ofproto-batch/commit/slice.h */
