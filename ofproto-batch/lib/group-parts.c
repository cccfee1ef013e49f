/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/group-parts.h"

#include "id-pool.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vlog.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(group_parts);

/* Leaves room for any header, and for wrapping a message in a bundle. */
#define MAX_PART_BYTES (UINT16_MAX - 128)

/* Takes 'buckets' as one part and returns true, unless they are too many. */
typedef bool take_part_func(struct ovs_list *buckets, void *aux);

/* Returns an array of the '*n' 'buckets', which shares their actions. */
static struct ofputil_bucket *
copy_buckets(const struct ovs_list *buckets, size_t *n)
{
    struct ofputil_bucket *copies
        = xmalloc(ovs_list_size(buckets) * sizeof *copies);
    const struct ofputil_bucket *bucket;

    *n = 0;
    LIST_FOR_EACH (bucket, list_node, buckets) {
        copies[(*n)++] = *bucket;
    }
    return copies;
}

/* Passes the 'n' 'buckets' to 'take', in order and in parts.  Returns how many
 * of them it refused even by themselves. */
static size_t
split(struct ofputil_bucket buckets[], size_t n, take_part_func *take,
      void *aux)
{
    size_t n_refused = 0;

    for (size_t start = 0, size = DIV_ROUND_UP(n, 2); start < n;) {
        struct ovs_list part = OVS_LIST_INITIALIZER(&part);

        size = MIN(size, n - start);
        for (size_t i = 0; i < size; i++) {
            ovs_list_push_back(&part, &buckets[start + i].list_node);
        }

        if (take(&part, aux)) {
            start += size;
        } else if (size > 1) {
            size = DIV_ROUND_UP(size, 2);
        } else {
            n_refused++;
            start++;
        }
    }
    return n_refused;
}

/* Replies. */

struct desc_reply {
    const struct ofputil_group_desc *desc;
    struct ovs_list *replies;
};

static bool
append_desc_part(struct ovs_list *buckets, void *reply_)
{
    struct desc_reply *reply = reply_;

    /* The library gives an entry that does not fit a message of its own. */
    ofputil_append_group_desc_reply(reply->desc, buckets, reply->replies);

    struct ofpbuf *last = ofpbuf_from_list(ovs_list_back(reply->replies));
    if (last->size <= UINT16_MAX) {
        return true;
    }

    enum ofpraw raw = ofpmp_decode_raw(reply->replies);
    struct ofpbuf *empty = ofpraw_alloc_xid(raw, ofpmp_version(reply->replies),
                                            0, 0);
    last->size = empty->size;
    ofpbuf_delete(empty);
    return false;
}

/* Like ofputil_append_group_desc_reply(), for a group of any size. */
void
group_parts_append_desc(const struct ofputil_group_desc *desc,
                        const struct ovs_list *buckets,
                        struct ovs_list *replies)
{
    static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(1, 5);
    struct desc_reply reply = { desc, replies };

    if (!append_desc_part(CONST_CAST(struct ovs_list *, buckets), &reply)) {
        size_t n;
        struct ofputil_bucket *copies = copy_buckets(buckets, &n);

        if (split(copies, n, append_desc_part, &reply)) {
            VLOG_WARN_RL(&rl, "group %"PRIu32" has a bucket that is too large "
                         "to list", desc->group_id);
        }
        free(copies);
    }
}

/* Like ofputil_append_group_stats(), for a group of any size. */
void
group_parts_append_stats(struct ovs_list *replies,
                         const struct ofputil_group_stats *stats)
{
    const size_t max = ((UINT16_MAX - 64)
                        / sizeof(struct ofp11_bucket_counter));
    struct ofputil_group_stats part = *stats;
    size_t n_left = stats->n_buckets;

    while (n_left > max) {
        part.n_buckets = max;
        ofputil_append_group_stats(replies, &part);
        part.bucket_stats += max;
        n_left -= max;
    }
    part.n_buckets = n_left;
    ofputil_append_group_stats(replies, &part);
}

/* Requests. */

struct mod_encoder {
    enum ofp_version version;
    struct ofputil_group_mod gm;    /* For the next part. */
    group_part_func *func;
    void *aux;
};

static bool
encode_mod_part(struct ovs_list *buckets, void *encoder_)
{
    struct mod_encoder *e = encoder_;

    ovs_list_move(&e->gm.buckets, buckets);

    struct ofpbuf *msg = ofputil_encode_group_mod(e->version, &e->gm, NULL,
                                                  -1);
    if (msg->size > MAX_PART_BYTES && !ovs_list_is_short(&e->gm.buckets)) {
        ofpbuf_delete(msg);
        return false;
    }
    e->func(&e->gm, msg, e->aux);

    e->gm.command = OFPGC15_INSERT_BUCKET;
    e->gm.command_bucket_id = OFPG15_BUCKET_LAST;
    memset(&e->gm.props, 0, sizeof e->gm.props);
    return true;
}

/* The library would number the buckets of each part from 0. */
static void
number_buckets(struct ofputil_bucket buckets[], size_t n)
{
    struct id_pool *ids = id_pool_create(0, OFPG15_BUCKET_MAX + 1);

    for (size_t i = 0; i < n; i++) {
        if (buckets[i].bucket_id <= OFPG15_BUCKET_MAX) {
            id_pool_add(ids, buckets[i].bucket_id);
        }
    }
    for (size_t i = 0; i < n; i++) {
        if (buckets[i].bucket_id > OFPG15_BUCKET_MAX) {
            ovs_assert(id_pool_alloc_id(ids, &buckets[i].bucket_id));
        }
    }
    id_pool_destroy(ids);
}

/* Encodes 'gm' and passes it to 'func', in parts if it is too large and
 * 'version' can append buckets.  A message is still too large otherwise, or if
 * a single bucket is. */
void
group_parts_encode_mod(enum ofp_version version,
                       const struct ofputil_group_mod *gm,
                       group_part_func *func, void *aux)
{
    struct ofpbuf *msg = ofputil_encode_group_mod(version, gm, NULL, -1);

    if (msg->size <= MAX_PART_BYTES || ovs_list_is_short(&gm->buckets)
        || (version != OFP10_VERSION && version < OFP15_VERSION)
        || (gm->command == OFPGC15_INSERT_BUCKET
            && gm->command_bucket_id != OFPG15_BUCKET_LAST)) {
        func(gm, msg, aux);
        return;
    }
    ofpbuf_delete(msg);

    struct mod_encoder encoder = { version, *gm, func, aux };
    size_t n;
    struct ofputil_bucket *copies = copy_buckets(&gm->buckets, &n);

    number_buckets(copies, n);
    split(copies, n, encode_mod_part, &encoder);
    free(copies);
}
