/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_SAVE_JOB_H
#define OFPROTO_BATCH_SNAPSHOT_SAVE_JOB_H 1

/* Saves a bridge's tables, as they are when the job starts, in a thread.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, and one job at a time for a bridge. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/compiler.h"

struct ofproto;

struct save_job *save_job_start(struct ofproto *, const char *file_name);
bool save_job_is_done(const struct save_job *);
void save_job_wait(const struct save_job *);
char *save_job_finish(struct save_job *, size_t *n_flows)
    OVS_WARN_UNUSED_RESULT;

#endif /* ofproto-batch/snapshot/save-job.h */
