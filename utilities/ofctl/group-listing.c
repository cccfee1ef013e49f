/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/group-listing.h"

#include <stdio.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-print.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "util.h"

#define GROUP_START " group_id="

struct printer {
    struct ds head;             /* Of the last group, up to its buckets. */
    struct ds held;             /* Lines after it, unless it goes on. */
};

static void
end_group(struct printer *p)
{
    printf("%s%s", p->head.length ? "\n" : "", ds_cstr(&p->held));
    ds_clear(&p->head);
    ds_clear(&p->held);
}

static void
print_line(struct printer *p, const char *line)
{
    const char *buckets = strstr(line, ",bucket=");
    size_t n = buckets ? buckets - line : strlen(line);

    if (strncmp(line, GROUP_START, strlen(GROUP_START)) != 0) {
        ds_put_format(&p->held, "%s\n", line);
    } else if (n == p->head.length && !memcmp(line, ds_cstr(&p->head), n)) {
        ds_clear(&p->held);
        fputs(line + n, stdout);
    } else {
        end_group(p);
        ds_put_buffer(&p->head, line, n);
        fputs(line, stdout);
    }
}

/* Sends group description 'request' on 'vconn', and takes ownership of it.
 * Prints the replies on stdout, otherwise as ofp_print() does.  If the
 * connection fails or a reply makes no sense, exits after printing what came
 * before. */
void
group_listing_print(struct vconn *vconn, struct ofpbuf *request,
                    const struct ofputil_port_map *port_map,
                    const struct ofputil_table_map *table_map, int verbosity)
{
    struct printer p = { DS_EMPTY_INITIALIZER, DS_EMPTY_INITIALIZER };
    ovs_be32 xid = ((const struct ofp_header *) request->data)->xid;
    bool more = true;

    int error = vconn_send_block(vconn, request);
    if (error) {
        ovs_fatal(error, "failed to send packet to switch");
    }

    while (more) {
        struct ofpbuf *reply;
        enum ofptype type;

        error = vconn_recv_xid(vconn, xid, &reply);
        if (error) {
            end_group(&p);
            ovs_fatal(error, "OpenFlow packet receive failed");
        }

        char *text = ofp_to_string(reply->data, reply->size, port_map,
                                   table_map, verbosity);
        if (ofptype_decode(&type, reply->data)
            || (type != OFPTYPE_GROUP_DESC_STATS_REPLY
                && type != OFPTYPE_ERROR)) {
            end_group(&p);
            ovs_fatal(0, "received bad reply: %s", text);
        }
        for (char *rest = text; rest && *rest;) {
            print_line(&p, strsep(&rest, "\n"));
        }
        more = type != OFPTYPE_ERROR && ofpmp_more(reply->data);
        ofpbuf_delete(reply);
        free(text);
    }
    end_group(&p);
    ds_destroy(&p.head);
    ds_destroy(&p.held);
}
