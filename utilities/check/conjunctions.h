/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_CONJUNCTIONS_H
#define UTILITIES_CHECK_CONJUNCTIONS_H 1

/* Finds the conjunctions that can never take a packet for want of a part.
 *
 * A conjunction needs a flow for each of its clauses, all in one table and
 * with one priority, and a flow in that table that matches its "conj_id". */

struct flow_findings;
struct table;

void find_broken_conjunctions(const struct table *, struct flow_findings *);

#endif /* utilities/check/conjunctions.h */
