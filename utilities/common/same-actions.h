/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SAME_ACTIONS_H
#define UTILITIES_SAME_ACTIONS_H 1

/* Tells whether two flows have the same actions, however they spell them.
 *
 * "mod_dl_dst", "set_field" and "load" may all be one action, and each version
 * of OpenFlow turns some of them into others.  Comparing what a version makes
 * of two lists would not do, because it also drops what it cannot express.  So
 * this reduces each list to a string of bytes that keeps all that it does. */

#include <stdbool.h>

#include "openflow/openflow.h"

struct ofpbuf;
struct ofputil_flow_mod;

bool same_actions(const struct ofputil_flow_mod *,
                  const struct ofputil_flow_mod *, enum ofp_version);
bool same_actions_once_sent(const struct ofputil_flow_mod *wanted,
                            const struct ofputil_flow_mod *listed,
                            enum ofp_version);
void same_actions_reduce(const struct ofputil_flow_mod *, struct ofpbuf *);

#endif /* utilities/common/same-actions.h */
