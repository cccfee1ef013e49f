/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PREFIX_TRIM_H
#define OFPROTO_BATCH_PREFIX_TRIM_H 1

/* The one case in which a tree would report more than the classifier does.
 *
 * A tree is done with one prefix field, such as nw_dst, before it looks at the
 * next.  The classifier tries all of its tries first.  Take a rule for each of
 * many servers, all from 10/8.  Packets from elsewhere then need one megaflow,
 * on nw_src, and not one for each server.
 *
 * So a lookup notes which bits it knows before the tree reports, and afterward
 * trades the new ones for bits of the next field, if the classifier would
 * have.  It must not quiesce in between. */

#include "ofproto-batch/base/tries.h"

struct tree_view;

struct prefix_trim {
    const struct classifier *cls;
    const struct tree_view *view;

    size_t n_tries;
    struct trim_field {
        const struct mf_field *field;
        ovs_be32 old_bits[TRIE_MAX_WORDS];
    } fields[CLS_MAX_TRIES];
};

void prefix_trim_start(struct prefix_trim *, const struct classifier *,
                       const struct tree_view *,
                       const struct flow_wildcards *);
void prefix_trim_finish(const struct prefix_trim *, int min_priority,
                        const struct flow *, struct flow_wildcards *);

#endif /* ofproto-batch/lib/tree/prefix-trim.h */
