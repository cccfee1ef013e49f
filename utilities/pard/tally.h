/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_TALLY_H
#define UTILITIES_PARD_TALLY_H 1

/* What the daemon remembers of a switch beyond its entries.  This outlasts its
 * pipeline, which each change of the policy and each reconnection replaces. */

#include "utilities/controller/flow-set.h"

enum tally_counter {
    TALLY_REPORTS,
    TALLY_REPEATS,
    TALLY_SKIPPED,
    TALLY_ADDED,
    TALLY_STEERED,
    TALLY_UNANSWERED,
    TALLY_REJECTED,
    TALLY_REMOVED,
    TALLY_N_COUNTERS
};

extern const char *const tally_counter_names[TALLY_N_COUNTERS];

struct tally {
    uint64_t datapath_id;
    char *switch_name;          /* Of its latest connection. */
    uint64_t counters[TALLY_N_COUNTERS];

    /* Detailed entries, each with its history. */
    struct flow_set parked;     /* Between one pipeline and the next. */
    struct flow_set leaving;    /* See records.h. */

    /* Private. */
    struct hmap_node node;
    struct hmap aggregates;
};

struct aggregate_tally {
    uint64_t n_new_flows;
    uint64_t n_packets, n_bytes; /* That no present entry has counted. */

    /* Private. */
    struct hmap_node node;
    uint64_t id;
};

struct tally *tally_get(uint64_t datapath_id, const char *switch_name);
void tally_for_each(void (*)(struct tally *));
struct aggregate_tally *tally_get_aggregate(struct tally *, uint64_t id);
void tally_forget_deleted_aggregates(void);

#endif /* utilities/pard/tally.h */
