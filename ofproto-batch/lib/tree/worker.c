/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/worker.h"

#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/lib/tree/pace.h"
#include "openvswitch/poll-loop.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "seq.h"
#include "util.h"

#define DELAY_USEC (10 * 1000LL)
#define URGENT 0                /* As the time when a job is due. */
#define MAX_FLOOD_DELAY_USEC (2000 * 1000LL)

/* A job uses up SHARE times its own duration.  An idle thread saves up at most
 * SAVINGS_USEC. */
#define SHARE 5
#define SAVINGS_USEC (250 * 1000)

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static pthread_cond_t job_ended = PTHREAD_COND_INITIALIZER;

/* Contains "struct worker_job"s, in the order that they are due. */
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
    static long long int next_look, flood_end;
    struct worker_job *job = NULL;
    long long int now = pace_usec();

    if (now >= next_look) {
        next_look = now + DELAY_USEC / 2;
        flood_end = pace_is_flood() ? now + DELAY_USEC : 0;
    }

    ovs_mutex_lock(&mutex);
    if (!ovs_list_is_empty(&queue)) {
        struct worker_job *first = CONTAINER_OF(ovs_list_front(&queue),
                                                struct worker_job, node);
        long long int start = MAX(MAX(first->due, rested_at),
                                  MIN(flood_end,
                                      first->due + MAX_FLOOD_DELAY_USEC));

        if (first->due == URGENT || start <= now) {
            job = running = first;
            *urgent = job->due == URGENT;
            dequeue(job);
        } else {
            poll_timer_wait(DIV_ROUND_UP(start - now, 1000));
        }
    }
    ovs_mutex_unlock(&mutex);

    return job;
}

static void *
worker_main(void *aux OVS_UNUSED)
{
    long long int rested_at = 0;    /* Only an urgent job starts earlier. */

    for (;;) {
        uint64_t progress = worker_read_progress();
        bool urgent = false;
        struct worker_job *job = take_job(rested_at, &urgent);

        if (!job) {
            worker_wait_progress(progress);
            poll_block();
            continue;
        }

        long long int start = pace_usec();
        job->run(job);
        if (!urgent) {
            rested_at = (MAX(rested_at, start - SAVINGS_USEC)
                         + SHARE * (pace_usec() - start));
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

/* Has 'job' run once more, unless it is waiting to already: at once if it is
 * 'urgent', otherwise no sooner than in 'delay_usec'.  A job that is waiting
 * can only move forward. */
void
worker_submit(struct worker_job *job, bool urgent, long long int delay_usec)
{
    long long int due = (urgent ? URGENT
                         : pace_usec() + MAX(delay_usec, DELAY_USEC));

    ovs_mutex_lock(&mutex);
    if (ovs_list_is_empty(&job->node) || due < job->due) {
        struct ovs_list *next = &queue;

        dequeue(job);
        while (next->prev != &queue
               && CONTAINER_OF(next->prev, struct worker_job,
                               node)->due > due) {
            next = next->prev;
        }
        job->due = due;
        ovs_list_insert(next, &job->node);
    }

    if (!started) {
        started = true;
        lean_thread_create("lookup_tree", worker_main, NULL);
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
