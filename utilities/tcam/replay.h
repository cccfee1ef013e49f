/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_REPLAY_H
#define UTILITIES_TCAM_REPLAY_H 1

/* Runs a table's flows, and then its updates, through a TCAM. */

#include "ofproto-batch/lib/tcam/tcam.h"
#include "utilities/common/flow-file.h"

enum layout {
    LAYOUT_PACKED,              /* The free slots are at the end. */
    LAYOUT_SPREAD,              /* They are evenly spaced. */
    LAYOUT_RANDOM,
};

struct input {
    const char *name;
    struct flow_file file;
};

struct scenario {
    struct input flows, updates;
    uint8_t table_id;
    size_t n_slots;
    enum layout layout;
    size_t batch;               /* Updates for each commit. */
};

struct replay {
    /* Set by the caller. */
    enum tcam_algorithm algorithm;
    tcam_write_func *on_write;  /* Gets the replay as 'aux'. */
    int optimal_msec;           /* For each search of the optimum, or 0. */

    /* Results. */
    struct tcam *tcam;
    size_t max_writes;          /* In one commit. */
    uint64_t optimal_moves;     /* A lower bound, if any is unproven. */
    size_t n_unproven;
};

/* An entry's 'data' points to one of these. */
struct origin {
    const struct input *input;
    int line;
    ovs_be64 cookie;
};

char *scenario_count(const struct scenario *, size_t *n_flows, size_t *peak)
    OVS_WARN_UNUSED_RESULT;
void replay_run(struct replay *, const struct scenario *);

#endif /* utilities/tcam/replay.h */
