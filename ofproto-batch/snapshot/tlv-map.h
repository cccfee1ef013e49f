/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_TLV_MAP_H
#define OFPROTO_BATCH_SNAPSHOT_TLV_MAP_H 1

/* Moves a bridge's map of tunnel options to another, in steps.
 *
 * The map has no versions, and a mapping cannot go while any flow uses it,
 * even one that is deleted but not yet freed.  So a restore adds the mappings
 * that it needs, commits, and drops the others once it can. */

#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-match.h"
#include "tun-metadata.h"

struct ofproto;

struct tlv_map {
    uint64_t present;           /* Bitmap of the 'entries' in use. */
    struct ofputil_tlv_map entries[TUN_METADATA_NUM_OPTS];
};

void tlv_map_get(struct tlv_map *, const struct ofproto *);
uint64_t tlv_map_difference(const struct tlv_map *, const struct tlv_map *);
void tlv_map_apply_changes(struct tlv_map *, const struct tlv_map *from,
                           const struct tlv_map *to);

uint64_t tlv_map_prune(struct ofproto *, const struct tlv_map *wanted);
enum ofperr tlv_map_extend(struct ofproto *, const struct tlv_map *wanted,
                           int *bad_index);

#endif /* ofproto-batch/snapshot/tlv-map.h */
