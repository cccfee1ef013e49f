/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_COMPAT_H
#define OFPROTO_BATCH_COMPAT_H 1

/* Upstream's public functions that differ among its releases.  One that is new
 * or renamed has its newest name here, and one whose parameters changed has a
 * "compat_" wrapper. */

#include "base-features.h"
#include "classifier.h"
#include "daemon.h"
#include "flow.h"
#include "openvswitch/json.h"
#include "unixctl.h"
#include "util.h"

#if !BASE_HAS_OVS_IGNORE
#define ovs_ignore ignore
#endif

#if BASE_LEARNS_LAST_USED
#define COMPAT_FLOW_MOD_LEARN(OFM, LIMIT, NOW) \
    ofproto_flow_mod_learn(OFM, false, LIMIT, NULL, NOW)
#else
#define COMPAT_FLOW_MOD_LEARN(OFM, LIMIT, NOW) \
    ofproto_flow_mod_learn(OFM, false, LIMIT, NULL)
#endif

#if !BASE_HAS_JSON_ARRAY_AT
static inline size_t
json_array_size(const struct json *array)
{
    return json_array(array)->n;
}

static inline const struct json *
json_array_at(const struct json *array, size_t index)
{
    return json_array(array)->elems[index];
}
#endif

/* Was 'client' started with "--format json"? */
static inline bool
compat_unixctl_wants_json(struct unixctl_conn *client OVS_UNUSED)
{
#if BASE_HAS_JSON_REPLIES
    return (unixctl_command_get_output_format(client)
            == UNIXCTL_OUTPUT_FMT_JSON);
#else
    return false;
#endif
}

/* For a 'client' that wants JSON.  Takes ownership of 'body'. */
static inline void
compat_unixctl_reply_json(struct unixctl_conn *client OVS_UNUSED,
                          struct json *body OVS_UNUSED)
{
#if BASE_HAS_JSON_REPLIES
    unixctl_command_reply_json(client, body);
#endif
}

/* Does not collect the clauses of a conjunctive match. */
static inline const struct cls_rule *
compat_classifier_lookup(const struct classifier *cls, ovs_version_t version,
                         struct flow *flow, struct flow_wildcards *wc)
{
#if BASE_LISTS_CONJ_FLOWS
    return classifier_lookup(cls, version, flow, wc, NULL);
#else
    return classifier_lookup(cls, version, flow, wc);
#endif
}

/* Keeps no access to the datapath or to hardware ports. */
static inline void
compat_daemonize_start(void)
{
#if BASE_KEEPS_HARDWARE_PORTS
    daemonize_start(false, false);
#else
    daemonize_start(false);
#endif
}

/* With good checksums. */
static inline void
compat_flow_compose(struct dp_packet *packet, const struct flow *flow,
                    const void *l7, size_t l7_len)
{
#if BASE_COMPOSES_BAD_CSUM
    flow_compose(packet, flow, l7, l7_len, false);
#else
    flow_compose(packet, flow, l7, l7_len);
#endif
}

#endif /* ofproto-batch/base/compat.h */
