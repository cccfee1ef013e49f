/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/change-log.h"

#include "ofproto/ofproto-provider.h"
#include "util.h"

/* An emptied log keeps room for up to this many changes. */
#define MAX_KEPT_CHANGES 2048

static struct change *
append(struct change_log *log, enum change_type type, uint32_t id)
{
    if (log->n >= log->allocated) {
        log->changes = x2nrealloc(log->changes, &log->allocated,
                                  sizeof *log->changes);
    }

    struct change *change = &log->changes[log->n++];
    *change = (struct change) { .type = type, .id = id };
    return change;
}

/* Appends a change to anything but a flow to 'log'. */
void
change_log_add(struct change_log *log, enum change_type type, uint32_t id)
{
    append(log, type, id);
}

/* Returns the log that is to list a change to 'rule', if any. */
static struct change_log *
log_for_rule(const struct rule *rule)
{
    struct commit_state *state = &rule->ofproto->commit;

    if (state->closed) {
        return NULL;
    } else if (rule->ofproto->tables[rule->table_id].flags & OFTABLE_HIDDEN) {
        state->log.hidden_table_changed = true;
        return NULL;
    }
    return &state->log;
}

/* Call when 'rule' is added, after removing any rule that it replaces. */
void
change_log_rule_inserted(const struct rule *rule)
{
    struct change_log *log = log_for_rule(rule);
    if (!log) {
        return;
    }

    if (log->n) {
        struct change *last = &log->changes[log->n - 1];

        if (last->old_rule && !last->new_rule && last->id == rule->table_id
            && cls_rule_equal(&last->old_rule->cr, &rule->cr)) {
            last->new_rule = rule;
            return;
        }
    }
    append(log, CHANGE_FLOW, rule->table_id)->new_rule = rule;
}

/* Call when 'rule' is deleted or about to be replaced. */
void
change_log_rule_removed(const struct rule *rule)
{
    struct change_log *log = log_for_rule(rule);

    if (log) {
        append(log, CHANGE_FLOW, rule->table_id)->old_rule = rule;
    }
}

/* Call after reverting a Flow-Mod or Group-Mod.  This forgets every change,
 * because ofproto never reverts just some of those that it has staged. */
void
change_log_revert(struct change_log *log)
{
    if (log->allocated > MAX_KEPT_CHANGES) {
        change_log_destroy(log);
    }
    log->n = 0;
}

/* Empties 'log', once it has been published. */
void
change_log_clear(struct change_log *log)
{
    change_log_revert(log);
    log->hidden_table_changed = false;
}

/* Frees the memory of 'log', which stays valid. */
void
change_log_destroy(struct change_log *log)
{
    free(log->changes);
    log->changes = NULL;
    log->n = log->allocated = 0;
}
