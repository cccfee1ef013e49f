/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_ENTRY_TEXT_H
#define UTILITIES_ENTRY_TEXT_H 1

/* Groups, meters and TLV mappings, each on one line as ovs-ofctl takes it. */

#include <stdbool.h>

struct ds;
struct ofputil_group_mod;
struct ofputil_meter_config;
struct ofputil_port_map;
struct ofputil_tlv_map;

void group_to_text(const struct ofputil_group_mod *, bool with_bucket_ids,
                   const struct ofputil_port_map *, struct ds *);
void meter_to_text(const struct ofputil_meter_config *, struct ds *);
void tlv_to_text(const struct ofputil_tlv_map *, struct ds *);

#endif /* utilities/common/entry-text.h */
