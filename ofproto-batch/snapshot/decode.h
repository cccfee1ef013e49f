/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_DECODE_H
#define OFPROTO_BATCH_SNAPSHOT_DECODE_H 1

/* A snapshot's records, checked and made ready to install in a bridge.
 *
 * Functions that can fail return NULL, or the cause for the caller to free. */

#include "ofproto-batch/snapshot/tlv-map.h"
#include "ofproto/ofproto-provider.h"

struct snapshot_file;

struct decoded_meter {
    struct hmap_node node;
    struct ofputil_meter_config config;
    struct ofputil_meter_band_stats *stats; /* As in "struct meter". */
    long long int created;
};

struct decoded_group {
    struct hmap_node node;
    struct ofputil_group_mod gm;
    struct ofputil_group_stats stats;
    long long int created;
};

struct decoded_flow {
    struct rule *rule;          /* Null once installed. */
    struct cls_conjunction *conjs;
    uint32_t n_conjs;
};

struct decoded_snapshot {
    struct tlv_map tlvs;
    struct decoded_meter *meters;
    struct decoded_group *groups;
    struct decoded_flow *flows;
    size_t n_meters, n_groups, n_flows;
    size_t n_table_flows[UINT8_MAX + 1];

    struct hmap meters_by_id, groups_by_id;
    long long int now;
};

void decoded_snapshot_init(struct decoded_snapshot *);
void decoded_snapshot_destroy(struct decoded_snapshot *);

bool snapshot_decode_origin(const struct snapshot_file *, char **name,
                            bool *secure);
char *snapshot_decode_all_but_flows(struct decoded_snapshot *,
                                    const struct snapshot_file *)
    OVS_WARN_UNUSED_RESULT;
char *snapshot_decode_flows(struct decoded_snapshot *,
                            const struct snapshot_file *, struct ofproto *)
    OVS_WARN_UNUSED_RESULT;

#endif /* ofproto-batch/snapshot/decode.h */
