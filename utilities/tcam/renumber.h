/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_RENUMBER_H
#define UTILITIES_TCAM_RENUMBER_H 1

/* Finds the entries that can stay through a change of policy.
 *
 * A TCAM holds no priorities, only an order.  So the entry of an old flow can
 * serve a new flow with the same match, whatever their priorities, as long as
 * it is on the right side of each flow that it overlaps.
 *
 * The planner cannot change an entry's priority.  So the old entries start out
 * with priorities on the new policy's scale, which keep their old order. */

struct policy_table;

void renumber(struct policy_table *);

#endif /* utilities/tcam/renumber.h */
