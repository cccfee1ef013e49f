/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_PIPELINE_STATE_H
#define UTILITIES_PARD_PIPELINE_STATE_H 1

/* What the daemon keeps in one switch, under one policy, and the steps on it
 * that reconciling, steering and removals share. */

#include "utilities/controller/switch-conn.h"
#include "utilities/pard/layout.h"
#include "utilities/pard/tally.h"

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

void pipeline_count(struct pipeline *, enum tally_counter);
void pipeline_count_traffic(struct pipeline *, const struct pard_rule *,
                            uint64_t n_packets, uint64_t n_bytes);

long long int pipeline_audit_msec(const struct pipeline *);
void pipeline_schedule_audit(struct pipeline *);

void pipeline_add_flow(struct pipeline *, struct flow_entry *);
void pipeline_send_flow(struct pipeline *, struct flow_entry *);
void pipeline_flush_flow(struct pipeline *, struct flow_entry *);
void pipeline_forget_flow(struct pipeline *, struct flow_entry *,
                          const char *reason);

#endif /* utilities/pard/pipeline-state.h */
