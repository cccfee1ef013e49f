/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-source.h"

#include <errno.h>

#include "ofproto-batch/intake/oversize-notice.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-print.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "openvswitch/vlog.h"
#include "ovs-thread.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_source);

static void
add_flow(struct flow_source *source, const struct ofputil_flow_stats *fs)
{
    struct flow_file *flows = &source->flows;
    void *ofpacts = fs->ofpacts_len ? slab_alloc(fs->ofpacts_len) : NULL;

    nullable_memcpy(ofpacts, fs->ofpacts, fs->ofpacts_len);
    if (flows->n >= source->allocated) {
        flows->fms = x2nrealloc(flows->fms, &source->allocated,
                                sizeof *flows->fms);
    }

    struct ofputil_flow_mod *fm = &flows->fms[flows->n++];
    *fm = (struct ofputil_flow_mod) {
        .table_id = fs->table_id,
        .priority = fs->priority,
        .new_cookie = fs->cookie,
        .idle_timeout = fs->idle_timeout,
        .hard_timeout = fs->hard_timeout,
        .importance = fs->importance,
        .buffer_id = UINT32_MAX,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .ofpacts = ofpacts,
        .ofpacts_len = fs->ofpacts_len,
    };
    minimatch_init(&fm->match, &fs->match);
    source->has_other_tables |= fs->table_id != 0;
    source->n_oversize += oversize_notice_is_placeholder(fs->ofpacts,
                                                         fs->ofpacts_len);
}

/* Adds the flows in 'reply', and sets '*more' if another reply follows. */
static int
add_reply(struct flow_source *source, struct ofpbuf *reply, bool *more)
{
    const struct ofp_header *oh = reply->data;
    enum ofptype type;

    if (ofptype_decode(&type, oh) || type != OFPTYPE_FLOW_STATS_REPLY) {
        char *text = ofp_to_string(oh, ntohs(oh->length), NULL, NULL, 1);

        VLOG_WARN("received bad reply: %s", text);
        free(text);
        return EPROTO;
    }

    uint64_t stub[1024 / 8];
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(stub);
    struct ofputil_flow_stats fs;
    int status;

    *more = ofpmp_more(oh);
    while (!(status = ofputil_decode_flow_stats_reply(&fs, reply, false,
                                                      &ofpacts))) {
        add_flow(source, &fs);
    }
    ofpbuf_uninit(&ofpacts);

    if (status != EOF) {
        VLOG_WARN("parse error in reply (%s)", ofperr_to_string(status));
        return EPROTO;
    }
    return 0;
}

/* vconn_dump_flows() would keep several kB for each flow. */
static int
dump_flows(struct flow_source *source)
{
    struct ofputil_flow_stats_request fsr = {
        .match = MATCH_CATCHALL_INITIALIZER,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .table_id = OFPTT_ALL,
    };
    struct ofpbuf *request = ofputil_encode_flow_stats_request(
        &fsr, source->protocol);
    ovs_be32 xid = ((const struct ofp_header *) request->data)->xid;

    int error = vconn_send_block(source->vconn, request);
    if (error) {
        ofpbuf_delete(request);
    }

    bool more = true;
    while (more && !error) {
        struct ofpbuf *reply;

        error = vconn_recv_block(source->vconn, &reply);
        if (!error) {
            bool ignored;

            if (oversize_notice_unwrap(reply)) {
                error = add_reply(source, reply, &ignored);
            } else if (((const struct ofp_header *) reply->data)->xid == xid) {
                error = add_reply(source, reply, &more);
            }
            ofpbuf_delete(reply);
        }
    }
    return error;
}

static bool
has_tun_metadata(const struct flow_source *source)
{
    for (size_t i = 0; i < source->flows.n; i++) {
        if (source->flows.fms[i].match.tun_md) {
            return true;
        }
    }
    return false;
}

/* A decoded match does not tell how long the switch's tunnel options are. */
static int
dump_tlv_lengths(struct flow_source *source)
{
    struct ofpbuf *request = ofpraw_alloc(OFPRAW_NXT_TLV_TABLE_REQUEST,
                                          vconn_get_version(source->vconn), 0);
    struct ofputil_tlv_table_reply table;
    struct ofpbuf *reply;
    enum ofptype type;

    int error = vconn_transact(source->vconn, request, &reply);
    if (!error && !ofptype_decode(&type, reply->data)
        && type == OFPTYPE_NXT_TLV_TABLE_REPLY
        && !ofputil_decode_tlv_table_reply(reply->data, &table)) {
        const struct ofputil_tlv_map *map;

        LIST_FOR_EACH (map, list_node, &table.mappings) {
            if (map->index < TUN_METADATA_NUM_OPTS) {
                source->tlv_lengths[map->index] = map->option_len;
            }
        }
        ofputil_uninit_tlv_table(&table.mappings);
    }
    ofpbuf_delete(reply);
    return error;
}

static void *
dump_thread(void *source_)
{
    struct flow_source *source = source_;

    source->error = dump_flows(source);
    if (!source->error && has_tun_metadata(source)) {
        source->error = dump_tlv_lengths(source);
    }
    return NULL;
}

/* Fills 'source' from 'text', as flow_file_parse() does. */
char * OVS_WARN_UNUSED_RESULT
flow_source_parse(struct flow_source *source, struct text_file *text,
                  const struct ofputil_port_map *port_map,
                  const struct ofputil_table_map *table_map)
{
    memset(source, 0, sizeof *source);
    return flow_file_parse(&source->flows, text, port_map, table_map);
}

/* Starts to fill 'source' from 'vconn', which speaks 'protocol', so that the
 * caller may parse a file meanwhile.  It must leave 'source' and 'vconn' alone
 * until flow_source_finish_dump(). */
void
flow_source_start_dump(struct flow_source *source, struct vconn *vconn,
                       enum ofputil_protocol protocol)
{
    *source = (struct flow_source) { .protocol = protocol, .vconn = vconn };
    source->thread = ovs_thread_create("dump", dump_thread, source);
}

/* Waits for the dump.  If it failed, says so and exits. */
void
flow_source_finish_dump(struct flow_source *source)
{
    xpthread_join(source->thread, NULL);
    if (source->error) {
        ovs_fatal(source->error, "dump flows");
    }
}

void
flow_source_destroy(struct flow_source *source)
{
    flow_file_destroy(&source->flows);
}
