/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_GROUP_PARTS_H
#define OFPROTO_BATCH_GROUP_PARTS_H 1

/* Groups that are too large for one OpenFlow message.
 *
 * A controller can build one by inserting buckets.  In a reply, such a group
 * becomes several entries in a row, each with its ID and some of its buckets.
 * In a request, it becomes a Group-Mod and then insertions. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/ofp-group.h"

void group_parts_append_desc(const struct ofputil_group_desc *,
                             const struct ovs_list *buckets,
                             struct ovs_list *replies);
void group_parts_append_stats(struct ovs_list *replies,
                              const struct ofputil_group_stats *);

/* Is given each part of a Group-Mod, and its encoding, which it must free. */
typedef void group_part_func(const struct ofputil_group_mod *, struct ofpbuf *,
                             void *aux);
void group_parts_encode_mod(enum ofp_version, const struct ofputil_group_mod *,
                            group_part_func *, void *aux);

#endif /* ofproto-batch/lib/group-parts.h */
