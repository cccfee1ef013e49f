/* SPDX-License-Identifier: Apache-2.0 */

/* What the daemons read from commands and from switches. */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/controller/flow-mod.h"
#include "utilities/controller/keyword.h"
#include "utilities/controller/packet-report.h"
#include "utilities/controller/switch-info.h"
#include "utilities/pard/selection.h"

#define MAX_WORDS 3

/* Taking a keyword changes nothing else, and leaves none. */
static void
check_keyword(const char *text)
{
    char *copy = xstrdup(text);

    ovs_assert(keyword_take(copy, "no_report") == (strcmp(copy, text) != 0));
    ovs_assert(strlen(copy) == strlen(text));
    ovs_assert(!keyword_take(copy, "no_report"));
    free(copy);
}

/* Each line is a word of a command. */
void
fuzz_selection(const uint8_t *data, size_t size)
{
    char *copy = xmemdup0((const char *) data, size), *rest = copy;
    struct selection selection;
    char *words[MAX_WORDS];
    int n = 0;

    check_keyword(copy);
    while (rest && *rest && n < MAX_WORDS) {
        words[n++] = strsep(&rest, "\n");
    }

    char *error = selection_parse(&selection, n, words, NULL);
    if (!error && selection.out_port == OFPP_ANY) {
        struct ofputil_flow_mod fm;

        flow_mod_init(&fm, 0, 0, &selection.match, 0);
        selection_matches(&selection, &fm);

        /* The match need not have the prerequisites of its own fields. */
        selection.fields = (struct mf_bitmap) MF_BITMAP_INITIALIZER;
        ovs_assert(selection_matches(&selection, &fm));
        flow_mod_destroy(&fm);
    }
    free(error);
    free(copy);
}

static void
forward_packet(const struct ofp_header *oh, const struct switch_info *info)
{
    struct packet_report report;

    if (!packet_report_decode(&report, oh, info)) {
        struct ofpbuf actions;
        bool is_replay;

        ofpbuf_init(&actions, 0);
        ofpact_put_GOTO_TABLE(&actions)->table_id = 1;

        struct ofpbuf *out = packet_report_encode_out(
            &report, actions.data, actions.size, info, &is_replay);
        if (out) {
            ofpmsg_update_length(out);
            ofpbuf_delete(packet_out_to_replay(out, info->protocol));
            ofpbuf_delete(out);
        }
        ofpbuf_uninit(&actions);
    }
}

/* One OpenFlow message from a switch, whatever length its header gives. */
void
fuzz_switch_message(const uint8_t *data, size_t size)
{
    if (size < sizeof(struct ofp_header) || size > UINT16_MAX
        || data[0] < OFP13_VERSION || data[0] > OFP15_VERSION) {
        return;
    }

    struct ofpbuf *msg = ofpbuf_clone_data(data, size);
    const struct ofp_header *oh = msg->data;
    struct switch_info info;
    enum ofptype type;
    ofp_port_t port;

    ofpmsg_update_length(msg);
    switch_info_init(&info);
    switch_info_reset(&info, oh->version);
    info.has_ports = true;
    info.is_open_vswitch = ntohl(oh->xid) & 1;
    if (ofptype_decode(&type, oh)) {
        /* The daemons go no further either. */
    } else if (type == OFPTYPE_PORT_DESC_STATS_REPLY) {
        switch_info_take_ports(&info, msg);
    } else if (type == OFPTYPE_PORT_STATUS) {
        switch_info_take_port_status(&info, oh, &port);
    } else if (type == OFPTYPE_DESC_STATS_REPLY) {
        switch_info_take_description(&info, oh);
    } else if (type == OFPTYPE_PACKET_IN) {
        forward_packet(oh, &info);
    }
    switch_info_destroy(&info);
    ofpbuf_delete(msg);
}
