/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_REMOVALS_H
#define UTILITIES_PARD_REMOVALS_H 1

/* What ovs-pard does when a switch announces that an entry is gone. */

#include <stdbool.h>

struct ofputil_flow_removed;
struct pipeline;

bool removals_handle(struct pipeline *, const struct ofputil_flow_removed *);

#endif /* utilities/pard/removals.h */
