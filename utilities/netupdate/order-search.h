/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_ORDER_SEARCH_H
#define NETUPDATE_ORDER_SEARCH_H 1

/* Looks for an order in which moves fit one at a time, by backtracking.  Any
 * rounds can be split into single moves, so if there is no such order then
 * there are no rounds either. */

#include "utilities/netupdate/rounds.h"

enum rounds_verdict order_search(const struct rounds_problem *,
                                 size_t order[]);

#endif /* utilities/netupdate/order-search.h */
