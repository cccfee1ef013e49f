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

#include "ofproto-batch/snapshot/format.h"

struct ofproto;
struct port_names;
struct tlv_map;

struct restore_options {
    /* Must apply the Flow-Mods that the bridge holds back. */
    void (*commit_pending)(struct ofproto *);

    bool by_number;             /* Ignore the names of the ports. */

    /* A table keeps its flows when its limit is lowered, so it may have saved
     * more than that.  A restart must bring them all back. */
    bool exceeds_limits;

    /* A new bridge takes only a file that it saved itself, no more than
     * 'max_age' seconds ago unless that is 0, and with its 'controllers'. */
    bool bridge_is_new;
    int max_age;
    enum snapshot_controllers controllers;
};

enum restore_refusal {
    RESTORE_BAD_FILE,
    RESTORE_NO_ROOM,            /* It does not fit the bridge as it is. */
    RESTORE_FOREIGN,            /* It is another bridge's file. */
    RESTORE_OUTDATED,           /* The bridge is to start afresh. */
};

struct restore_result {
    char *error;                /* Null, or a cause for the caller to free. */
    enum restore_refusal refusal;   /* With an 'error'. */
    enum snapshot_controllers controllers;  /* As the file has them. */
    size_t n_flows;

    /* If nonnull, the caller must bring about this TLV map once the flows that
     * the job discarded are freed (see tlv-map.h), and free it. */
    struct tlv_map *tlvs;
};

struct restore_job *restore_job_start(struct ofproto *, struct port_names *,
                                      const char *file_name,
                                      const struct restore_options *);
bool restore_job_run(struct restore_job *, bool block);
void restore_job_wait(const struct restore_job *);
void restore_job_finish(struct restore_job *, struct restore_result *);

#endif /* ofproto-batch/snapshot/restore-job.h */
