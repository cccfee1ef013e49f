/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_TAGS_H
#define NETUPDATE_TAGS_H 1

/* Version tags.
 *
 * A tag is an outer VLAN header where possible, because every switch can push
 * one on any packet.  A VLAN ID has to be unique only on each link.  If a path
 * finds none that is free on all of its links, it gets an MPLS label, which is
 * unique in the network.  Labels start above VLAN IDs, so a number is enough.
 *
 * Both kinds are handed out in rotation, so that a tag comes back as long as
 * possible after its entries were deleted. */

#include <stdbool.h>
#include <stdint.h>

#include "openvswitch/hmap.h"

struct ds;
struct path;

#define TAG_MAX_VLAN 4094
#define TAG_MIN_LABEL 4096
#define TAG_MAX_LABEL 0xfffff

static inline bool
tag_is_label(uint32_t tag)
{
    return tag >= TAG_MIN_LABEL;
}

void tag_format(uint32_t tag, struct ds *);
bool path_can_take_label(const struct path *);

/* Empty if 'min' exceeds 'max'. */
struct tag_range {
    uint32_t min, max;
};

/* The last tag of each kind to be handed out, or 0. */
struct tag_cursor {
    uint32_t vlan, label;
};

struct tag_pool {
    struct tag_range vlans;
    struct tag_cursor cursor;
    struct hmap links;          /* Contains "struct link_vlans". */
    unsigned long *labels;      /* Bitmap of those in use. */
};

void tag_pool_init(struct tag_pool *, struct tag_range vlans,
                   struct tag_cursor);
void tag_pool_destroy(struct tag_pool *);

void tag_pool_reserve(struct tag_pool *, const struct path *);
bool tag_pool_assign(struct tag_pool *, struct path *);

#endif /* utilities/netupdate/tags.h */
