/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_WORKER_H
#define OFPROTO_BATCH_WORKER_H 1

/* The thread that builds trees.
 *
 * It runs jobs one at a time, the urgent ones first and at once.  The others
 * wait at least 10 ms, for the rest of a burst of changes, and up to 2 s more
 * for a flood to end (see pace.h).  They also wait as long as it takes to hold
 * them to a fifth of a core.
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
};

void worker_job_init(struct worker_job *, void (*run)(struct worker_job *));
void worker_submit(struct worker_job *, bool urgent, long long int delay_usec);
void worker_cancel(struct worker_job *);

/* Progress changes whenever a job ends. */
uint64_t worker_read_progress(void);
void worker_wait_progress(uint64_t progress);

#endif /* ofproto-batch/lib/tree/worker.h */
