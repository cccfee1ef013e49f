/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_OVERLAPS_H
#define UTILITIES_CHECK_OVERLAPS_H 1

/* Finds the pairs of flows with one priority and different actions that some
 * packet matches both of.  A switch may give that packet to either. */

#include <stdbool.h>
#include <stddef.h>

struct flow_findings;
struct table;

/* A file of n flows can have n * n / 2 overlaps. */
#define MAX_OVERLAPS 1000000

bool find_overlaps(const struct table *, size_t *room, struct flow_findings *);

#endif /* utilities/check/overlaps.h */
