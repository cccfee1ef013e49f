/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_IMAGE_H
#define OFPROTO_BATCH_IMAGE_H 1

/* A TCAM's slots as packets see them, as of one version of the flow tables.
 *
 * Real hardware stops lookups while it writes.  Here they go on in the image
 * from before the commit, which shares its unchanged blocks with the new one.
 *
 *
 * Thread-safety
 * =============
 *
 * An image does not change, and is RCU-protected. */

#include <stddef.h>

#include "versions.h"

struct flow;
struct flow_wildcards;
struct tcam;

struct tcam_image {
    ovs_version_t version;          /* The first that it is right for. */
    const struct tcam_image *older; /* Dangles after a grace period. */
    ovs_version_t older_until;      /* The last that 'older' is right for. */
    size_t n_blocks;
    struct slot_block *blocks[];
};

struct tcam_image *tcam_image_update(struct tcam_image *old, struct tcam *,
                                     ovs_version_t);
void tcam_image_destroy(struct tcam_image *);

int tcam_image_search(const struct tcam_image *, const struct flow *,
                      const void **datap);
void tcam_image_report(const struct tcam_image *, int slot,
                       const struct flow *, struct flow_wildcards *);

#endif /* ofproto-batch/lib/tcam/image.h */
