/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/expiry.h"

#include "ofproto-batch/commit/rule-parts.h"
#include "ofproto-batch/commit/transaction.h"
#include "util.h"

/* Scans take at most one part in this many of the time, unless that would
 * make a flow outlive its timeout by more than MAX_INTERVAL_MSEC. */
#define INTERVAL_PER_SCAN 20
#define MAX_INTERVAL_MSEC 1000

/* A scan that starts before the main loop gets to transactions has two slices
 * in that turn, so the first one looks at no more rules than this. */
#define MAX_RULES_AT_FIRST 1024

struct expiry {
    struct transaction txn;
    struct ticket ticket;       /* In line while a scan waits to start. */
    expiry_check_func *check;
    long long int now;          /* When the scan was requested. */
    long long int next_scan;
    bool is_starting;           /* Is the scan yet to have its first slice? */

    /* During a scan, this sits in the bridge's 'expirable' list before the
     * next rule, where no removal can invalidate it. */
    struct ovs_list bookmark;
};

static enum stage_result
expiry_stage(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct expiry *e = CONTAINER_OF(txn, struct expiry, txn);
    struct ovs_list *end = &txn->ofproto->expirable;
    struct ovs_list *node = ovs_list_remove(&e->bookmark);
    size_t n_left = e->is_starting ? MAX_RULES_AT_FIRST : SIZE_MAX;

    e->is_starting = false;
    while (node != end && !txn->slice.over && n_left--) {
        struct rule *rule = CONTAINER_OF(node, struct rule_extras,
                                         expirable)->rule;

        if (rule_get_actions(rule)->has_learn_with_delete) {
            /* Its expiry may delete the next rule too. */
            ovs_list_insert(node->next, &e->bookmark);
            e->check(rule, e->now);
            node = ovs_list_remove(&e->bookmark);
        } else {
            node = node->next;
            e->check(rule, e->now);
        }
        slice_spend(&txn->slice, 1);
    }

    if (node == end) {
        return STAGE_DONE;
    }
    ovs_list_insert(node, &e->bookmark);
    return STAGE_PAUSED;
}

static void
expiry_done(struct transaction *txn)
{
    struct expiry *e = CONTAINER_OF(txn, struct expiry, txn);

    e->next_scan = e->now + MIN(INTERVAL_PER_SCAN * (txn->usec / 1000),
                                MAX_INTERVAL_MSEC);
}

static const struct transaction_class expiry_class = {
    .stage = expiry_stage,
    .done = expiry_done,
};

static void
try_scan(struct ofproto *ofproto, struct expiry *e)
    OVS_REQUIRES(ofproto_mutex)
{
    if (ticket_take_turn(&e->ticket, ofproto)) {
        ovs_list_push_front(&ofproto->expirable, &e->bookmark);
        e->is_starting = true;
        transaction_start(&e->txn, &expiry_class, ofproto, NULL);
    }
}

/* Has 'check' called for each flow that has a timeout, starting at once if the
 * tables are free.  Does nothing if the last scan is too recent. */
void
expiry_request(struct ofproto *ofproto, expiry_check_func *check,
               long long int now)
    OVS_REQUIRES(ofproto_mutex)
{
    struct commit_state *state = &ofproto->commit;

    if (ovs_list_is_empty(&ofproto->expirable)) {
        return;
    } else if (!state->expiry) {
        state->expiry = xzalloc(sizeof *state->expiry);
        ticket_init(&state->expiry->ticket);
    }

    struct expiry *e = state->expiry;
    if (now >= e->next_scan && state->open != &e->txn) {
        e->check = check;
        e->now = now;
        try_scan(ofproto, e);
    }
}

/* Starts the requested scan, if it is its turn. */
void
expiry_run(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct expiry *e = ofproto->commit.expiry;

    if (e && ticket_is_in_line(&e->ticket)) {
        try_scan(ofproto, e);
    }
}

/* Cancels any request.  No transaction may be open. */
void
expiry_destroy(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct expiry *e = ofproto->commit.expiry;

    if (e) {
        ticket_cancel(&e->ticket);
        free(e);
        ofproto->commit.expiry = NULL;
    }
}
