/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DUMP_CLASS_H
#define OFPROTO_BATCH_DUMP_CLASS_H 1

/* The kinds of dump.  Each encodes replies, and flow-dump.c sends them. */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/ofp-msgs.h"

struct ofconn;
struct slice;

/* Each kind embeds this.  flow-dump.c fills it in after 'create'. */
struct flow_dump {
    const struct dump_class *class;
    struct ofconn *ofconn;
    struct ovs_list replies;    /* Yet to be sent, as from ofpmp_init(). */
    long long int last_progress;
};

/* Each function is called with 'ofproto_mutex'. */
struct dump_class {
    /* Returns a dump of the tables as they are now.  Returns NULL, and changes
     * nothing, if 'request' is small or invalid. */
    struct flow_dump *(*create)(struct ofconn *, enum ofptype,
                                const struct ofp_header *request);

    /* Appends to 'replies' until the slice is over, or may stop once a reply
     * is full.  Returns true if that was the last of them. */
    bool (*read)(struct flow_dump *, struct slice *);

    /* Called once the last reply is sent, or will never be. */
    void (*destroy)(struct flow_dump *);
};

extern const struct dump_class flow_stats_dump_class;
extern const struct dump_class group_dump_class;
extern const struct dump_class monitor_dump_class;

#endif /* ofproto-batch/intake/dump-class.h */
