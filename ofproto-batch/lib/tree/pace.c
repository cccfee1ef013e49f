/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/pace.h"

#include "ovs-atomic.h"
#include "timeval.h"
#include "util.h"

/* Each match that a writer builds into a recent tree uses up this much of its
 * time, which is two or three times what it takes.  Counting, rather than
 * timing, keeps a writer that was preempted from paying for that. */
#define NSEC_PER_MATCH 1200
#define SAVINGS_USEC (20 * 1000)

/* In a flood, changes are closer together than this. */
#define FLOOD_USEC 5

/* Two writers at once may lose an update of these, which does no harm. */
static atomic_uint n_changes;
static atomic_llong rested_at;  /* No recent tree is built before then. */

/* Unlike time_usec(), this goes on when a test stops the clock. */
long long int
pace_usec(void)
{
    struct timespec ts;

    xclock_gettime(CLOCK_MONOTONIC, &ts);
    return timespec_to_usec(&ts);
}

/* Call for each rule that is inserted or removed. */
void
pace_note_change(void)
{
    unsigned int n;

    atomic_read_relaxed(&n_changes, &n);
    atomic_store_relaxed(&n_changes, n + 1);
}

/* Returns true if there is time to build a recent tree of 'n_matches', and
 * takes that time. */
bool
pace_take(size_t n_matches)
{
    long long int now = pace_usec(), earliest;

    atomic_read_relaxed(&rested_at, &earliest);
    if (now < earliest) {
        return false;
    }
    atomic_store_relaxed(&rested_at,
                         (MAX(earliest, now - SAVINGS_USEC)
                          + DIV_ROUND_UP(n_matches * NSEC_PER_MATCH, 1000)));
    return true;
}

/* Returns true if the changes since the last call have been a flood. */
bool
pace_is_flood(void)
{
    static long long int last_usec;
    static unsigned int last_n;
    long long int now = pace_usec();
    unsigned int n;

    atomic_read_relaxed(&n_changes, &n);
    bool is_flood = n - last_n > (now - last_usec) / FLOOD_USEC;
    last_usec = now;
    last_n = n;
    return is_flood;
}
