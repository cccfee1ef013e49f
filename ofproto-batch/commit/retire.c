/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/retire.h"

#include "bitmap.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/slice.h"
#include "openvswitch/poll-loop.h"
#include "ovs-rcu.h"
#include "seq.h"
#include "util.h"

/* How many rules keep_subtable_for_later() looks at. */
#define MAX_LOOKAHEAD 1024

struct retiring_rules {
    struct ovs_list node;       /* In the bridge's 'retiring'. */
    struct rule **rules;        /* Null-terminated. */
    struct rule **next;         /* Within 'rules'. */
    bool ready;                 /* Has their grace period passed? */
};

/* Wakes the main thread when the RCU thread leaves it work. */
static struct seq *leftovers OVS_GUARDED_BY(ofproto_mutex);

static struct retiring_rules *
first_ready(const struct commit_state *state)
{
    if (ovs_list_is_empty(&state->retiring)) {
        return NULL;
    }

    struct retiring_rules *r = CONTAINER_OF(state->retiring.next,
                                            struct retiring_rules, node);
    return r->ready ? r : NULL;
}

static void
unlink_rule(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    cursors_rule_unlinking(rule);
    classifier_remove_assert(&rule->ofproto->tables[rule->table_id].cls,
                             &rule->cr);
}

/* Puts 'rule', which is on its way to retirement, in its classifier but in no
 * version, for its effect on the order of the subtables. */
void
retire_link_rule(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = rule->ofproto;
    struct oftable *table = &ofproto->tables[rule->table_id];
    ovs_version_t version = ofproto->tables_version + 1;

    if (ofproto->commit.use_table) {
        ofproto->commit.use_table(ofproto, table);
    }
    cursors_number_rule(rule);
    classifier_insert(&table->cls, &rule->cr, version, NULL, 0);
    cls_rule_make_invisible_in_version(&rule->cr, version);
}

/* The order in which subtables go decides that of the ones that stay, which
 * breaks ties in priority.  In stock, each goes with its last rule, but here
 * that may be one of the 'later' rules that are not linked.  If so, and 'rule'
 * is all that the subtable has left, this links that one. */
static void
keep_subtable_for_later(const struct rule *rule, struct rule **later)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct classifier *cls = &rule->ofproto->tables[rule->table_id].cls;
    const struct rculist *node = &rule->cr.node;
    struct rule *last = NULL;

    /* It takes two subtables that go and two that stay. */
    if (rculist_next_protected(node) != rculist_back_protected(node)
        || pvector_count(&cls->subtables) < 4) {
        return;
    }

    for (size_t i = 0; i < MAX_LOOKAHEAD && later[i]; i++) {
        if (!get_cls_match_protected(&later[i]->cr)
            && later[i]->table_id == rule->table_id
            && minimask_equal(later[i]->cr.match.mask, rule->cr.match.mask)) {
            last = later[i];
        }
    }
    if (last) {
        retire_link_rule(last);
    }
}

/* 'later' is the null-terminated array of the rules that retire with it. */
static void
retire_rule(struct rule *rule, struct rule **later)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto_class *class = rule->ofproto->ofproto_class;

    if (get_cls_match_protected(&rule->cr)) {
        keep_subtable_for_later(rule, later);
        unlink_rule(rule);
    }
    if (rule->state != RULE_INITIALIZED && class->rule_delete) {
        class->rule_delete(rule);
    }
    ofproto_rule_unref(rule);
}

static void
retire_slice(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    unsigned long deferred[BITMAP_N_LONGS(UINT8_MAX + 1)] = { 0 };
    struct commit_state *state = &ofproto->commit;
    struct retiring_rules *r;
    struct slice slice;
    size_t id;

    /* Retiring fewer rules than come in would let the dead ones pile up. */
    uint64_t n_owed = state->last_serial - state->retired_at_serial;
    state->retired_at_serial = state->last_serial;

    slice_start(&slice);
    LIST_FOR_EACH_SAFE (r, node, &state->retiring) {
        while (r->ready && *r->next
               && (!slice.over || n_owed || state->closed)) {
            struct rule *rule = *r->next++;

            if (!bitmap_is_set(deferred, rule->table_id)) {
                bitmap_set1(deferred, rule->table_id);
                classifier_defer(&ofproto->tables[rule->table_id].cls);
            }
            retire_rule(rule, r->next);
            slice_spend(&slice, 1);
            n_owed -= n_owed > 0;
        }

        if (*r->next) {
            break;
        }
        ovs_list_remove(&r->node);
        free(r->rules);
        free(r);
    }
    BITMAP_FOR_EACH_1 (id, UINT8_MAX + 1, deferred) {
        classifier_publish(&ofproto->tables[id].cls);
    }
    slice_end(&slice, state);
}

static void
grace_period_passed(struct retiring_rules *r)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofproto *ofproto = r->rules[0]->ofproto;
    struct commit_state *state = &ofproto->commit;

    ovs_mutex_lock(&ofproto_mutex);
    r->ready = true;

    /* Slices in a row, in this thread, would lock the main thread out. */
    if (first_ready(state) == r) {
        state->retired_at_serial = state->last_serial;
        retire_slice(ofproto);
        if (first_ready(state) && leftovers) {
            seq_change(leftovers);
        }
    }
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Takes over 'rules', which are deleted or replaced, and leaves it empty.
 * Does nothing while a transaction is open, as packets may still see them. */
void
retire_rules(struct rule_collection *rules)
    OVS_REQUIRES(ofproto_mutex)
{
    if (rule_collection_n(rules)) {
        struct commit_state *state
            = &rule_collection_rules(rules)[0]->ofproto->commit;

        if (!state->open) {
            struct retiring_rules *r = xmalloc(sizeof *r);

            r->rules = r->next = rule_collection_detach(rules);
            r->ready = false;
            ovs_list_push_back(&state->retiring, &r->node);
            ovsrcu_postpone(grace_period_passed, r);
        }
    }
}

/* Unlinks 'rule', which is removed and was never in a published version, so
 * that later searches need not walk past it.  It still has to be retired.
 *
 * Leaves a rule that alone gives its subtable its priority.  That decides the
 * order of subtables, which breaks ties, and stock would leave it as well. */
void
retire_unseen_rule(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    if (get_cls_match_protected(&rule->cr)) {
        const struct cls_subtable *subtable = classifier_find_subtable(
            &rule->ofproto->tables[rule->table_id].cls, rule->cr.match.mask);

        if (rule->cr.priority < subtable_max_priority(subtable)
            || subtable_n_at_max_priority(subtable) > 1) {
            unlink_rule(rule);
        }
    }
}

/* Does a slice of what the RCU thread has left. */
void
retire_run(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    if (first_ready(&ofproto->commit)) {
        retire_slice(ofproto);
    }
}

/* Makes poll_block() wake up when retire_run() has work. */
void
retire_wait(const struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    if (first_ready(&ofproto->commit)) {
        poll_immediate_wake();
    } else if (!ovs_list_is_empty(&ofproto->commit.retiring)) {
        if (!leftovers) {
            leftovers = seq_create();
        }
        seq_wait(leftovers, seq_read(leftovers));
    }
}

/* Call when retire_run() will not be called again. */
void
retire_close(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    ofproto->commit.closed = true;
    retire_run(ofproto);
}
