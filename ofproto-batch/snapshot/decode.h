/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_DECODE_H
#define OFPROTO_BATCH_SNAPSHOT_DECODE_H 1

/* A snapshot's records, checked and made ready to install in a bridge.
 *
 * Functions that can fail return NULL, or the cause for the caller to free. */

#include "ofproto-batch/snapshot/records.h"
#include "ofproto/ofproto-provider.h"

struct decoded_flow {
    struct rule *rule;          /* Null once installed. */
    struct cls_conjunction *conjs;
    uint32_t n_conjs;
};

struct decoded_snapshot {
    struct snapshot_records records;
    struct renumbering *renumbering;    /* Null if no port's number changes. */

    struct decoded_flow *flows;
    size_t n_flows;
    size_t n_table_flows[UINT8_MAX + 1];
};

void decoded_snapshot_init(struct decoded_snapshot *);
void decoded_snapshot_destroy(struct decoded_snapshot *);

char *snapshot_decode_flows(struct decoded_snapshot *,
                            const struct snapshot_file *, struct ofproto *)
    OVS_WARN_UNUSED_RESULT;

#endif /* ofproto-batch/snapshot/decode.h */
