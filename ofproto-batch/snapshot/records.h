/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_RECORDS_H
#define OFPROTO_BATCH_SNAPSHOT_RECORDS_H 1

/* Decodes and checks a snapshot's records, without a bridge.
 *
 * There may be millions of flows, so the caller pulls those one by one.
 * Functions that can fail return NULL, or the cause for the caller to free. */

#include "ofproto-batch/lib/match/sparse-match.h"
#include "ofproto-batch/snapshot/format.h"
#include "ofproto-batch/snapshot/tlv-map.h"
#include "openvswitch/hmap.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/ofp-meter.h"
#include "openvswitch/ofpbuf.h"

struct renumbering;
struct snapshot_file;

struct decoded_origin {
    char *bridge;               /* Null if the file does not tell. */
    bool secure;
    enum snapshot_controllers controllers;
    long long int saved;        /* In time_wall_msec(). */
};

struct named_port {
    ofp_port_t number;
    char *name;                 /* Empty if its port took another number. */
    bool is_absent;             /* At the time of the save. */
};

struct named_ports {
    struct named_port *ports;
    size_t n;
};

void named_ports_destroy(struct named_ports *);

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

/* All but the flows. */
struct snapshot_records {
    struct decoded_origin origin;
    struct named_ports ports;
    struct tlv_map tlvs;
    struct decoded_meter *meters;
    struct decoded_group *groups;
    size_t n_meters, n_groups;

    struct hmap meters_by_id, groups_by_id;
    long long int now;
};

void snapshot_records_init(struct snapshot_records *);
void snapshot_records_destroy(struct snapshot_records *);
char *snapshot_records_decode(struct snapshot_records *,
                              const struct snapshot_file *)
    OVS_WARN_UNUSED_RESULT;
long long int snapshot_records_time(const struct snapshot_records *,
                                    ovs_be64 age);
char *snapshot_record_refusal(enum snapshot_block_type, size_t index,
                              enum ofperr);

/* One for each thread. */
struct flow_reader {
    const struct snapshot_records *records;

    /* About the bridge that is to get the flows, if there is one. */
    int n_tables;
    const struct tun_table *tun_table;
    const struct vl_mff_map *vl_mff_map;

    /* The flow that was pulled last. */
    const struct snapshot_flow *flow;
    struct sparse_match match;
    struct ofpbuf ofpacts;
    uint64_t ofpacts_tlv_bitmap;
};

void flow_reader_init(struct flow_reader *, const struct snapshot_records *);
void flow_reader_destroy(struct flow_reader *);
enum ofperr flow_reader_pull(struct flow_reader *, struct ofpbuf *records);

#endif /* ofproto-batch/snapshot/records.h */
