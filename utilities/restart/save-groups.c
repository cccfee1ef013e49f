/* SPDX-License-Identifier: Apache-2.0 */

/* Saves a bridge's groups as text, however large they are. */

#include <config.h>
#include "utilities/restart/save-groups.h"

#include "ofproto-batch/lib/group-parts.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-msgs.h"
#include "util.h"
#include "utilities/common/entry-text.h"
#include "utilities/restart/bridge-saver.h"

struct group_saver {
    struct bridge_saver *bs;
    struct raw_client *client;
    FILE *file;

    bool has_group;
    struct ofputil_group_mod gm;    /* More of its buckets may follow. */
};

static void
put_part(const struct ofputil_group_mod *gm, struct ofpbuf *msg, void *gs_)
{
    struct group_saver *gs = gs_;
    enum ofp_version version = gs->client->version;
    struct ds s = DS_EMPTY_INITIALIZER;

    /* A controller may be quicker to put the group back. */
    ds_put_cstr(&s, (gm->command == OFPGC15_INSERT_BUCKET ? "insert_bucket "
                     : "add_or_mod "));
    group_to_text(gm, version == OFP10_VERSION || version >= OFP15_VERSION,
                  &gs->bs->ports, &s);
    bridge_saver_put_line(gs->file, &s);
    ds_destroy(&s);
    ofpbuf_delete(msg);
}

static void
finish_group(struct group_saver *gs)
{
    if (gs->has_group) {
        group_parts_encode_mod(gs->client->version, &gs->gm, put_part, gs);
        ofputil_uninit_group_mod(&gs->gm);
        gs->has_group = false;
    }
}

/* 'reply' must have its length in its header. */
static void
add_reply(struct group_saver *gs, struct ofpbuf *reply)
{
    struct ofputil_group_desc desc;
    int error;

    while (!(error = ofputil_decode_group_desc_reply(&desc, reply,
                                                     gs->client->version))) {
        if (!gs->has_group || gs->gm.group_id != desc.group_id) {
            finish_group(gs);
            gs->has_group = true;
            gs->gm = (struct ofputil_group_mod) {
                .command = OFPGC11_ADD,
                .type = desc.type,
                .group_id = desc.group_id,
                .command_bucket_id = OFPG15_BUCKET_ALL,
            };
            ovs_list_init(&gs->gm.buckets);
            ofputil_group_properties_copy(&gs->gm.props, &desc.props);
        }
        ovs_list_push_back_all(&gs->gm.buckets, &desc.buckets);
        ofputil_uninit_group_desc(&desc);
    }
    if (error != EOF) {
        ovs_fatal(0, "%s: received a malformed group", gs->client->bridge);
    }
}

static size_t
header_size(const struct group_saver *gs)
{
    return (gs->client->version == OFP10_VERSION ? 24 : 16);
}

static void *
pull(const struct group_saver *gs, struct ofpbuf *b, size_t size)
{
    void *data = size ? ofpbuf_try_pull(b, size) : NULL;

    if (!data) {
        ovs_fatal(0, "%s: received a malformed group", gs->client->bridge);
    }
    return data;
}

/* Stock's 'reply' has one group, whose lengths have wrapped around.  Makes a
 * proper reply out of each bucket. */
static void
add_oversize_reply(struct group_saver *gs, struct ofpbuf *reply)
{
    const void *header = pull(gs, reply, header_size(gs));
    struct ofp15_group_desc_stats *desc = pull(gs, reply, sizeof *desc);
    uint16_t props_size = (ntohs(desc->length) - sizeof *desc
                           - ntohs(desc->bucket_list_len));
    const void *props = (char *) ofpbuf_tail(reply) - props_size;

    while (reply->size > props_size) {
        uint16_t size = ntohs(((struct ofp15_bucket *) reply->data)->len);
        struct ofpbuf *part = ofpbuf_clone_data(header, header_size(gs));

        desc->length = htons(sizeof *desc + size + props_size);
        desc->bucket_list_len = htons(size);
        ofpbuf_put(part, desc, sizeof *desc);
        ofpbuf_put(part, pull(gs, reply, size), size);
        ofpbuf_put(part, props, props_size);
        ofpmsg_update_length(part);
        add_reply(gs, part);
        ofpbuf_delete(part);
    }
}

static void
collect_groups(struct group_saver *gs)
{
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_collect(gs->client, &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        if (reply->size > UINT16_MAX) {
            add_oversize_reply(gs, reply);
        } else {
            add_reply(gs, reply);
        }
    }
    ofpbuf_list_delete(&replies);
}

/* Stock aborts if another group follows a very large one in a listing. */
static void
ask_one_by_one(struct group_saver *gs)
{
    struct raw_client *c = gs->client;
    uint32_t last_id = OFPG_ANY;
    struct ovs_list replies;
    struct ofpbuf *reply;
    size_t n = 0;

    raw_client_ask(c, ofputil_encode_group_stats_request(c->version, OFPG_ALL),
                   &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        bool is_oversize = reply->size > UINT16_MAX;

        pull(gs, reply, header_size(gs));
        while (reply->size >= sizeof(struct ofp11_group_stats)) {
            const struct ofp11_group_stats *stats = reply->data;

            pull(gs, reply, is_oversize ? reply->size : ntohs(stats->length));
            if (ntohl(stats->group_id) != last_id) {
                last_id = ntohl(stats->group_id);
                raw_client_queue(c, ofputil_encode_group_desc_request(
                                     c->version, last_id));
                if (++n % RAW_CLIENT_MAX_QUEUED == 0) {
                    collect_groups(gs);
                }
            }
        }
    }
    ofpbuf_list_delete(&replies);
}

/* Writes the file "groups", and the step that loads it. */
void
save_groups(struct bridge_saver *bs)
{
    /* Only these have the IDs of buckets, and selection methods. */
    struct raw_client *best = bridge_saver_connect(
        bs, 1u << OFP10_VERSION | 1u << OFP15_VERSION);
    struct group_saver gs = {
        .bs = bs,
        .client = best ? best : bs->newest,
        .file = bridge_saver_create_file(bs, "groups"),
    };

    if (best) {
        ask_one_by_one(&gs);
    } else {
        raw_client_queue(gs.client, ofputil_encode_group_desc_request(
                             gs.client->version, OFPG_ALL));
    }
    collect_groups(&gs);
    finish_group(&gs);

    if (ftell(gs.file)) {
        bridge_saver_put_step(bs->steps, gs.client, "add-groups groups");
    }
    bridge_saver_close_file(gs.file);
}
