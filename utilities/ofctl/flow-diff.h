/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_DIFF_H
#define UTILITIES_FLOW_DIFF_H 1

/* The differences between two sets of flows, for "ovs-ofctl diff-flows" and
 * "ovs-ofctl replace-flows".
 *
 * Two flows are a pair if a switch would let one replace the other.  Within a
 * source, the last such flow counts. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/hmap.h"
#include "openvswitch/ofp-protocol.h"
#include "utilities/ofctl/flow-source.h"

struct flow_stream;
struct ofputil_port_map;

enum flow_diff_mode {
    FLOW_DIFF_SHOW,             /* Every difference. */

    /* Source 0 is a file, and source 1 is a switch. */
    FLOW_DIFF_REPLACE,          /* The differences that a Flow-Mod can undo. */
    FLOW_DIFF_READD,            /* Those, and the rest of the file. */
};

struct flow_diff {
    size_t n_changes;
    size_t n_only[2];           /* Of those, flows in just one source. */

    /* Private. */
    enum flow_diff_mode mode;
    struct flow_pair **changes;
    const struct flow_source *sources;
    struct tun_table *layout;
    struct flow_pair *pairs;
    size_t n_pairs;
    struct hmap by_match;       /* Contains "struct flow_pair"s. */
    struct hmap by_mask;        /* Contains "struct mask_group"s. */
};

void flow_diff_init(struct flow_diff *, const struct flow_source[2],
                    enum flow_diff_mode);
void flow_diff_destroy(struct flow_diff *);

void flow_diff_print(const struct flow_diff *,
                     const struct ofputil_port_map *);
void flow_diff_send(const struct flow_diff *, struct flow_stream *,
                    enum ofputil_protocol);

#endif /* utilities/ofctl/flow-diff.h */
