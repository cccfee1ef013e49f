/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_TRANSITION_H
#define UTILITIES_PARD_TRANSITION_H 1

/* Takes a switch from the entries that it has to those that it should have, so
 * that each packet meanwhile is treated by the old ones or by the new.
 *
 * It adds from the highest priority down.  A new entry that a packet hits is
 * then the best of all the new ones, and an old one is the best of the old,
 * which are all still there.  For the same reason it then deletes from the
 * lowest priority up.  A later table is filled before the first one leads to
 * it, and emptied after.
 *
 * An addition's tag is the cookie_value() of its entry. */

#include "utilities/controller/flow-set.h"

struct switch_conn;

#define TRANSITION_DELETE_TAG 0

struct transition *transition_create(struct switch_conn *,
                                     struct flow_set *found);
void transition_destroy(struct transition *);

void transition_want(struct transition *, const struct ofputil_flow_mod *,
                     int first_table_priority);
bool transition_send_stage(struct transition *);

#endif /* utilities/pard/transition.h */
