/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_TRACE_FIT_H
#define UTILITIES_CAB_TRACE_FIT_H 1

/* Tells how well a trace suits a policy.  Any cache does well on traffic that
 * all falls to one default rule, so such a simulation proves nothing. */

#include "utilities/cab/policy.h"

struct trace_fit {
    const struct policy *policy;
    uint32_t first_default;     /* The rules from here on are defaults. */

    uint64_t n_unmatched;       /* Packets that no rule takes. */
    uint64_t n_default;         /* Those that a default rule takes. */
};

struct packet_trace_reader;
struct svec;

void trace_fit_init(struct trace_fit *, const struct policy *);
void trace_fit_add(struct trace_fit *, uint32_t winner);
void trace_fit_list_missing(const struct trace_fit *,
                            const struct packet_trace_reader *,
                            bool has_in_port, struct svec *fields);

#endif /* utilities/cab/trace-fit.h */
