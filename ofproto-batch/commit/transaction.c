/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/transaction.h"

#include "ofproto-batch/commit/retire.h"
#include "ofproto-batch/commit/stage.h"
#include "ofproto-batch/lib/held-time.h"
#include "ofproto/connmgr.h"
#include "openvswitch/poll-loop.h"
#include "util.h"

static void
publish(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = txn->ofproto;

    ofproto->commit.open = NULL;
    if (ofproto->commit.changed) {
        ofproto_bump_tables_version(ofproto);
        ofmonitor_flush(ofproto->connmgr);
        ofproto_remove_groups_postponed(&txn->old_groups);
    }
    group_collection_destroy(&txn->old_groups);
    succession_destroy(&txn->succession);
}

static bool
prepare_followers(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct commit_state *state = &txn->ofproto->commit;

    return !state->prepare || state->prepare(txn->ofproto, &txn->slice);
}

/* Goes on with 'txn' for the slice that it has just started. */
static void
run_slice(struct transaction *txn)
    OVS_REQUIRES(ofproto_mutex)
{
    time_let_go();
    txn->slice.holds_time = true;
    if (txn->phase == TXN_STAGING) {
        enum stage_result result = txn->class->stage(txn);

        if (result != STAGE_PAUSED) {
            txn->phase = result == STAGE_DONE ? TXN_COMPLETING : TXN_REVERTING;
            stage_end(txn);
        }
    }

    if (txn->phase == TXN_COMPLETING && stage_complete(txn)) {
        txn->phase = TXN_PREPARING;
    }

    bool over = (txn->phase == TXN_PREPARING ? prepare_followers(txn)
                 : txn->phase == TXN_REVERTING && stage_revert(txn));
    txn->slice.holds_time = false;
    time_let_go();
    if (over) {
        publish(txn);
    }

    long long int usec = slice_end(&txn->slice, &txn->ofproto->commit);
    txn->usec += usec;
    txn->longest_usec = MAX(txn->longest_usec, usec);

    if (over && txn->class->done) {
        txn->class->done(txn);
    }
}

/* Opens 'txn' on 'ofproto', which must have none open, and runs its first
 * slice.  'ofconn' may be null.  Otherwise it must outlive 'txn'. */
void
transaction_start(struct transaction *txn,
                  const struct transaction_class *class,
                  struct ofproto *ofproto, struct ofconn *ofconn)
    OVS_REQUIRES(ofproto_mutex)
{
    *txn = (struct transaction) {
        .ofproto = ofproto,
        .ofconn = ofconn,
        .class = class,
        .phase = TXN_STAGING,
        .last_old_serial = ofproto->commit.last_serial,
    };
    ovs_list_init(&txn->undo_log);
    succession_init(&txn->succession);
    group_collection_init(&txn->old_groups);

    ovs_assert(!ofproto->commit.open);
    ofproto->commit.open = txn;
    ofproto->commit.changed = false;

    slice_start(&txn->slice);
    run_slice(txn);
}

/* Runs a slice of the transaction that is open on 'ofproto', if any. */
void
transaction_run(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct transaction *txn = ofproto->commit.open;

    if (txn) {
        slice_start(&txn->slice);
        run_slice(txn);

        /* Another may be open by the end of each later turn. */
        retire_rules(ofproto->to_remove);
    }
}

/* Keeps the main loop turning while anyone has or awaits the tables. */
void
transaction_wait(const struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct commit_state *state = &ofproto->commit;

    if (state->open || !ovs_list_is_empty(&state->line)
        || !ovs_list_is_empty(&state->learns)) {
        poll_immediate_wake();
    }
}

/* Runs the transaction that is open on 'ofproto', if any, to its end.  Must
 * not be called from within a slice. */
void
transaction_settle(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct transaction *txn = ofproto->commit.open;

    if (txn) {
        slice_start_endless(&txn->slice);
        run_slice(txn);
        ovs_assert(!ofproto->commit.open);
    }
}

/* Tickets. */

void
ticket_init(struct ticket *ticket)
{
    ovs_list_init(&ticket->node);
}

/* Returns true if the holder of 'ticket' may now open a transaction on
 * 'ofproto', or use its tables until it returns to the main loop.  Otherwise
 * puts 'ticket' in line.  Then the holder must try again on each turn of the
 * main loop, or cancel it. */
bool
ticket_take_turn(struct ticket *ticket, struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct commit_state *state = &ofproto->commit;

    if (!ticket_is_in_line(ticket)) {
        ovs_list_push_back(&state->line, &ticket->node);
    }
    if (state->open || !ovs_list_is_empty(&state->learns)
        || state->line.next != &ticket->node) {
        return false;
    }
    ticket_cancel(ticket);
    return true;
}

bool
ticket_is_in_line(const struct ticket *ticket)
{
    return !ovs_list_is_empty(&ticket->node);
}

/* Takes 'ticket' out of its line, if it is in one. */
void
ticket_cancel(struct ticket *ticket)
    OVS_REQUIRES(ofproto_mutex)
{
    ovs_list_remove(&ticket->node);
    ticket_init(ticket);
}

/* Hooks. */

/* Call before a change that the switch itself makes to table 'table_id', and
 * that must take effect at once.  Returns the version to make it in.
 *
 * Threads other than the main one may only change a hidden table.  No
 * transaction stages anything there, so that can use the published version. */
ovs_version_t
transaction_make_way(struct ofproto *ofproto, uint8_t table_id)
    OVS_REQUIRES(ofproto_mutex)
{
    if (ofproto->commit.open && table_id < ofproto->n_tables
        && ofproto->tables[table_id].flags & OFTABLE_HIDDEN) {
        return ofproto->tables_version;
    }
    transaction_settle(ofproto);
    return ofproto->tables_version + 1;
}

/* Returns true if flow monitors must not be sent their updates yet. */
bool
transaction_holds_monitors(const struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct transaction *txn = ofproto->commit.open;

    return txn && (txn->class->atomic || txn->class->holds_monitors);
}

/* If packets may still see the deleted 'groups', takes them over, leaves
 * 'groups' empty and returns true. */
bool
transaction_holds_groups(struct group_collection *groups)
    OVS_REQUIRES(ofproto_mutex)
{
    struct transaction *txn = (group_collection_n(groups)
                               ? (group_collection_groups(groups)[0]
                                  ->ofproto->commit.open)
                               : NULL);
    struct ofgroup *group;

    if (txn) {
        GROUP_COLLECTION_FOR_EACH (group, groups) {
            group_collection_add(&txn->old_groups, group);
        }
        group_collection_destroy(groups);
    }
    return txn != NULL;
}

/* Calls the provider's rule_insert(), now or before 'rule' is published. */
enum ofperr
transaction_rule_insert(struct rule *rule, struct rule *replaced,
                        bool keep_counts)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = rule->ofproto;
    struct transaction *txn = ofproto->commit.open;

    if (txn && replaced && replaced->serial > txn->last_old_serial
        && !(ofproto->tables[rule->table_id].flags & OFTABLE_HIDDEN)) {
        succession_add(&txn->succession, rule, replaced, keep_counts);
        return 0;
    }
    return ofproto->ofproto_class->rule_insert(rule, replaced, keep_counts);
}
