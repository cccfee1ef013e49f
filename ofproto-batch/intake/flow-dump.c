/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-dump.h"

#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/intake/dump-class.h"
#include "ofproto-batch/intake/flow-stats-dump.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/rconn.h"
#include "openvswitch/vlog.h"
#include "timeval.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_dump);

/* Documentation/limits.rst states this. */
#define MAX_STALL_MSEC (120 * 1000)

static const struct dump_class *
find_class(enum ofptype type)
{
    if (type == OFPTYPE_FLOW_STATS_REQUEST
        || type == OFPTYPE_AGGREGATE_STATS_REQUEST) {
        return &flow_stats_dump_class;
    } else if (type == OFPTYPE_GROUP_STATS_REQUEST
               || type == OFPTYPE_GROUP_DESC_STATS_REQUEST) {
        return &group_dump_class;
    } else if (type == OFPTYPE_FLOW_MONITOR_STATS_REQUEST) {
        return &monitor_dump_class;
    }
    return NULL;
}

static struct flow_dump *
start_dump(struct flow_dump *dump, const struct dump_class *class,
           struct ofconn *ofconn, const struct ofp_header *request)
{
    dump->class = class;
    dump->ofconn = ofconn;
    ofpmp_init(&dump->replies, request);
    dump->last_progress = time_msec();
    return dump;
}

/* Returns a dump that answers message 'oh', of the given 'type'.  Returns NULL
 * if 'oh' is for ofproto to handle: small, invalid, or not a dump at all. */
struct flow_dump *
flow_dump_create(struct ofconn *ofconn, enum ofptype type,
                 const struct ofp_header *oh)
    OVS_EXCLUDED(ofproto_mutex)
{
    const struct dump_class *class = find_class(type);
    if (!class) {
        return NULL;
    }

    ovs_mutex_lock(&ofproto_mutex);
    struct flow_dump *dump = class->create(ofconn, type, oh);
    ovs_mutex_unlock(&ofproto_mutex);

    return dump ? start_dump(dump, class, ofconn, oh) : NULL;
}

/* Returns a dump that answers flow statistics request 'oh' with 'rules',
 * whatever 'oh' selects.  Takes their references, and leaves 'rules' empty. */
struct flow_dump *
flow_dump_from_rules(struct ofconn *ofconn, const struct ofp_header *oh,
                     struct rule_collection *rules)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);

    return start_dump(flow_stats_dump_from_rules(ofproto, rules),
                      &flow_stats_dump_class, ofconn, oh);
}

/* Sends the replies that are full, which is all but the last.  Returns false
 * if there is none, or the client is gone. */
static bool
send_full_replies(struct flow_dump *dump)
{
    if (ovs_list_is_short(&dump->replies)) {
        return false;
    }
    while (!ovs_list_is_short(&dump->replies)) {
        ofconn_send_reply(dump->ofconn, ofpbuf_from_list(
                              ovs_list_pop_front(&dump->replies)));
    }

    /* A socket holds less than a slice makes, so the client would run dry. */
    struct rconn *rconn = ofconn_get_rconn(dump->ofconn);
    rconn_run(rconn);
    return rconn_is_connected(rconn);
}

/* Returns true if that was the last slice. */
static bool
read_slice(struct flow_dump *dump)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct slice slice;
    bool done;

    slice_start(&slice);
    do {
        ovs_mutex_lock(&ofproto_mutex);
        done = dump->class->read(dump, &slice);
        ovs_mutex_unlock(&ofproto_mutex);
    } while (!done && send_full_replies(dump) && !slice.over);

    ovs_mutex_lock(&ofproto_mutex);
    slice_end(&slice, &ofconn_get_ofproto(dump->ofconn)->commit);
    ovs_mutex_unlock(&ofproto_mutex);

    return done;
}

static void
drop_client(struct flow_dump *dump)
{
    struct rconn *rconn = ofconn_get_rconn(dump->ofconn);

    VLOG_WARN("%s: disconnecting, because it has read nothing of its dump "
              "for %d seconds", rconn_get_name(rconn),
              MAX_STALL_MSEC / 1000);
    if (rconn_is_reliable(rconn)) {
        rconn_reconnect(rconn);
    } else {
        rconn_disconnect(rconn);
    }
}

/* Does a slice of 'dump'.  Returns true if it is over, for better or worse. */
bool
flow_dump_run(struct flow_dump *dump)
    OVS_EXCLUDED(ofproto_mutex)
{
    long long int now = time_msec();

    if (!ofconn_has_room_for_replies(dump->ofconn)) {
        bool stalled = now >= dump->last_progress + MAX_STALL_MSEC;

        if (stalled) {
            drop_client(dump);
        }
        return stalled;
    }

    dump->last_progress = now;
    rconn_note_activity(ofconn_get_rconn(dump->ofconn));
    if (!read_slice(dump)) {
        return false;
    }
    ofconn_send_replies(dump->ofconn, &dump->replies);
    return true;
}

/* Makes poll_block() wake up when flow_dump_run() has work. */
void
flow_dump_wait(const struct flow_dump *dump)
{
    if (ofconn_has_room_for_replies(dump->ofconn)) {
        poll_immediate_wake();
    } else {
        poll_timer_wait_until(dump->last_progress + MAX_STALL_MSEC);
    }
}

/* Destroys 'dump', which may be null and need not be over. */
void
flow_dump_destroy(struct flow_dump *dump)
    OVS_REQUIRES(ofproto_mutex)
{
    if (dump) {
        ofpbuf_list_delete(&dump->replies);
        dump->class->destroy(dump);
    }
}
