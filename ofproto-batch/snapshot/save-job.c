/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/save-job.h"

#include "latch.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/snapshot/capture.h"
#include "ofproto-batch/snapshot/file.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "util.h"

struct save_job {
    pthread_t thread;
    struct latch done;

    /* The thread's, until it is 'done'. */
    struct snapshot_capture *capture;
    const char *bridge;
    char *file_name;
    size_t n_flows;
    char *error;
};

static void *
save_thread(void *job_)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    struct save_job *job = job_;

    /* Encode everything first, so that a slow disk holds up nothing. */
    job->error = snapshot_capture_encode(job->capture, &file);
    ovsrcu_quiesce_start();

    if (!job->error) {
        job->error = snapshot_file_write(&file, job->file_name, job->bridge);
    }
    job->n_flows = snapshot_file_count(&file, SNAPSHOT_FLOWS);
    snapshot_file_destroy(&file);

    latch_set(&job->done);
    return NULL;
}

struct save_job *
save_job_start(struct ofproto *ofproto, const char *file_name)
{
    struct save_job *job = xzalloc(sizeof *job);

    latch_init(&job->done);
    job->capture = snapshot_capture_create(ofproto);
    job->bridge = ofproto->name;
    job->file_name = xstrdup(file_name);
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

/* Blocks until 'job' is done, and destroys it.  Returns NULL, or why it
 * failed, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
save_job_finish(struct save_job *job, size_t *n_flows)
{
    xpthread_join(job->thread, NULL);

    char *error = job->error;
    *n_flows = job->n_flows;
    latch_destroy(&job->done);
    free(job->file_name);
    free(job);
    return error;
}
