/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/tcam-job.h"

#include <poll.h>

#include "latch.h"
#include "ofproto-batch/commit/change-log.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/followers/table-tcam.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"

/* A change may be compared with every slot.  This many such comparisons take
 * about a millisecond. */
#define MAX_WORK_AT_ONCE (1 << 19)

/* Waiting in each slice keeps the main loop from spinning. */
#define WAIT_MSEC 1

struct table_change {
    struct table_tcam *tt;
    struct change change;
};

struct tcam_job {
    pthread_t thread;
    struct latch done;
    struct table_change *changes;
    size_t n;
};

/* The main thread stands in for 'ofproto_mutex', by keeping a transaction
 * open. */
static void *
plan_main(void *job_)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct tcam_job *job = job_;

    ovsrcu_quiesce_start();
    for (size_t i = 0; i < job->n; i++) {
        table_tcam_stage(job->changes[i].tt, &job->changes[i].change);
    }
    for (size_t i = 0; i < job->n; i++) {
        table_tcam_plan(job->changes[i].tt);
    }
    latch_set(&job->done);
    return NULL;
}

static struct table_tcam *
get_tcam(const struct ofproto *ofproto, const struct change *change)
{
    return (change->type == CHANGE_FLOW
            ? table_tcam_get(&ofproto->tables[change->id]) : NULL);
}

/* Starts to stage and plan the changes in 'log' for the TCAMs of 'ofproto',
 * whose transaction must stay open until the job is finished.  Returns NULL,
 * having done nothing, if they are too few to need a thread. */
struct tcam_job *
tcam_job_start(struct ofproto *ofproto, const struct change_log *log)
    OVS_REQUIRES(ofproto_mutex)
{
    uint64_t work = 0;
    size_t n = 0;

    CHANGE_LOG_FOR_EACH (change, log) {
        const struct table_tcam *tt = get_tcam(ofproto, change);

        n += tt != NULL;
        work += tt ? tt->n_slots : 0;
    }
    if (work <= (slices_are_forced() ? 0 : MAX_WORK_AT_ONCE)) {
        return NULL;
    }

    struct tcam_job *job = xzalloc(sizeof *job);
    job->changes = xmalloc(n * sizeof *job->changes);
    CHANGE_LOG_FOR_EACH (change, log) {
        struct table_tcam *tt = get_tcam(ofproto, change);

        if (tt) {
            job->changes[job->n++] = (struct table_change) { tt, *change };
        }
    }
    latch_init(&job->done);
    job->thread = lean_thread_create("tcam", plan_main, job);
    return job;
}

/* Waits for 'job', for a part of 'slice' unless that is endless.  If it is
 * done, destroys it and returns true. */
bool
tcam_job_finish(struct tcam_job *job, const struct slice *slice)
{
    if (!slice_is_endless(slice)) {
        struct pollfd pfd = { .fd = job->done.fds[0], .events = POLLIN };

        if (poll(&pfd, 1, WAIT_MSEC) <= 0) {
            return false;
        }
    }

    /* xpthread_join() would quiesce, while the caller may hold rules. */
    ovs_assert(!pthread_join(job->thread, NULL));
    latch_destroy(&job->done);
    free(job->changes);
    free(job);
    return true;
}
