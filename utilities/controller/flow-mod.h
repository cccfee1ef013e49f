/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_MOD_H
#define UTILITIES_FLOW_MOD_H 1

/* A struct ofputil_flow_mod as the description of one entry of a switch.
 *
 * The entry's key is its table, priority and match, and its cookie is in
 * 'new_cookie'.  The structure owns its match and its actions. */

#include "openvswitch/ofp-flow.h"

struct ds;

void flow_mod_init(struct ofputil_flow_mod *, uint8_t table_id, int priority,
                   const struct match *, ovs_be64 cookie);
void flow_mod_clone(struct ofputil_flow_mod *,
                    const struct ofputil_flow_mod *);
void flow_mod_destroy(struct ofputil_flow_mod *);

void flow_mod_set_actions(struct ofputil_flow_mod *, const struct ofpact *,
                          size_t ofpacts_len);

bool flow_mod_is_listed_as(const struct ofputil_flow_mod *wanted,
                           const struct ofputil_flow_mod *listed,
                           enum ofp_version);

void flow_mod_format_match(const struct ofputil_flow_mod *, struct ds *);
void flow_mod_format_actions(const struct ofputil_flow_mod *, struct ds *);

#endif /* utilities/controller/flow-mod.h */
