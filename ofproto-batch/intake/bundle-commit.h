/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BUNDLE_COMMIT_H
#define OFPROTO_BATCH_BUNDLE_COMMIT_H 1

/* Committing an OpenFlow bundle, as an atomic transaction. */

#include "ofproto/ofproto-provider.h"

struct flow_batch_stats;
struct ofconn;
struct sender_counts;

bool bundle_commit_is_request(const struct ofp_header *);
bool bundle_commit_start(struct ofconn *, const struct ofp_header *,
                         struct flow_batch_stats *, struct sender_counts *)
    OVS_EXCLUDED(ofproto_mutex);

#endif /* ofproto-batch/intake/bundle-commit.h */
