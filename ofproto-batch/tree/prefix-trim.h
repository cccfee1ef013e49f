/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PREFIX_TRIM_H
#define OFPROTO_BATCH_PREFIX_TRIM_H 1

/* The one case in which a tree would report more than the classifier does.
 *
 * A tree is done with the first prefix field, usually nw_dst, before it looks
 * at the second.  The classifier tries both tries first.  Take a rule for each
 * of many servers, all from 10/8.  Packets from elsewhere then need one
 * megaflow, on nw_src, and not one for each server. */

#include "openvswitch/types.h"

struct classifier;
struct flow;
struct flow_wildcards;
struct tree_view;

int prefix_trim_word(const struct classifier *, const struct tree_view *);
void prefix_trim(const struct classifier *, const struct tree_view *,
                 int min_priority, const struct flow *, ovs_be32 old_bits,
                 struct flow_wildcards *);

#endif /* ofproto-batch/tree/prefix-trim.h */
