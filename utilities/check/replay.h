/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_REPLAY_H
#define UTILITIES_CHECK_REPLAY_H 1

/* Works out which flows an empty switch would have after loading a file, with
 * its additions, modifications and deletions in order. */

#include "openvswitch/hmap.h"
#include "openvswitch/match.h"
#include "openvswitch/ofp-protocol.h"

struct flow_file;
struct flow_findings;

struct loaded_flow {
    int line;                   /* The one that added it. */
    uint8_t table;
    int priority;
    struct minimatch match;     /* As a switch would have it. */
    const struct ofputil_flow_mod *actions; /* The last line to set them. */

    /* Private. */
    struct hmap_node node;
    ovs_be64 cookie;
    bool is_loaded;
};

struct loaded_flows {
    struct loaded_flow *flows;  /* In the order of their lines. */
    size_t n;
    struct tun_table *layout;   /* Of the tunnel options in their matches. */
};

void replay_file(struct loaded_flows *, const struct flow_file *,
                 enum ofputil_protocol, struct flow_findings *);
void loaded_flows_destroy(struct loaded_flows *);

#endif /* utilities/check/replay.h */
