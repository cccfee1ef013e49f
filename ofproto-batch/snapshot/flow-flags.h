/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_FLOW_FLAGS_H
#define OFPROTO_BATCH_SNAPSHOT_FLOW_FLAGS_H 1

/* A flow's flags as OpenFlow 1.3 numbers them, which no build can change. */

#include "openflow/openflow.h"
#include "openvswitch/ofp-flow.h"

#define SNAPSHOT_FLOW_FLAGS(FLAG)                       \
    FLAG(OFPUTIL_FF_SEND_FLOW_REM, OFPFF_SEND_FLOW_REM) \
    FLAG(OFPUTIL_FF_CHECK_OVERLAP, OFPFF_CHECK_OVERLAP) \
    FLAG(OFPUTIL_FF_RESET_COUNTS, OFPFF12_RESET_COUNTS) \
    FLAG(OFPUTIL_FF_NO_PKT_COUNTS, OFPFF13_NO_PKT_COUNTS) \
    FLAG(OFPUTIL_FF_NO_BYT_COUNTS, OFPFF13_NO_BYT_COUNTS)

static inline ovs_be16
snapshot_flow_flags_encode(enum ofputil_flow_mod_flags flags)
{
#define ENCODE_FLAG(FLAG, STORED) | (flags & (FLAG) ? (STORED) : 0)
    return htons(0 SNAPSHOT_FLOW_FLAGS(ENCODE_FLAG));
#undef ENCODE_FLAG
}

static inline enum ofputil_flow_mod_flags
snapshot_flow_flags_decode(ovs_be16 stored)
{
#define DECODE_FLAG(FLAG, STORED) | (stored & htons(STORED) ? (FLAG) : 0)
    return 0 SNAPSHOT_FLOW_FLAGS(DECODE_FLAG);
#undef DECODE_FLAG
}

#endif /* ofproto-batch/snapshot/flow-flags.h */
