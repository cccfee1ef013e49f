/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/batch.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/planner.h"
#include "ofproto-batch/lib/tcam/slots.h"
#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"

struct batch {
    struct tcam *tcam;
    struct tcam_entry **additions;  /* Parents first. */
    size_t n;

    /* To go back to. */
    size_t n_logged;
    unsigned long *stale_slots;
    uint64_t longest_chain;
    double append_at;
};

/* A move logs two writes. */
static size_t
moves_since(const struct tcam *t, size_t n_logged)
{
    return (t->log.n - n_logged) / 2;
}

static void
place(struct tcam *t, struct tcam_entry *entry)
{
    size_t n_logged = t->log.n;

    if (t->algorithm == TCAM_PRIORITY) {
        place_by_priority(t, entry);
    } else {
        place_by_overlap(t, entry, t->algorithm == TCAM_DP ? find_chain_dp
                                   : find_chain_fastup);
    }
    t->stats.longest_chain = MAX(t->stats.longest_chain,
                                 moves_since(t, n_logged));
}

/* Logs the additions, which completes a plan. */
static void
finish(const struct batch *b)
{
    for (size_t i = 0; i < b->n; i++) {
        const struct tcam_entry *entry = b->additions[i];

        write_log_append(&b->tcam->log, (struct tcam_write) {
            TCAM_ADD, entry->slot, -1, entry
        });
    }
}

static uint64_t
count_writes(const struct batch *b)
{
    struct tcam_stats stats = { .n_writes = 0 };

    write_log_play(&b->tcam->log, &stats, NULL, NULL);
    return stats.n_writes;
}

static void
plan_together(const struct batch *b)
{
    spread_plan(b->tcam, b->additions, b->n);
    for (size_t i = b->n; i-- > 0;) {
        place(b->tcam, b->additions[i]);
    }
    finish(b);
}

static int
compare_serials(const void *a_, const void *b_)
{
    struct tcam_entry *const *a = a_, *const *b = b_;

    return (*a)->serial < (*b)->serial ? -1 : (*a)->serial > (*b)->serial;
}

static void
plan_in_turn(const struct batch *b)
{
    struct tcam_entry **entries = xmemdup(b->additions,
                                          b->n * sizeof *entries);

    qsort(entries, b->n, sizeof *entries, compare_serials);
    for (size_t i = 0; i < b->n; i++) {
        spread_plan(b->tcam, &entries[i], 1);
        place(b->tcam, entries[i]);
    }
    free(entries);
    finish(b);
}

static void
undo(const struct batch *b)
{
    struct tcam *t = b->tcam;

    for (size_t i = 0; i < b->n; i++) {
        slots_set(t, b->additions[i], -1);
        spread_count(t, b->additions[i], -1);
    }
    while (t->log.n > b->n_logged) {
        const struct tcam_write *write = &t->log.writes[--t->log.n];

        if (write->type == TCAM_MOVE) {
            slots_set(t, t->entries[write->slot], write->from);
        }
    }
    memcpy(t->stale_slots, b->stale_slots, bitmap_n_bytes(t->size));
    t->stats.longest_chain = b->longest_chain;
    t->append_at = b->append_at;
}

/* Gives a slot to each of the 'n' 'additions', which must have parents first,
 * and logs the writes that this takes. */
void
batch_place(struct tcam *t, struct tcam_entry *additions[], size_t n)
{
    struct batch b = {
        .tcam = t,
        .additions = additions,
        .n = n,
        .n_logged = t->log.n,
        .stale_slots = n > 1 ? bitmap_clone(t->stale_slots, t->size) : NULL,
        .longest_chain = t->stats.longest_chain,
        .append_at = t->append_at,
    };

    plan_together(&b);
    if (n > 1 && t->log.n > b.n_logged + n) {
        uint64_t n_writes = count_writes(&b);

        undo(&b);
        plan_in_turn(&b);
        if (count_writes(&b) > n_writes) {
            undo(&b);
            plan_together(&b);
        }
    }
    bitmap_free(b.stale_slots);
}
