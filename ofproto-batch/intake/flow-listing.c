/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/flow-listing.h"

#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/transaction.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "unixctl.h"
#include "util.h"

struct flow_listing {
    struct ovs_list node;       /* In the bridge's list. */
    struct ofproto *ofproto;
    struct unixctl_conn *client;
    bool offload_stats;

    struct ticket ticket;
    struct cursor *cursor;      /* Null until its turn comes. */
    struct ds text;
    struct ds hidden_tables;    /* The end of the text. */
};

/* The caller must destroy 'criteria->cr'. */
static void
select_all_rules(struct rule_criteria *criteria)
{
    struct match match = MATCH_CATCHALL_INITIALIZER;

    memset(criteria, 0, sizeof *criteria);
    criteria->table_id = OFPTT_ALL;
    criteria->version = OVS_VERSION_MAX;
    criteria->out_port = OFPP_ANY;
    criteria->out_group = OFPG_ANY;
    criteria->include_hidden = true;
    cls_rule_init(&criteria->cr, &match, 0);
}

/* Makes a listing for 'client' one of 'listings'.  Returns false instead if
 * ofproto can answer at once, without a pause. */
bool
flow_listings_add(struct ovs_list *listings, struct ofproto *ofproto,
                  struct unixctl_conn *client, bool offload_stats)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct rule_criteria criteria;

    select_all_rules(&criteria);
    ovs_mutex_lock(&ofproto_mutex);
    bool needed = ofproto->commit.open || cursor_is_needed(ofproto, &criteria);
    ovs_mutex_unlock(&ofproto_mutex);
    cls_rule_destroy(&criteria.cr);

    if (needed) {
        struct flow_listing *listing = xzalloc(sizeof *listing);

        ovs_list_push_back(listings, &listing->node);
        listing->ofproto = ofproto;
        listing->client = client;
        listing->offload_stats = offload_stats;
        ticket_init(&listing->ticket);
        ds_init(&listing->text);
        ds_init(&listing->hidden_tables);
    }
    return needed;
}

static void
listing_open(struct flow_listing *listing)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule_criteria criteria;
    struct oftable *table;

    select_all_rules(&criteria);
    listing->cursor = cursor_open(listing->ofproto, &criteria, CURSOR_READ);
    cls_rule_destroy(&criteria.cr);

    /* The cursor leaves these out.  They are small, and come last. */
    OFPROTO_FOR_EACH_TABLE (table, listing->ofproto) {
        if (table->flags & OFTABLE_HIDDEN) {
            struct rule *rule;

            CLS_FOR_EACH (rule, cr, &table->cls) {
                ofproto_rule_stats_ds(&listing->hidden_tables, rule,
                                      listing->offload_stats);
            }
        }
    }
}

/* Returns true if the text is complete. */
static bool
listing_read(struct flow_listing *listing, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule;

    while ((rule = cursor_next(listing->cursor, slice))) {
        ofproto_rule_stats_ds(&listing->text, rule, listing->offload_stats);
    }
    slice_end(slice, &listing->ofproto->commit);
    if (!cursor_is_done(listing->cursor)) {
        return false;
    }

    cursor_close(listing->cursor);
    ds_put_cstr(&listing->text, ds_cstr(&listing->hidden_tables));
    return true;
}

static void
listing_reply_and_destroy(struct flow_listing *listing)
{
    unixctl_command_reply(listing->client, ds_cstr(&listing->text));
    ovs_list_remove(&listing->node);
    ds_destroy(&listing->text);
    ds_destroy(&listing->hidden_tables);
    free(listing);
}

/* Does a slice of each of 'listings'. */
void
flow_listings_run(struct ovs_list *listings)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct flow_listing *listing;

    LIST_FOR_EACH_SAFE (listing, node, listings) {
        struct slice slice;

        ovs_mutex_lock(&ofproto_mutex);
        slice_start(&slice);
        if (!listing->cursor
            && ticket_take_turn(&listing->ticket, listing->ofproto)) {
            listing_open(listing);
        }
        bool done = listing->cursor && listing_read(listing, &slice);
        ovs_mutex_unlock(&ofproto_mutex);

        if (done) {
            listing_reply_and_destroy(listing);
        }
    }
}

/* Makes poll_block() wake up when flow_listings_run() has work. */
void
flow_listings_wait(const struct ovs_list *listings)
{
    if (!ovs_list_is_empty(listings)) {
        poll_immediate_wake();
    }
}

/* Runs all of 'listings' to their ends.  No transaction may be open. */
void
flow_listings_finish(struct ovs_list *listings)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct flow_listing *listing;

    LIST_FOR_EACH_SAFE (listing, node, listings) {
        struct slice slice;

        ovs_mutex_lock(&ofproto_mutex);
        slice_start_endless(&slice);
        if (!listing->cursor) {
            ticket_cancel(&listing->ticket);
            listing_open(listing);
        }
        listing_read(listing, &slice);
        ovs_mutex_unlock(&ofproto_mutex);

        listing_reply_and_destroy(listing);
    }
}
