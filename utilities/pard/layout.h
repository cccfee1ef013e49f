/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_LAYOUT_H
#define UTILITIES_PARD_LAYOUT_H 1

/* Which entries stand for an aggregate and for a flow, in each mode.
 *
 *              MODE_MT             MODE_ST             MODE_REACTIVE
 *
 * First table  selectors           flows and defaults  flows, and a miss entry
 * Later ones   flows and defaults
 *
 * An aggregate that is not reported has one entry, in the first table and with
 * its own actions: a selector with MODE_MT, and a default with MODE_ST.
 *
 * The cookie of an entry holds its kind and its aggregate's ID. */

#include "utilities/pard/policy.h"

enum entry_kind {
    ENTRY_SELECTOR = 1,         /* Sends an aggregate to its table. */
    ENTRY_DEFAULT,              /* Reports a packet and forwards it. */
    ENTRY_FLOW,                 /* Detailed, with its aggregate's actions. */
    ENTRY_STEERED_FLOW,         /* Detailed, with its own. */
    ENTRY_MISS,                 /* Only reports a packet. */
};

ovs_be64 entry_cookie(enum entry_kind, uint64_t aggregate_id);
enum entry_kind entry_kind(ovs_be64 cookie);
uint64_t entry_aggregate_id(ovs_be64 cookie);
const struct pard_rule *entry_aggregate(ovs_be64 cookie);
bool entry_is_flow(ovs_be64 cookie);

/* One switch's layout for policy_aggregates(), until that changes. */
struct layout {
    struct flow_set entries;    /* All but the detailed ones. */
    uint8_t *tables;            /* For each aggregate's detailed entries. */
};

void layout_init(struct layout *, int n_switch_tables,
                 const struct flow_set *found);
void layout_destroy(struct layout *);

bool layout_make_flow(const struct layout *, const struct pard_rule *aggregate,
                      const struct flow *, struct ofputil_flow_mod *);
bool layout_adopt_flow(const struct layout *,
                       const struct ofputil_flow_mod *found,
                       struct ofputil_flow_mod *);
void layout_hide_metadata(struct flow *);

#endif /* utilities/pard/layout.h */
