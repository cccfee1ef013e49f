/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_HISTORY_H
#define UTILITIES_PARD_HISTORY_H 1

/* What the daemon knows of a flow that its entry does not say.  This is the
 * 'aux' of each detailed entry. */

#include "flow.h"
#include "utilities/controller/flow-set.h"

struct history {
    long long int start_time;   /* When the flow got its first entry. */
    long long int earlier_msec; /* Spent in entries that this one replaced. */

    /* The flow's packets that were reported. */
    uint64_t n_reports, n_reported_bytes;

    /* While it waits for the decider: does it have an entry already? */
    bool is_second_choice;

    /* Once the entry is on its way out. */
    const char *end_reason;
    long long int end_time;

    /* The first packet to be reported, unless the entry was adopted from
     * another run.  Its values follow it. */
    bool has_packet;
    struct miniflow packet;
};

struct history *history_create(const struct flow *packet);

static inline struct history *
history_of(const struct flow_entry *flow)
{
    return flow->aux;
}

#endif /* utilities/pard/history.h */
