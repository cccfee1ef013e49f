/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_PIPELINE_H
#define UTILITIES_PARD_PIPELINE_H 1

/* What the daemon keeps in one switch, under one policy.  It gives each flow
 * that the switch reports a detailed entry. */

#include "utilities/controller/switch-conn.h"
#include "utilities/pard/layout.h"

struct selection;

struct pipeline {
    struct switch_conn *conn;
    struct tally *tally;

    struct layout layout;

    /* Each entry in these has a history. */
    struct flow_set flows;      /* Detailed entries that have been sent. */
    struct flow_set undecided;  /* Those that wait for the decider. */

    /* For steering.c. */
    struct flow_set to_ask;     /* Copies of 'flows', for 'undecided'. */
    size_t n_second_choices;    /* Such copies in 'undecided'. */
    struct rule_table *live_steering; /* NULL until a dead rule matches. */
    bool must_check_ports;

    size_t n_selected;          /* By the last pipeline_for_selected(). */

    struct transition *transition; /* NULL once it is over. */
    char *error;                /* The first part of it that was rejected. */
    long long int repair_time;  /* When to reconcile again, or LLONG_MAX. */
    long long int resume_time;  /* Until when the switch counts as full. */
    long long int audit_time;   /* When to list the entries, or LLONG_MAX. */
    long long int dump_time;    /* When that was last asked for. */
    long long int notice_time;  /* When an awaited removal was announced. */
};

/* For struct controller_class. */
void *pipeline_create(struct switch_conn *, struct flow_set *found);
void pipeline_destroy(void *);
bool pipeline_proceed(void *);
void pipeline_handle(void *, const struct switch_event *);
bool pipeline_knows(const void *, const struct flow_entry *listed);
void pipeline_run(void *);
void pipeline_refresh(void *, struct flow_set *found);
void pipeline_clean_up(struct switch_conn *);

void pipeline_expect_dump(struct pipeline *);
long long int pipeline_audit_msec(const struct pipeline *);

void pipeline_add_flow(struct pipeline *, struct flow_entry *);
void pipeline_send_flow(struct pipeline *, struct flow_entry *);

/* May free the flow. */
typedef void pipeline_flow_func(struct pipeline *, struct flow_entry *);
pipeline_flow_func pipeline_flush_flow;

void pipeline_for_selected(struct pipeline *, const struct selection *,
                           const struct pard_rule *aggregate,
                           pipeline_flow_func *);

#endif /* utilities/pard/pipeline.h */
