/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_SCENARIO_H
#define UTILITIES_TCAM_SCENARIO_H 1

/* What ovs-tcam is asked about: some hardware, flow tables, and a change.
 *
 * The files become, for each table, a list of flows that come and go.  That
 * tells whether they fit (fit.h), before any TCAM takes them (replay.h).  A
 * scenario lasts as long as the program. */

#include "classifier.h"
#include "utilities/tcam/input.h"
#include "utilities/tcam/key.h"

#define N_TABLES (OFPTT_MAX + 1)

struct table_flow {
    struct cls_rule cr;
    const struct input *input;  /* Where it was added. */
    int line;
    size_t serial;              /* Order of addition. */
    ovs_be64 cookie;
    const struct ofputil_flow_mod *actions; /* The last to set them. */
    bool dropped;               /* By a line of a diff. */
};

struct flow_list {
    const struct table_flow **flows;
    size_t n, allocated;
};

/* An entry comes or goes. */
struct step {
    const struct table_flow *flow;
    bool removes;
    size_t batch;               /* Steps with the same one commit together. */

    /* The flow's priority and 0, unless renumber.h has others. */
    int priority;
    uint32_t tag;               /* Tells otherwise equal entries apart. */
};

struct policy_table {
    uint8_t id;
    struct classifier cls;      /* The flows, in the end. */
    struct key key;             /* Of all that it ever has. */
    int initial_key_bits;       /* Before the updates. */

    /* Element 'i' is the flow that first made it hold more than 'i', so that
     * 'peak.n' is the most that it ever holds. */
    struct flow_list peak;

    struct step *steps;
    size_t n_steps, allocated_steps;
    size_t n_initial;           /* Steps that come before the updates. */

    struct flow_list old;       /* Before a change of policy, in order. */
    size_t n_renumbered;        /* Flows that it renumbers in place. */

    /* Its part of the hardware, from fit_allot(). */
    size_t span;                /* Slots for each flow. */
    size_t first_slot;
    size_t capacity;            /* In flows. */
};

enum layout {
    LAYOUT_PACKED,              /* The free slots are at the end. */
    LAYOUT_SPREAD,              /* They are evenly spaced. */
    LAYOUT_RANDOM,
};

struct scenario {
    /* The hardware. */
    size_t n_slots;
    bool shared;                /* By the tables, or 'n_slots' for each? */
    int width;                  /* Bits in a slot, or 0 for any key. */
    int max_span;               /* Slots that one flow may take. */
    enum layout layout;

    /* The flows. */
    struct input flows, updates;
    bool replace;               /* Is 'updates' a whole new policy? */
    size_t batch;               /* Flow-Mods for each commit. */
    bool chosen[N_TABLES];
    bool chosen_by_default;     /* Then only table 0 must be plannable. */

    /* From scenario_load(): the chosen tables that are used, in order. */
    struct policy_table *tables[N_TABLES];
    size_t n_tables;
};

void scenario_load(struct scenario *);

/* Returns true if the updates are one change from an old policy to a new one,
 * and not a series of Flow-Mods. */
static inline bool
scenario_changes_policy(const struct scenario *s)
{
    return s->replace || s->updates.is_diff;
}

void policy_table_list(const struct policy_table *, struct flow_list *);
void policy_table_add_step(struct policy_table *, struct step);

#endif /* utilities/tcam/scenario.h */
