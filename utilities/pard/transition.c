/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/transition.h"

#include "util.h"
#include "utilities/controller/switch-conn.h"
#include "utilities/pard/settings.h"

enum stage {
    STAGE_PREPARE,              /* Additions that no packet can reach yet. */
    STAGE_ADD,
    STAGE_DELETE,
};

struct change {
    enum stage stage;
    int rank;                   /* A barrier parts changes that differ here. */
    size_t serial;              /* Makes the sort stable. */
    struct ofputil_flow_mod fm;
};

struct transition {
    struct switch_conn *conn;
    struct flow_set *found;     /* NULL once the changes are complete. */

    struct change *changes;
    size_t n, allocated;
    size_t n_sent;
};

/* Takes entries out of 'found', which must last until the first call of
 * transition_send_stage(). */
struct transition *
transition_create(struct switch_conn *conn, struct flow_set *found)
{
    struct transition *t = xmalloc(sizeof *t);

    *t = (struct transition) { .conn = conn, .found = found };
    return t;
}

void
transition_destroy(struct transition *t)
{
    if (t) {
        for (size_t i = t->n_sent; i < t->n; i++) {
            flow_mod_destroy(&t->changes[i].fm);
        }
        free(t->changes);
        free(t);
    }
}

static void
add_change(struct transition *t, enum stage stage, int rank,
           const struct ofputil_flow_mod *fm)
{
    if (t->n == t->allocated) {
        t->changes = x2nrealloc(t->changes, &t->allocated, sizeof *t->changes);
    }

    struct change *change = &t->changes[t->n];
    change->stage = stage;
    change->rank = rank;
    change->serial = t->n++;
    flow_mod_clone(&change->fm, fm);
}

static bool
is_in_first_table(const struct ofputil_flow_mod *fm)
{
    return fm->table_id == settings.controller.table_id;
}

/* Says that the switch should have 'fm', which packets reach by way of an
 * entry with 'first_table_priority'. */
void
transition_want(struct transition *t, const struct ofputil_flow_mod *fm,
                int first_table_priority)
{
    struct flow_entry *old = flow_set_find(t->found, fm);

    if (!old && !is_in_first_table(fm)) {
        add_change(t, STAGE_PREPARE, 0, fm);
    } else if (!old || !flow_mod_is_listed_as(fm, &old->fm, OFP13_VERSION)) {
        add_change(t, STAGE_ADD, -first_table_priority, fm);
    }
    if (old) {
        flow_set_remove(t->found, old);
    }
}

static int
compare_changes(const void *a_, const void *b_)
{
    const struct change *a = a_, *b = b_;

    return (a->stage != b->stage ? (int) a->stage - (int) b->stage
            : a->rank != b->rank ? a->rank - b->rank
            : (a->serial > b->serial) - (a->serial < b->serial));
}

static void
complete_changes(struct transition *t)
{
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, t->found) {
        const struct ofputil_flow_mod *fm = &entry->fm;

        add_change(t, STAGE_DELETE,
                   is_in_first_table(fm) ? fm->priority : UINT16_MAX + 1, fm);
    }
    t->found = NULL;
    if (t->n) {
        qsort(t->changes, t->n, sizeof *t->changes, compare_changes);
    }
}

/* Sends the next stage, or returns false if none is left.  The switch must
 * have confirmed the one before, so the caller can stop if that failed. */
bool
transition_send_stage(struct transition *t)
{
    if (t->found) {
        complete_changes(t);
    }
    if (t->n_sent == t->n) {
        return false;
    }

    enum stage stage = t->changes[t->n_sent].stage;
    int rank = t->changes[t->n_sent].rank;

    while (t->n_sent < t->n && t->changes[t->n_sent].stage == stage) {
        struct change *change = &t->changes[t->n_sent++];

        if (change->rank != rank) {
            switch_conn_barrier(t->conn, 0);
            rank = change->rank;
        }
        if (stage == STAGE_DELETE) {
            switch_conn_delete(t->conn, &change->fm, TRANSITION_DELETE_TAG);
        } else {
            switch_conn_flow_mod(t->conn, &change->fm,
                                 cookie_value(change->fm.new_cookie));
        }
        flow_mod_destroy(&change->fm);
    }
    return true;
}
