/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/worker.h"

#include "openvswitch/poll-loop.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "seq.h"
#include "timeval.h"
#include "util.h"

#define DELAY_USEC (10 * 1000)

/* A job uses up SHARE times its own duration.  An idle thread saves up at most
 * SAVINGS_USEC. */
#define SHARE 5
#define SAVINGS_USEC (250 * 1000)

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static pthread_cond_t job_ended = PTHREAD_COND_INITIALIZER;

/* Contains "struct worker_job"s, the urgent ones first. */
static struct ovs_list queue OVS_GUARDED_BY(mutex)
    = OVS_LIST_INITIALIZER(&queue);
static struct worker_job *running OVS_GUARDED_BY(mutex);
static bool started OVS_GUARDED_BY(mutex);

/* Changes when a job is submitted or ends. */
static struct seq *
get_seq(void)
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;
    static struct seq *seq;

    if (ovsthread_once_start(&once)) {
        seq = seq_create();
        ovsthread_once_done(&once);
    }
    return seq;
}

/* Unlike time_usec(), this goes on when a test stops the clock. */
long long int
worker_time_usec(void)
{
    struct timespec ts;

    xclock_gettime(CLOCK_MONOTONIC, &ts);
    return timespec_to_usec(&ts);
}

static void
dequeue(struct worker_job *job)
    OVS_REQUIRES(mutex)
{
    ovs_list_remove(&job->node);
    ovs_list_init(&job->node);
}

/* Returns the job to run now.  Otherwise, arranges to wake up for it. */
static struct worker_job *
take_job(long long int rested_at, bool *urgent)
{
    struct worker_job *job = NULL;

    ovs_mutex_lock(&mutex);
    if (!ovs_list_is_empty(&queue)) {
        struct worker_job *first = CONTAINER_OF(ovs_list_front(&queue),
                                                struct worker_job, node);
        long long int left = MAX(first->due, rested_at) - worker_time_usec();

        if (first->urgent || left <= 0) {
            job = running = first;
            *urgent = job->urgent;
            dequeue(job);
        } else {
            poll_timer_wait(DIV_ROUND_UP(left, 1000));
        }
    }
    ovs_mutex_unlock(&mutex);

    return job;
}

static void *
worker_main(void *aux OVS_UNUSED)
{
    long long int rested_at = 0;

    for (;;) {
        uint64_t progress = worker_read_progress();
        bool urgent = false;
        struct worker_job *job = take_job(rested_at, &urgent);

        if (!job) {
            worker_wait_progress(progress);
            poll_block();
            continue;
        }

        long long int start = worker_time_usec();
        job->run(job);
        if (!urgent) {
            rested_at = (MAX(rested_at, start - SAVINGS_USEC)
                         + SHARE * (worker_time_usec() - start));
        }

        ovs_mutex_lock(&mutex);
        running = NULL;
        xpthread_cond_broadcast(&job_ended);
        ovs_mutex_unlock(&mutex);

        seq_change(get_seq());
        ovsrcu_quiesce();
    }
    return NULL;
}

void
worker_job_init(struct worker_job *job, void (*run)(struct worker_job *))
{
    job->run = run;
    ovs_list_init(&job->node);
}

/* Has 'job' run once more, unless it is waiting to already. */
void
worker_submit(struct worker_job *job, bool urgent)
{
    ovs_mutex_lock(&mutex);
    if (urgent) {
        dequeue(job);
        job->urgent = true;
        ovs_list_push_front(&queue, &job->node);
    } else if (ovs_list_is_empty(&job->node)) {
        job->urgent = false;
        job->due = worker_time_usec() + DELAY_USEC;
        ovs_list_push_back(&queue, &job->node);
    }

    if (!started) {
        started = true;
        ovs_thread_create("lookup_tree", worker_main, NULL);
    }
    ovs_mutex_unlock(&mutex);

    seq_change(get_seq());
}

/* Returns once 'job' is neither waiting nor running. */
void
worker_cancel(struct worker_job *job)
{
    ovs_mutex_lock(&mutex);
    while (running == job) {
        ovs_mutex_cond_wait(&job_ended, &mutex);
    }
    dequeue(job);
    ovs_mutex_unlock(&mutex);
}

uint64_t
worker_read_progress(void)
{
    return seq_read(get_seq());
}

/* Makes poll_block() wake up once there is more than 'progress'. */
void
worker_wait_progress(uint64_t progress)
{
    seq_wait(get_seq(), progress);
}
