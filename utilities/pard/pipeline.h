/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_PIPELINE_H
#define UTILITIES_PARD_PIPELINE_H 1

/* What the daemon keeps in one switch, under one policy.  It gives each flow
 * that the switch reports a detailed entry. */

#include "utilities/controller/switch-conn.h"
#include "utilities/pard/decider.h"
#include "utilities/pard/layout.h"

struct pipeline {
    struct switch_conn *conn;
    struct tally *tally;

    struct layout layout;
    struct flow_set flows;      /* Detailed entries that have been sent. */
    struct flow_set undecided;  /* Those that wait for the decider. */

    struct transition *transition; /* NULL once it is over. */
    char *error;                /* The first part of it that was rejected. */
    long long int repair_time;  /* When to reconcile again, or LLONG_MAX. */
    long long int resume_time;  /* Until when the switch counts as full. */
    long long int audit_time;   /* When to list the entries, or LLONG_MAX. */
    long long int dump_time;    /* When that was last asked for. */
};

/* For struct controller_class. */
void *pipeline_create(struct switch_conn *, struct flow_set *found);
void pipeline_destroy(void *);
bool pipeline_proceed(void *);
void pipeline_handle(void *, const struct switch_event *);
bool pipeline_knows(const void *, const struct flow_entry *listed);
void pipeline_refresh(void *, struct flow_set *found);
void pipeline_clean_up(struct switch_conn *);

void pipeline_expect_dump(struct pipeline *);
long long int pipeline_audit_msec(const struct pipeline *);

decider_cb pipeline_take_decision;

#endif /* utilities/pard/pipeline.h */
