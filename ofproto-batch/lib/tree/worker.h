/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_WORKER_H
#define OFPROTO_BATCH_WORKER_H 1

/* The thread that builds trees.
 *
 * It runs jobs one at a time, the urgent ones first and at once.  The others
 * go in the order of their submission.  They wait 10 ms, for the rest of a
 * burst of changes, and as long as it takes to hold them to a fifth of a
 * core.
 *
 *
 * Thread-safety
 * =============
 *
 * Fully thread-safe. */

#include <stdbool.h>
#include <stdint.h>

#include "openvswitch/list.h"

struct worker_job {
    void (*run)(struct worker_job *);

    /* Private. */
    struct ovs_list node;       /* In the queue.  Otherwise empty. */
    long long int due;
    bool urgent;
};

void worker_job_init(struct worker_job *, void (*run)(struct worker_job *));
void worker_submit(struct worker_job *, bool urgent);
void worker_cancel(struct worker_job *);

/* Progress changes whenever a job ends. */
uint64_t worker_read_progress(void);
void worker_wait_progress(uint64_t progress);

long long int worker_time_usec(void);

#endif /* ofproto-batch/lib/tree/worker.h */
