/* SPDX-License-Identifier: Apache-2.0 */

/* The initial listing of new flow monitors.
 *
 * The monitors exist from the start, but the connection's updates are held
 * until the listing is out.  So the client reads what it would from stock: the
 * flows as they were, then each change since.  Too many held updates pause the
 * monitors, as too many unread ones do. */

#include <config.h>

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/intake/dump-class.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-monitor.h"
#include "openvswitch/ofpbuf.h"
#include "tun-metadata.h"
#include "util.h"

/* A request for more is left to ofproto, because every open cursor slows down
 * every deletion.  Documentation/transactions.rst states this. */
#define MAX_MONITORS 64

/* What one monitor lists. */
struct listing {
    struct rule_criteria criteria;
    enum ofp14_flow_monitor_flags flags;
    struct cursor *cursor;
};

struct monitor_dump {
    struct flow_dump up;
    struct tun_table *tun_table;    /* The TLV map may change meanwhile. */
    struct ovs_list held_updates;

    struct listing listings[MAX_MONITORS];
    size_t n_listings, n_done;
};

/* Starting. */

struct requests {
    struct ofputil_flow_monitor_request *array;
    size_t n, allocated;
};

/* Returns true if 'rq', coming after 'earlier', would simply set up a monitor
 * for ordinary tables. */
static bool
is_plain_request(struct ofconn *ofconn, const struct requests *earlier,
                 const struct ofputil_flow_monitor_request *rq)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto *ofproto = ofconn_get_ofproto(ofconn);

    for (size_t i = 0; i < earlier->n; i++) {
        if (earlier->array[i].id == rq->id) {
            return false;
        }
    }
    return (rq->command == (ofmonitor_lookup(ofconn, rq->id) ? OFPFMC_MODIFY
                            : OFPFMC_ADD)
            && (rq->table_id == OFPTT_ALL
                || (rq->table_id < ofproto->n_tables
                    && !ofproto->tables[rq->table_id].flags)));
}

/* Appends those in 'oh' to 'requests'.  Returns false unless all are plain. */
static bool
decode_requests(struct ofconn *ofconn, const struct ofp_header *oh,
                struct requests *requests)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofpbuf b = ofpbuf_const_initializer(oh, ntohs(oh->length));

    for (;;) {
        struct ofputil_flow_monitor_request rq;
        int retval = ofputil_decode_flow_monitor_request(&rq, &b);

        if (retval || requests->n == MAX_MONITORS
            || !is_plain_request(ofconn, requests, &rq)) {
            return retval == EOF;
        }
        if (requests->n == requests->allocated) {
            requests->array = x2nrealloc(requests->array, &requests->allocated,
                                         sizeof *requests->array);
        }
        requests->array[requests->n++] = rq;
    }
}

/* Returns true if listing the flows for 'rq' at once would take too long. */
static bool
add_listing(struct monitor_dump *dump, struct ofproto *ofproto,
            const struct ofputil_flow_monitor_request *rq)
    OVS_REQUIRES(ofproto_mutex)
{
    struct listing *listing = &dump->listings[dump->n_listings++];

    listing->flags = rq->flags;
    listing->criteria.table_id = rq->table_id;
    listing->criteria.version = OVS_VERSION_MAX;
    listing->criteria.out_port = rq->out_port;
    listing->criteria.out_group = rq->out_group;
    cls_rule_init(&listing->criteria.cr, &rq->match, 0);
    return cursor_is_needed_for_scan(ofproto, &listing->criteria);
}

static void
monitor_dump_free(struct monitor_dump *dump)
{
    for (size_t i = 0; i < dump->n_listings; i++) {
        cls_rule_destroy(&dump->listings[i].criteria.cr);
    }
    tun_metadata_free(dump->tun_table);
    free(dump);
}

static struct flow_dump *
start_if_large(struct ofconn *ofconn, const struct requests *requests)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    struct monitor_dump *dump = xzalloc(sizeof *dump);
    bool is_large = false;

    for (size_t i = 0; i < requests->n; i++) {
        if (requests->array[i].flags & OFPFMF_INITIAL) {
            is_large |= add_listing(dump, ofproto, &requests->array[i]);
        }
    }

    /* Updates cannot be held for a connection whose monitors are paused, so
     * ofproto lists its flows in one go. */
    ovs_list_init(&dump->held_updates);
    if (!is_large || !ofmonitor_hold_updates(ofconn, &dump->held_updates)) {
        monitor_dump_free(dump);
        return NULL;
    }

    for (size_t i = 0; i < requests->n; i++) {
        struct ofmonitor *monitor;

        ofmonitor_destroy(ofmonitor_lookup(ofconn, requests->array[i].id));
        ovs_assert(!ofmonitor_create(&requests->array[i], ofconn, &monitor));
    }
    for (size_t i = 0; i < dump->n_listings; i++) {
        struct listing *listing = &dump->listings[i];

        listing->cursor = cursor_open(ofproto, &listing->criteria,
                                      CURSOR_READ);
    }
    dump->tun_table = tun_metadata_alloc(ofproto_get_tun_tab(ofproto));
    return &dump->up;
}

static struct flow_dump *
monitor_dump_create(struct ofconn *ofconn, enum ofptype type OVS_UNUSED,
                    const struct ofp_header *oh)
    OVS_REQUIRES(ofproto_mutex)
{
    struct requests requests = { .array = NULL };
    struct flow_dump *dump = (decode_requests(ofconn, oh, &requests)
                              ? start_if_large(ofconn, &requests) : NULL);

    free(requests.array);
    return dump;
}

/* Reading. */

/* A flow that several monitors select is listed once, in the turn of the
 * first, and with its instructions if any of them wants those. */
static void
list_rule(struct monitor_dump *dump, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    enum ofp14_flow_monitor_flags flags = dump->listings[dump->n_done].flags;

    for (size_t i = 0; i < dump->n_listings; i++) {
        const struct listing *other = &dump->listings[i];

        if (i != dump->n_done
            && ofproto_rule_passes_filters(rule, &other->criteria)
            && cls_rule_is_loose_match(&rule->cr, &other->criteria.cr.match)) {
            if (i < dump->n_done) {
                return;
            }
            flags |= other->flags;
        }
    }
    ofproto_compose_flow_refresh_update(rule, flags, &dump->up.replies,
                                        dump->tun_table,
                                        ofconn_get_protocol(dump->up.ofconn));
}

static bool
monitor_dump_read(struct flow_dump *up, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct monitor_dump *dump = CONTAINER_OF(up, struct monitor_dump, up);

    for (; dump->n_done < dump->n_listings; dump->n_done++) {
        struct cursor *cursor = dump->listings[dump->n_done].cursor;
        const struct rule *rule;

        while ((rule = cursor_next(cursor, slice))) {
            list_rule(dump, rule);
        }
        if (!cursor_is_done(cursor)) {
            return false;
        }
        cursor_close(cursor);
    }
    return true;
}

static void
monitor_dump_destroy(struct flow_dump *up)
    OVS_REQUIRES(ofproto_mutex)
{
    struct monitor_dump *dump = CONTAINER_OF(up, struct monitor_dump, up);

    for (size_t i = dump->n_done; i < dump->n_listings; i++) {
        cursor_close(dump->listings[i].cursor);
    }
    ofmonitor_release_updates(up->ofconn);
    monitor_dump_free(dump);
}

const struct dump_class monitor_dump_class = {
    .create = monitor_dump_create,
    .read = monitor_dump_read,
    .destroy = monitor_dump_destroy,
};
