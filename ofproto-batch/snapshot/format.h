/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_FORMAT_H
#define OFPROTO_BATCH_SNAPSHOT_FORMAT_H 1

/* The layout of a snapshot file.  Documentation/snapshots.rst describes it.
 *
 * Users keep these files across upgrades: any change here takes a new version
 * number, and the old version must stay readable. */

#include "openvswitch/types.h"
#include "openvswitch/util.h"

#define SNAPSHOT_MAGIC "OVSFLOWS"
#define SNAPSHOT_VERSION 2

/* Each record, and each part of one, is padded to a multiple of this. */
#define SNAPSHOT_ALIGN 8

struct snapshot_header {
    char magic[8];
    ovs_be32 version;
    ovs_be32 crc;               /* Of 'length'. */
    ovs_be64 length;            /* Of the file. */
    /* Followed by blocks, in order of type. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_header) == 24);

enum snapshot_block_type {
    SNAPSHOT_ORIGIN = 0,
    SNAPSHOT_TLVS = 1,
    SNAPSHOT_METERS = 2,
    SNAPSHOT_GROUPS = 3,
    SNAPSHOT_FLOWS = 4,
    SNAPSHOT_PORTS = 5,         /* Since version 2. */
};
#define SNAPSHOT_LAST_TYPE SNAPSHOT_PORTS

struct snapshot_block_header {
    ovs_be32 crc;               /* Of the rest of the block. */
    ovs_be32 length;            /* Of the block. */
    ovs_be32 index;             /* The first block's is 0. */
    ovs_be16 type;              /* One of SNAPSHOT_*. */
    ovs_be16 n_records;
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_block_header) == 16);

struct snapshot_counts {
    ovs_be64 packets;
    ovs_be64 bytes;
};

struct snapshot_actions {
    ovs_be32 length;
    uint8_t version;            /* An "enum ofp_version". */
    uint8_t pad[3];
    /* Followed by a flow's instructions or a bucket's actions. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_actions) == 8);

/* Did the bridge have a primary controller?  Version 1 does not tell. */
enum snapshot_controllers {
    SNAPSHOT_CONTROLLERS_UNKNOWN = 0,
    SNAPSHOT_WITHOUT_CONTROLLERS = 1,
    SNAPSHOT_WITH_CONTROLLERS = 2,
};

struct snapshot_origin {
    ovs_be16 name_length;
    uint8_t secure;             /* 1 if that was the fail mode, else 0. */
    uint8_t controllers;        /* An "enum snapshot_controllers". */
    uint8_t pad[4];
    /* Followed by the bridge's name and, since version 2, by an ovs_be64 with
     * the time of the save, in milliseconds since 1970. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_origin) == 8);

struct snapshot_tlv {
    ovs_be16 option_class;
    uint8_t option_type;
    uint8_t option_len;
    ovs_be16 index;
    uint8_t pad[2];
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_tlv) == 8);

/* Ages are in milliseconds before the save. */

struct snapshot_meter {
    ovs_be32 id;
    ovs_be16 flags;             /* OFPMF13_*. */
    ovs_be16 n_bands;
    ovs_be64 age;
    struct snapshot_counts counts;
    /* Followed by bands. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_meter) == 32);

struct snapshot_band {
    ovs_be16 type;              /* One of OFPMBT13_*. */
    uint8_t prec_level;
    uint8_t pad[5];
    ovs_be32 rate;
    ovs_be32 burst_size;
    struct snapshot_counts counts;
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_band) == 32);

struct snapshot_group {
    ovs_be32 id;
    ovs_be32 n_buckets;
    uint8_t type;               /* One of OFPGT11_*. */
    uint8_t pad[3];
    ovs_be32 fields_length;
    char selection_method[16];
    ovs_be64 selection_method_param;
    ovs_be64 age;
    struct snapshot_counts counts;
    /* Followed by the fields to hash, as OXM, then by buckets. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_group) == 64);

struct snapshot_bucket {
    ovs_be32 id;
    ovs_be32 watch_port;        /* As in OpenFlow 1.1. */
    ovs_be32 watch_group;
    ovs_be16 weight;
    uint8_t pad[2];
    struct snapshot_counts counts;
    /* Followed by "struct snapshot_actions". */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_bucket) == 32);

struct snapshot_flow {
    uint8_t table_id;
    uint8_t pad[3];
    ovs_be16 priority;
    ovs_be16 flags;             /* As in OpenFlow 1.3. */
    ovs_be16 idle_timeout;
    ovs_be16 hard_timeout;
    ovs_be16 importance;
    ovs_be16 match_length;
    ovs_be64 cookie;
    ovs_be64 age;
    ovs_be64 hard_age;
    ovs_be64 idle_age;
    struct snapshot_counts counts;
    /* Followed by the match, as NXM, then by "struct snapshot_actions". */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_flow) == 64);

struct snapshot_port {
    ovs_be32 number;
    ovs_be16 name_length;       /* 0 if its port took another number. */
    uint8_t absent;             /* 1 if no port had the number, else 0. */
    uint8_t pad;
    /* Followed by the name. */
};
BUILD_ASSERT_DECL(sizeof(struct snapshot_port) == 8);

#endif /* ofproto-batch/snapshot/format.h */
