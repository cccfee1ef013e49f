/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_CHANGE_LOG_H
#define OFPROTO_BATCH_CHANGE_LOG_H 1

/* A bridge's change log: what has changed since its tables were published.
 *
 * ofproto reports each change as it is staged.  Just before packets see the
 * result, bridge.c shows the log to each follower and empties it.  A follower
 * hears of nothing that was reverted, and needs to know neither how a change
 * came about nor who else follows.
 *
 * The changes are in order and are not netted out, so one flow may come and go
 * within a log.  The log holds no references.  Its rules last until it is
 * published, because no rule is retired before then (see retire.h).
 *
 *
 * Thread-safety
 * =============
 *
 * 'ofproto_mutex' guards a log. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct rule;

enum change_type {
    CHANGE_FLOW,
    CHANGE_GROUP,

    /* These have no versions, so each is published by itself. */
    CHANGE_METER,
    CHANGE_TABLE_CONFIG,
    CHANGE_TLV_MAP,
};

struct change {
    enum change_type type;
    uint32_t id;                /* Of the table, group or meter, or "all". */

    /* For CHANGE_FLOW.  One is null for an addition or a deletion.  Otherwise
     * they have the same match and priority. */
    const struct rule *old_rule;
    const struct rule *new_rule;
};

/* All zeros is an empty log. */
struct change_log {
    struct change *changes;
    size_t n, allocated;

    /* Changes to hidden tables are not listed, since they take effect even in
     * the middle of a transaction that is then reverted. */
    bool hidden_table_changed;
};

#define CHANGE_LOG_FOR_EACH(CHANGE, LOG)                            \
    for (const struct change *(CHANGE) = (LOG)->changes;            \
         (CHANGE) && (CHANGE) < &(LOG)->changes[(LOG)->n]; (CHANGE)++)

/* Returns a rule that has the match and priority of a CHANGE_FLOW. */
static inline const struct rule *
change_get_rule(const struct change *change)
{
    return change->new_rule ? change->new_rule : change->old_rule;
}

void change_log_add(struct change_log *, enum change_type, uint32_t id);
void change_log_rule_inserted(const struct rule *);
void change_log_rule_removed(const struct rule *);
void change_log_revert(struct change_log *);

void change_log_clear(struct change_log *);
void change_log_destroy(struct change_log *);

#endif /* ofproto-batch/commit/change-log.h */
