/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_CURSOR_H
#define OFPROTO_BATCH_CURSOR_H 1

/* A cursor reads the rules that were installed when it was opened, a few at a
 * time, in the order in which stock lists them.
 *
 * It walks the classifiers' own lists, and holds no reference to a rule.  That
 * would delay the rule's flow-removed message.  Instead, each rule gets a
 * serial number when it is inserted, by which a cursor skips the newer ones,
 * and a rule that is removed before a cursor gets to it leaves that cursor a
 * copy.  So an open cursor costs no revalidation, and at most one copy of each
 * rule that it selects.
 *
 *
 * Thread-safety
 * =============
 *
 * Any thread may use a cursor, with 'ofproto_mutex'. */

#include "ofproto/ofproto-provider.h"

struct slice;

enum cursor_mode {
    CURSOR_READ,    /* Yields a copy of a rule that was removed meanwhile.  No
                     * transaction may be open when the cursor is opened. */
    CURSOR_WRITE,   /* Skips such a rule.  For use within one transaction. */
    CURSOR_UNORDERED,   /* See cursor_open_unordered(). */
};

bool cursor_is_needed(struct ofproto *, const struct rule_criteria *)
    OVS_REQUIRES(ofproto_mutex);
bool cursor_is_needed_for_scan(struct ofproto *, const struct rule_criteria *)
    OVS_REQUIRES(ofproto_mutex);

struct cursor *cursor_open(struct ofproto *, const struct rule_criteria *,
                           enum cursor_mode)
    OVS_REQUIRES(ofproto_mutex);
struct cursor *cursor_open_all(struct ofproto *) OVS_REQUIRES(ofproto_mutex);
struct cursor *cursor_open_unordered(struct ofproto *)
    OVS_REQUIRES(ofproto_mutex);
struct rule *cursor_next(struct cursor *, struct slice *)
    OVS_REQUIRES(ofproto_mutex);
bool cursor_is_done(const struct cursor *);
void cursor_close(struct cursor *) OVS_REQUIRES(ofproto_mutex);

/* For those who change the tables.  These keep up the flow index too. */
void cursors_number_rule(struct rule *) OVS_REQUIRES(ofproto_mutex);
void cursors_rule_inserted(struct rule *) OVS_REQUIRES(ofproto_mutex);
void cursors_rule_removed(struct rule *) OVS_REQUIRES(ofproto_mutex);
void cursors_rule_unlinking(const struct rule *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/cursor.h */
