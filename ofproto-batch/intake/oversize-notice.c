/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/oversize-notice.h"

#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

/* Its size keeps the reply aligned. */
static const char tag[24] = "ovs-batch: left out";

/* The text of a "note" action, of a size that needs no padding. */
static const char placeholder[22] = "ovs-batch: too large";

/* Returns a notice that the dump that has 'replies' leaves out 'fs'.  Ignores
 * and overwrites the actions in 'fs'. */
struct ofpbuf *
oversize_notice_encode(struct ofputil_flow_stats *fs,
                       const struct tun_table *tun_table,
                       struct ovs_list *replies)
{
    enum ofp_version version = ofpmp_version(replies);
    uint64_t stub[64 / 8];
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(stub);

    ofpact_put_NOTE(&ofpacts);
    ofpbuf_put(&ofpacts, placeholder, sizeof placeholder);

    struct ofpact_note *note = ofpacts.header;
    note->length = sizeof placeholder;
    ofpact_finish_NOTE(&ofpacts, &note);

    struct ofpbuf *reply = ofpraw_alloc_xid(ofpmp_decode_raw(replies), version,
                                            0, 0);
    struct ovs_list list = OVS_LIST_INITIALIZER(&list);

    fs->ofpacts = ofpacts.data;
    fs->ofpacts_len = ofpacts.size;
    ovs_list_push_back(&list, &reply->list_node);
    ofputil_append_flow_stats_reply(fs, &list, tun_table);
    ofpmsg_update_length(reply);
    fs->ofpacts = NULL;
    fs->ofpacts_len = 0;

    struct ofpbuf *notice = ofputil_encode_echo_request(version);
    ofpbuf_put(notice, tag, sizeof tag);
    ofpbuf_put(notice, reply->data, reply->size);
    ofpbuf_delete(reply);
    ofpbuf_uninit(&ofpacts);
    return notice;
}

/* If 'msg' is a notice, reduces it to the reply within and returns true. */
bool
oversize_notice_unwrap(struct ofpbuf *msg)
{
    const struct ofp_header *oh = msg->data;
    size_t offset = sizeof *oh + sizeof tag;
    const struct ofp_header *reply = ofpbuf_at(msg, offset, sizeof *reply);
    enum ofptype type;

    if (!reply || ofptype_decode(&type, oh) || type != OFPTYPE_ECHO_REQUEST
        || memcmp(oh + 1, tag, sizeof tag) != 0
        || ntohs(reply->length) != msg->size - offset) {
        return false;
    }
    ofpbuf_pull(msg, offset);
    msg->header = msg->msg = NULL;
    return true;
}

/* Returns true if the 'len' bytes of 'ofpacts' came from a notice. */
bool
oversize_notice_is_placeholder(const struct ofpact *ofpacts, size_t len)
{
    const struct ofpact_note *note = (len && ofpacts->type == OFPACT_NOTE
                                      ? ofpact_get_NOTE(ofpacts) : NULL);

    return (note && len == OFPACT_ALIGN(ofpacts->len)
            && note->length == sizeof placeholder
            && !memcmp(note->data, placeholder, sizeof placeholder));
}
