/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TCAM_JOB_H
#define OFPROTO_BATCH_TCAM_JOB_H 1

/* Plans a large transaction's changes to a bridge's TCAMs, in a thread.
 *
 * Some steps of planning cannot be cut short, so this is not done in the
 * transaction's slices.  Those only wait for it.  While the transaction is
 * open, nothing else changes the TCAMs, and none of its rules is freed.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto/ofproto-provider.h"

struct change_log;
struct slice;

struct tcam_job *tcam_job_start(struct ofproto *, const struct change_log *)
    OVS_REQUIRES(ofproto_mutex);
bool tcam_job_finish(struct tcam_job *, const struct slice *);

#endif /* ofproto-batch/followers/tcam-job.h */
