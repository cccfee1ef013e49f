/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_JOB_H
#define NETUPDATE_JOB_H 1

/* Takes a request to the switches in rounds, or prints its plan.
 *
 * The caller initializes 'run' and 'is_plan', and calls these functions in
 * order.  It initializes 'request' after job_start(), and connects to the
 * switches of the old and the new hops before job_count_entries(). */

#include "utilities/netupdate/request.h"
#include "utilities/netupdate/run.h"
#include "utilities/netupdate/update.h"

/* The entries on each switch, by the index of its node. */
struct counts {
    size_t *recorded;
    size_t *reported;           /* Zeros unless the switches were asked. */
};

struct job {
    struct run run;
    bool is_plan;
    struct update update;       /* Unless 'is_plan'. */
    struct counts counts;
    struct request request;
    struct schedule schedule;
};

void job_start(struct job *);
void job_count_entries(struct job *);
void job_schedule(struct job *);
int job_finish(struct job *, const char *name, const char *summary);

#endif /* utilities/netupdate/job.h */
