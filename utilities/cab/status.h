/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_STATUS_H
#define UTILITIES_CAB_STATUS_H 1

/* The ovs-appctl commands that only look. */

#include "utilities/cab/switch-cache.h"

void cab_status_register(const struct cab *);

void bucket_format(const struct policy *, const struct match *,
                   const uint32_t *rules, size_t n_rules, struct ds *);

#endif /* utilities/cab/status.h */
