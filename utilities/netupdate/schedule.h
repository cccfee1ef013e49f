/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_SCHEDULE_H
#define NETUPDATE_SCHEDULE_H 1

/* Puts a request and the user's limits to the planner (see rounds.h), and its
 * answer in the user's terms. */

#include "simap.h"
#include "utilities/netupdate/rounds.h"

struct nodes;
struct request;

/* -1 is no limit. */
struct limits {
    int max_entries;            /* On a switch that is not in 'by_switch'. */
    struct simap by_switch;
    int max_extra;              /* In the whole network. */
    double max_extra_percent;
};

struct schedule {
    const struct request *request;
    const struct nodes *nodes;

    /* One for each switch, and then one for the network. */
    struct resource *resources;
    long long int base;         /* The entries that are not extra. */

    /* One for each of the request's paths. */
    struct move *moves;
    struct demand *demands;

    struct rounds rounds;
};

struct resource *limits_on_switches(const struct limits *,
                                    const struct nodes *,
                                    const size_t recorded[],
                                    const size_t reported[]);

void schedule_init(struct schedule *, const struct request *,
                   const struct nodes *, const size_t recorded[],
                   const size_t reported[], const struct limits *);
void schedule_destroy(struct schedule *);

char *schedule_explain_failure(const struct schedule *);
void schedule_print(const struct schedule *, int drain_msec);

#endif /* utilities/netupdate/schedule.h */
