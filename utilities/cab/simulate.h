/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SIMULATE_H
#define UTILITIES_CAB_SIMULATE_H 1

/* Replays a trace against several schemes, and prints how each one did. */

#include "utilities/cab/scheme.h"

#define MAX_SWEEP 64

/* Stands for "auto" among bucket sizes. */
#define SIZE_AUTO 0

struct simulation_settings {
    int rtt_usec;
    int exact_capacity;         /* Exact matches need no TCAM. */
    bool json;
    ofp_port_t in_port;         /* For packets that have none, or OFPP_NONE. */

    unsigned int schemes;       /* A bit for each enum scheme_type. */
    int sweep[MAX_SWEEP];       /* Bucket sizes to try instead. */
    size_t n_sweep;
};

extern const char *const scheme_names[N_SCHEMES];

void cab_simulate(const struct cab_settings *,
                  const struct simulation_settings *, const struct policy *,
                  const char *trace_file);

#endif /* utilities/cab/simulate.h */
