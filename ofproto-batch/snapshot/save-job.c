/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/save-job.h"

#include "latch.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/snapshot/capture.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/generations.h"
#include "ofproto-batch/snapshot/log.h"
#include "openvswitch/poll-loop.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "timeval.h"
#include "util.h"

/* With two, one large bridge or one slow disk does not hold up the rest. */
#define MAX_JOBS 2

struct save_job {
    pthread_t thread;
    struct latch done;
    long long int started;

    /* The thread's, until it is 'done'. */
    struct snapshot_capture *capture;
    const char *bridge;
    char *file_name;
    struct save_options options;
    struct save_result result;
};

static size_t n_jobs;
static struct ovs_list line = OVS_LIST_INITIALIZER(&line);

static void
keep_generation(struct save_job *job)
{
    char *cause = generations_add(job->file_name, job->options.n_generations);

    if (cause) {
        snapshot_log(VLL_WARN, job->bridge,
                     "could not keep the earlier snapshot (%s)", cause);
        free(cause);
    }
    job->result.kept_generation = true;
}

static void *
save_thread(void *job_)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    struct save_job *job = job_;
    struct save_result *result = &job->result;

    /* Encode everything first, so that a slow disk holds up nothing. */
    result->error = snapshot_capture_encode(job->capture, &file);
    result->n_flows = snapshot_file_count(&file, SNAPSHOT_FLOWS);
    ovsrcu_quiesce_start();

    if (!result->error) {
        if (job->options.n_generations
            && result->n_flows < job->options.keep_below) {
            keep_generation(job);
        }
        result->error = snapshot_file_write(&file, job->file_name,
                                            job->bridge);
    }
    snapshot_file_destroy(&file);

    latch_set(&job->done);
    return NULL;
}

/* Starts to save 'ofproto', which has 'ports' and no open transaction. */
struct save_job *
save_job_start(struct ofproto *ofproto, const struct port_names *ports,
               const char *file_name, const struct save_options *options)
{
    struct save_job *job = xzalloc(sizeof *job);

    n_jobs++;
    latch_init(&job->done);
    job->started = time_msec();
    job->capture = snapshot_capture_create(ofproto, ports,
                                           options->controllers);
    job->bridge = ofproto->name;
    job->file_name = xstrdup(file_name);
    job->options = *options;
    job->thread = lean_thread_create("snapshot", save_thread, job);
    return job;
}

bool
save_job_is_done(const struct save_job *job)
{
    return latch_is_set(&job->done);
}

void
save_job_wait(const struct save_job *job)
{
    latch_wait(&job->done);
}

static void
wake_line(void)
{
    if (!ovs_list_is_empty(&line) && n_jobs < MAX_JOBS) {
        poll_immediate_wake();
    }
}

/* Blocks until 'job' is done, stores what came of it, and destroys it. */
void
save_job_finish(struct save_job *job, struct save_result *result)
{
    xpthread_join(job->thread, NULL);
    *result = job->result;
    result->msec = time_msec() - job->started;

    latch_destroy(&job->done);
    free(job->file_name);
    free(job);
    n_jobs--;
    wake_line();
}

void
save_turn_init(struct save_turn *turn)
{
    ovs_list_init(&turn->node);
}

/* Returns true if the caller may start a job now.  Otherwise, it has to try
 * again on each turn of the main loop, which wakes for that, or cancel. */
bool
save_turn_take(struct save_turn *turn)
{
    if (!save_turn_is_waiting(turn)) {
        ovs_list_push_back(&line, &turn->node);
    }
    if (n_jobs >= MAX_JOBS || ovs_list_front(&line) != &turn->node) {
        return false;
    }
    save_turn_cancel(turn);
    return true;
}

bool
save_turn_is_waiting(const struct save_turn *turn)
{
    return !ovs_list_is_empty(&turn->node);
}

/* Leaves the line, if 'turn' is in it. */
void
save_turn_cancel(struct save_turn *turn)
{
    if (save_turn_is_waiting(turn)) {
        ovs_list_remove(&turn->node);
        ovs_list_init(&turn->node);
        wake_line();
    }
}
