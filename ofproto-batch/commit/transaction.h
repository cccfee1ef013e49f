/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TRANSACTION_H
#define OFPROTO_BATCH_TRANSACTION_H 1

/* Transactions: long changes to a bridge's tables that do not stop the switch.
 *
 * A transaction reserves the next version of the tables, stages its changes
 * there in slices (see slice.h), and then publishes that version.  Until then
 * packets see the old one.  One that fits in its first slice is over when
 * transaction_start() returns.
 *
 * A bridge has at most one transaction open.  Whoever else wants to change the
 * tables, or to look at their latest state, must do one of these:
 *
 *   - Wait in line, with a ticket.  Requests from controllers and expiry do.
 *
 *   - Queue the change.  Learned flows do (see learn-queue.h).
 *
 *   - Call transaction_settle(), which finishes the open transaction then and
 *     there.  That is for what is rare and cannot wait, such as deleting the
 *     bridge.
 *
 * An atomic transaction may fail, and then reverts its changes.  It holds back
 * what cannot be undone, such as telling monitors, until all of them are
 * staged.  In any other, each change takes its full effect as it is staged,
 * except on packets.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, unless stated.  It holds 'ofproto_mutex' for each slice,
 * including the callbacks. */

#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/commit/succession.h"
#include "ofproto/ofproto-provider.h"

struct ofconn;
struct ofp_bundle_entry;
struct transaction;

enum stage_result {
    STAGE_PAUSED,               /* The slice is over; call again. */
    STAGE_DONE,
    STAGE_FAILED,               /* Only in an atomic transaction. */
};

struct transaction_class {
    bool atomic;
    bool holds_monitors;        /* Until the end, even if not 'atomic'. */

    /* Stages changes until there are no more or the slice is over. */
    enum stage_result (*stage)(struct transaction *);

    /* If nonnull, called at the end.  It may free the transaction. */
    void (*done)(struct transaction *);
};

/* Its owner embeds this, and may read the first group of members. */
struct transaction {
    struct ofproto *ofproto;
    struct ofconn *ofconn;      /* Where the changes came from, or NULL. */
    struct slice slice;         /* The current one. */
    long long int usec;         /* Time in all the past slices. */
    long long int longest_usec; /* The longest of them. */

    const struct transaction_class *class;
    enum { TXN_STAGING, TXN_COMPLETING, TXN_PREPARING, TXN_REVERTING } phase;
    uint64_t last_old_serial;   /* Later rules are yet to be published. */
    struct ovs_list undo_log;   /* Contains "struct ofp_bundle_entry"s. */
    struct succession succession;
    struct group_collection old_groups;     /* To remove after publishing. */

    /* A Flow-Mod that is staged in parts. */
    struct cursor *cursor;
    bool found_rules;
};

void transaction_start(struct transaction *, const struct transaction_class *,
                       struct ofproto *, struct ofconn *)
    OVS_REQUIRES(ofproto_mutex);
void transaction_run(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void transaction_wait(const struct ofproto *) OVS_REQUIRES(ofproto_mutex);
void transaction_settle(struct ofproto *) OVS_REQUIRES(ofproto_mutex);

/* Staging. */
bool transaction_apply(struct transaction *, struct ofproto_flow_mod *,
                       const struct ofp_header *request, enum ofperr *)
    OVS_REQUIRES(ofproto_mutex);
enum ofperr transaction_add_rule(struct transaction *, struct rule *,
                                 struct cls_conjunction *, size_t n_conjs,
                                 bool keep_counts)
    OVS_REQUIRES(ofproto_mutex);
enum ofperr transaction_apply_group_mod(struct transaction *,
                                        struct ofproto_group_mod *)
    OVS_REQUIRES(ofproto_mutex);
bool transaction_stage_entry(struct transaction *, struct ofp_bundle_entry *,
                             enum ofperr *)
    OVS_REQUIRES(ofproto_mutex);

/* A place in the line for a bridge's tables. */
struct ticket {
    struct ovs_list node;
};

void ticket_init(struct ticket *);
bool ticket_take_turn(struct ticket *, struct ofproto *)
    OVS_REQUIRES(ofproto_mutex);
bool ticket_is_in_line(const struct ticket *);
void ticket_cancel(struct ticket *) OVS_REQUIRES(ofproto_mutex);

/* Hooks for ofproto, in any thread. */
ovs_version_t transaction_make_way(struct ofproto *, uint8_t table_id)
    OVS_REQUIRES(ofproto_mutex);
bool transaction_holds_monitors(const struct ofproto *)
    OVS_REQUIRES(ofproto_mutex);
bool transaction_holds_groups(struct group_collection *)
    OVS_REQUIRES(ofproto_mutex);
enum ofperr transaction_rule_insert(struct rule *, struct rule *replaced,
                                    bool keep_counts)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/transaction.h */
