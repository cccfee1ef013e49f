/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_COMPAT_H
#define OFPROTO_BATCH_COMPAT_H 1

/* The functions that differ among the supported versions of Open vSwitch.  No
 * other file of ours may test OVS_BASE_VERSION, which is 301 for 3.1. */

#include "base-version.h"
#include "classifier.h"
#include "daemon.h"
#include "flow.h"

/* Appends an argument that 3.1 does not take. */
#if OVS_BASE_VERSION >= 305
#define SINCE_3_5(ARGUMENT) , ARGUMENT
#else
#define SINCE_3_5(ARGUMENT)
#endif

/* Does not collect the clauses of a conjunctive match. */
static inline const struct cls_rule *
compat_classifier_lookup(const struct classifier *cls, ovs_version_t version,
                         struct flow *flow, struct flow_wildcards *wc)
{
    return classifier_lookup(cls, version, flow, wc SINCE_3_5(NULL));
}

/* Keeps no access to the datapath or to hardware ports. */
static inline void
compat_daemonize_start(void)
{
    daemonize_start(false SINCE_3_5(false));
}

/* With good checksums. */
static inline void
compat_flow_compose(struct dp_packet *packet, const struct flow *flow,
                    const void *l7, size_t l7_len)
{
    flow_compose(packet, flow, l7, l7_len SINCE_3_5(false));
}

#endif /* ofproto-batch/compat.h */
