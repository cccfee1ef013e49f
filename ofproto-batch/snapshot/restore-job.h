/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_RESTORE_JOB_H
#define OFPROTO_BATCH_SNAPSHOT_RESTORE_JOB_H 1

/* Restores a file into a bridge, while the main loop turns.
 *
 * Other threads read and decode it, and meanwhile the bridge takes changes as
 * usual.  Then the job waits in line for its transaction (see restore.h).
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include <stdbool.h>
#include <stddef.h>

struct ofproto;
struct tlv_map;

struct restore_result {
    char *error;                /* Null, or a cause for the caller to free. */
    bool foreign;               /* Refused as another bridge's file? */
    size_t n_flows;

    /* If nonnull, the caller must bring about this TLV map once the flows that
     * the job discarded are freed (see tlv-map.h), and free it. */
    struct tlv_map *tlvs;
};

struct restore_job *restore_job_start(
    struct ofproto *, const char *file_name, bool bridge_is_new,
    void (*commit_pending)(struct ofproto *));
bool restore_job_run(struct restore_job *, bool block);
void restore_job_wait(const struct restore_job *);
void restore_job_finish(struct restore_job *, struct restore_result *);

#endif /* ofproto-batch/snapshot/restore-job.h */
