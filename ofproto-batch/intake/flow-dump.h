/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_DUMP_H
#define OFPROTO_BATCH_FLOW_DUMP_H 1

/* Answering a large request over one version of the tables, in slices, no
 * faster than the client reads.  dump-class.h has the kinds of request. */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/ofp-msgs.h"

struct ofconn;

struct flow_dump *flow_dump_create(struct ofconn *, enum ofptype,
                                   const struct ofp_header *)
    OVS_EXCLUDED(ofproto_mutex);
struct flow_dump *flow_dump_from_rules(struct ofconn *,
                                       const struct ofp_header *,
                                       struct rule_collection *);
bool flow_dump_run(struct flow_dump *) OVS_EXCLUDED(ofproto_mutex);
void flow_dump_wait(const struct flow_dump *);
void flow_dump_destroy(struct flow_dump *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/intake/flow-dump.h */
