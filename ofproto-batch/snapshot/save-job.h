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

#include "ofproto-batch/snapshot/format.h"
#include "openvswitch/list.h"

struct ofproto;
struct port_names;

struct save_options {
    enum snapshot_controllers controllers;

    /* The file that is replaced becomes one of 'n_generations' (see
     * generations.h) if the new one has fewer flows than 'keep_below'. */
    int n_generations;
    size_t keep_below;
};

struct save_result {
    char *error;                /* Null, or a cause for the caller to free. */
    size_t n_flows;
    bool kept_generation;
    long long int msec;
};

struct save_job *save_job_start(struct ofproto *, const struct port_names *,
                                const char *file_name,
                                const struct save_options *);
bool save_job_is_done(const struct save_job *);
void save_job_wait(const struct save_job *);
void save_job_finish(struct save_job *, struct save_result *);

/* A place in the line of saves that no one is waiting for.  Each thread takes
 * megabytes, so many bridges must not all save at once. */
struct save_turn {
    struct ovs_list node;
};

void save_turn_init(struct save_turn *);
bool save_turn_take(struct save_turn *);
bool save_turn_is_waiting(const struct save_turn *);
void save_turn_cancel(struct save_turn *);

#endif /* ofproto-batch/snapshot/save-job.h */
