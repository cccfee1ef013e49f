/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_STEERING_H
#define UTILITIES_PARD_STEERING_H 1

/* Chooses a flow's path, when it is new and when it is steered again.
 *
 * The path is that of the best steering rule, or else the decider's, or else
 * the aggregate's.  A path that outputs to a dead port is passed over, except
 * for the aggregate's, which has nothing after it. */

#include "utilities/pard/decider.h"

struct flow;
struct flow_entry;
struct ofputil_flow_mod;
struct pipeline;

void steering_set_default(struct ofputil_flow_mod *);
bool steering_set_path(struct pipeline *, struct ofputil_flow_mod *,
                       const struct flow *);
void steering_ask_decider(struct pipeline *, struct flow_entry *undecided);

void steering_choose_again(struct pipeline *, struct flow_entry *);
void steering_note_ports(struct pipeline *);
void steering_run(struct pipeline *);
bool steering_is_choosing_again(const struct pipeline *);

decider_cb steering_take_decision;

#endif /* utilities/pard/steering.h */
