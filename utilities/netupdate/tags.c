/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/tags.h"

#include "bitmap.h"
#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "packets.h"
#include "utilities/netupdate/path.h"

#define N_VLANS (TAG_MAX_VLAN + 1)

/* The VLAN IDs in use on the link that ends at a port. */
struct link_vlans {
    struct hmap_node hmap_node;
    struct port port;
    unsigned long used[BITMAP_N_LONGS(N_VLANS)];
};

void
tag_format(uint32_t tag, struct ds *s)
{
    if (!tag) {
        ds_put_cstr(s, "no tag");
    } else {
        ds_put_format(s, "%s %"PRIu32, tag_is_label(tag) ? "label" : "VLAN",
                      tag);
    }
}

/* A label overwrites the Ethernet type, so the egress has to know it. */
bool
path_can_take_label(const struct path *path)
{
    ovs_be16 type = MINIFLOW_GET_BE16(path->match.flow, dl_type);

    return (type == htons(ETH_TYPE_IP) || type == htons(ETH_TYPE_IPV6)
            || type == htons(ETH_TYPE_ARP) || type == htons(ETH_TYPE_RARP));
}

void
tag_pool_init(struct tag_pool *pool, struct tag_range vlans,
              struct tag_cursor cursor)
{
    pool->vlans = vlans;
    pool->cursor = cursor;
    hmap_init(&pool->links);
    pool->labels = bitmap_allocate(TAG_MAX_LABEL + 1);
}

void
tag_pool_destroy(struct tag_pool *pool)
{
    struct link_vlans *link;

    HMAP_FOR_EACH_SAFE (link, hmap_node, &pool->links) {
        free(link);
    }
    hmap_destroy(&pool->links);
    bitmap_free(pool->labels);
}

static unsigned long *
vlans_into(struct tag_pool *pool, const struct hop *hop)
{
    struct port port = { hop->node, hop->in };
    uint32_t hash = port_hash(port);
    struct link_vlans *link;

    HMAP_FOR_EACH_WITH_HASH (link, hmap_node, hash, &pool->links) {
        if (port_equal(link->port, port)) {
            return link->used;
        }
    }

    link = xzalloc(sizeof *link);
    link->port = port;
    hmap_insert(&pool->links, &link->hmap_node, hash);
    return link->used;
}

/* Notes that the tag of 'path' is in use. */
void
tag_pool_reserve(struct tag_pool *pool, const struct path *path)
{
    if (tag_is_label(path->tag)) {
        bitmap_set1(pool->labels, path->tag);
    } else {
        for (size_t i = 1; i < path->n_hops; i++) {
            bitmap_set1(vlans_into(pool, &path->hops[i]), path->tag);
        }
    }
}

/* Returns the first tag in 'range' after '*cursor' that is not 'used', and
 * moves the cursor there.  Returns 0 if there is none. */
static uint32_t
next_free(const unsigned long *used, struct tag_range range, uint32_t *cursor)
{
    uint32_t end = range.max + 1;
    uint32_t start = MIN(MAX(*cursor + 1, range.min), end);
    uint32_t tag = bitmap_scan(used, false, start, end);

    if (tag == end && range.min < end) {
        tag = bitmap_scan(used, false, range.min, end);
    }
    if (tag == end) {
        return 0;
    }
    *cursor = tag;
    return tag;
}

/* Gives 'path' a fresh tag, if it needs one.  Returns false if it cannot. */
bool
tag_pool_assign(struct tag_pool *pool, struct path *path)
{
    static const struct tag_range labels = { TAG_MIN_LABEL, TAG_MAX_LABEL };
    unsigned long used[BITMAP_N_LONGS(N_VLANS)] = { 0 };

    if (path->n_hops == 1) {
        return true;
    }

    for (size_t i = 1; i < path->n_hops; i++) {
        bitmap_or(used, vlans_into(pool, &path->hops[i]), N_VLANS);
    }
    path->tag = next_free(used, pool->vlans, &pool->cursor.vlan);
    if (!path->tag && path_can_take_label(path)) {
        path->tag = next_free(pool->labels, labels, &pool->cursor.label);
    }
    if (path->tag) {
        tag_pool_reserve(pool, path);
    }
    return path->tag != 0;
}
