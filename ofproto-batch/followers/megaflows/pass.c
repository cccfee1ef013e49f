/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/pass.h"

#include "latch.h"
#include "ofproto/ofproto-dpif-upcall.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "ovs-rcu.h"
#include "seq.h"
#include "timeval.h"
#include "util.h"

/* Dumping a smaller datapath costs next to nothing, and keeps its counters as
 * fresh after a change as they are in stock. */
#define MIN_MEGAFLOWS_FOR_DIRECT_PASS 100

/* One by one, a megaflow costs about as much as this many do in a dump. */
#define DIRECT_COST 4

/* As in stock, so that a stream of changes shares its passes. */
#define MIN_PASS_INTERVAL_MSEC 5

/* The main loop waits for a grace period after each change. */
#define MEGAFLOWS_PER_QUIESCE 16
#define NEWS_PER_QUIESCE 1024

/* Upstream takes a slow dump for overload, and deletes flows.  So passes in
 * the middle of one may be only so large, and take only so long in all. */
#define MAX_MEGAFLOWS_IN_DUMP 1000
#define MAX_MSEC_IN_DUMP 50

struct passes *
passes_create(struct udpif *udpif)
{
    struct passes *p = xzalloc(sizeof *p);

    megaflow_tracker_init(&p->tracker);
    p->udpif = udpif;
    return p;
}

static void
passes_free(struct passes *p)
{
    megaflow_tracker_destroy(&p->tracker);
    free(p->list);
    free(p);
}

/* Call after deleting every ukey, some of which RCU has yet to free. */
void
passes_destroy(struct passes *p)
{
    ovsrcu_postpone(passes_free, p);
}

/* Lists of megaflows.  One is valid until the next update_index(). */

static struct megaflow *
megaflow_from_entry(struct index_entry *entry)
{
    return CONTAINER_OF(entry, struct megaflow, entry);
}

static void
list_add(struct passes *p, struct megaflow *m)
{
    if (p->n_listed >= p->allocated) {
        p->list = x2nrealloc(p->list, &p->allocated, sizeof *p->list);
    }
    p->list[p->n_listed++] = m;
}

static void
list_from_index(struct passes *p, index_entry_func *func)
{
    p->n_listed = 0;
    megaflow_index_for_each(&p->tracker.megaflows.index, func, p);
}

static void
update_index(struct passes *p)
{
    struct megaflow_tracker *t = &p->tracker;
    const struct megaflow_index *index = &t->megaflows.index;

    megaflow_set_free_destroyed(&t->megaflows);

    /* Upcalls may add news as fast as this reads it. */
    for (size_t n = megaflow_set_count_news(&t->megaflows); n;) {
        size_t part = MIN(n, NEWS_PER_QUIESCE);

        megaflow_set_read_news(&t->megaflows, part);
        megaflow_set_free_destroyed(&t->megaflows);
        ovsrcu_quiesce();
        n -= part;
    }

    ovs_mutex_lock(&t->mutex);
    t->stats.n_megaflows = index->n_entries;
    t->stats.n_shapes = hmap_count(&index->shapes);
    t->stats.n_bytes = (index->n_bytes
                        + index->n_entries * sizeof(struct megaflow));
    ovs_mutex_unlock(&t->mutex);
}

/* Translates the megaflow at position 'i' in the list.  Returns false if its
 * datapath flow may be out of date until the next dump. */
static bool
translate(struct passes *p, size_t i, bool dumping)
{
    if (i % MEGAFLOWS_PER_QUIESCE == MEGAFLOWS_PER_QUIESCE - 1) {
        ovsrcu_quiesce();
    }
    return udpif_revalidate_flow(p->udpif, p->list[i], dumping);
}

/* Passes. */

static void
count_pass(struct passes *p, unsigned int causes)
{
    struct megaflow_tracker *t = &p->tracker;

    ovs_mutex_lock(&t->mutex);
    pass_stats_add(&t->stats, causes, p->n_listed,
                   t->megaflows.index.n_entries - p->n_listed);
    ovs_mutex_unlock(&t->mutex);
}

static void
finish_duty(struct passes *p, struct dump_duty *duty)
{
    megaflow_tracker_finish(&p->tracker, duty->number);
    p->last_pass = time_msec();
    p->n_notes = duty->n_notes;
    p->verify_again |= duty->verify && !duty->causes;
    *duty = (struct dump_duty) { .number = 0 };
}

/* Call once the megaflows know which of their tables 'duty' is about. */
static void
set_selected_notes(struct passes *p, const struct dump_duty *duty)
{
    atomic_store(&p->tracker.megaflows.n_selected_notes, duty->n_notes);
}

static void
select_megaflow(struct index_entry *entry, uint64_t tables, void *p)
{
    struct megaflow *m = megaflow_from_entry(entry);

    m->changed_tables |= tables;
    if (!m->selected) {
        m->selected = true;
        list_add(p, m);
    }
}

/* Makes the changes that are ready a duty of the next dump, and lists the
 * megaflows that they select.  Returns false if there are no changes. */
static bool
select_for_changes(struct passes *p)
{
    struct megaflow_tracker *t = &p->tracker;
    struct dump_duty *duty = &p->next_dump;
    struct sealed_changes changes;

    if (!megaflow_tracker_take(t, &changes)) {
        return false;
    }

    /* Only now are the translations that missed the changes sure to be in. */
    update_index(p);

    long long int start = time_usec();
    duty->causes |= changes.set.causes;
    p->n_listed = 0;
    if (!duty->causes
        && !megaflow_index_select(&t->megaflows.index, &changes.set,
                                  p->n_revalidators, select_megaflow, p)) {
        duty->causes = 1u << FULL_LARGE_CHANGE;
    }
    ovs_mutex_lock(&t->mutex);
    t->stats.select_usec += time_usec() - start;
    ovs_mutex_unlock(&t->mutex);

    duty->number = changes.number;
    duty->n_notes = changes.n_notes;
    duty->tables |= duty->causes ? changes.set.tables : 0;
    duty->verify |= changes.set.verify;
    change_set_clear(&changes.set);
    return true;
}

static bool
dump_is_better(struct passes *p, bool dumping)
{
    size_t n = p->tracker.megaflows.index.n_entries;
    bool has_strays;

    atomic_read(&p->tracker.has_strays, &has_strays);
    return (p->next_dump.causes || has_strays
            || n < MIN_MEGAFLOWS_FOR_DIRECT_PASS
            || p->n_listed * DIRECT_COST * p->n_revalidators > n
            || (dumping && p->n_listed > MAX_MEGAFLOWS_IN_DUMP));
}

/* Deals with the changes that are ready, or leaves them to the next dump. */
static void
try_direct_pass(struct passes *p, bool dumping)
{
    bool dump_is_due = p->next_dump.number != 0;

    if (!select_for_changes(p) || dump_is_due || dump_is_better(p, dumping)) {
        return;
    }

    bool done = true;
    set_selected_notes(p, &p->next_dump);
    count_pass(p, 0);
    for (size_t i = 0; i < p->n_listed; i++) {
        p->list[i]->selected = false;
        done &= translate(p, i, dumping);
    }
    if (done) {
        finish_duty(p, &p->next_dump);
    }
}

static void
mark_stale(struct index_entry *entry, uint64_t tables, void *p_)
{
    struct megaflow *m = megaflow_from_entry(entry);
    struct passes *p = p_;

    if (m->selected || m->stale || p->this_dump.causes) {
        m->changed_tables |= p->this_dump.tables & tables;
        m->selected = false;
        m->stale = true;
        list_add(p, m);
    }
}

/* Call before each dump by 'n_threads' revalidators, while the others wait. */
void
passes_before_dump(struct passes *p, size_t n_threads)
{
    p->n_revalidators = n_threads;
    p->msec_in_dump = 0;

    /* A dump is called off if the revalidators pause or exit. */
    if (p->this_dump.number) {
        p->next_dump = p->this_dump;
    }
    try_direct_pass(p, false);

    atomic_store(&p->tracker.has_strays, false);
    update_index(p);
    p->this_dump = p->next_dump;
    p->next_dump = (struct dump_duty) { .number = 0 };
    if (p->this_dump.number) {
        list_from_index(p, mark_stale);
        set_selected_notes(p, &p->this_dump);
        count_pass(p, p->this_dump.causes);
        if (p->this_dump.causes) {
            udpif_revalidate(p->udpif);
        }
    }
}

/* Call now and then during a dump, with no datapath operation outstanding. */
void
passes_during_dump(struct passes *p)
{
    /* Here the other revalidators translate too, so a pass has to wait.  If
     * two threads changed one flow, the older actions might come last. */
    if (passes_dump_translates(p)) {
        /* Their news is cheapest to read while it is still in the cache. */
        megaflow_set_read_news(&p->tracker.megaflows, NEWS_PER_QUIESCE);
        return;
    }

    long long int start = time_msec();
    if (!p->next_dump.number && p->msec_in_dump < MAX_MSEC_IN_DUMP
        && start >= p->last_pass + MIN_PASS_INTERVAL_MSEC
        && megaflow_tracker_is_ready(&p->tracker)) {
        try_direct_pass(p, true);
        p->msec_in_dump += time_msec() - start;
    }
}

/* Call after each dump, once all the revalidators have swept. */
void
passes_after_dump(struct passes *p)
{
    if (p->this_dump.number) {
        for (size_t i = 0; i < p->n_listed; i++) {
            if (p->list[i]->stale) {
                translate(p, i, false);
                p->list[i]->stale = false;
            }
        }
        finish_duty(p, &p->this_dump);
    }
    if (p->allocated > 2 * p->tracker.megaflows.index.n_entries) {
        free(p->list);
        p->list = NULL;
        p->n_listed = p->allocated = 0;
    }
}

/* Verifying. */

static void
list_unverified(struct index_entry *entry, uint64_t tables OVS_UNUSED,
                void *p_)
{
    struct megaflow *m = megaflow_from_entry(entry);
    struct passes *p = p_;

    /* One that depends on every change is never skipped. */
    m->unverified = (m->unverified || !p->verifying) && m->digest.path;
    if (m->unverified) {
        list_add(p, m);
    }
}

static bool
may_verify(const struct passes *p)
{
    return ((p->verifying || p->verify_again)
            && megaflow_set_count_notes(&p->tracker.megaflows) == p->n_notes);
}

/* Goes on with a round of verifying, until 'deadline' or the next change. */
static void
verify(struct passes *p, long long int deadline)
{
    struct megaflow_tracker *t = &p->tracker;
    size_t i;

    update_index(p);
    list_from_index(p, list_unverified);
    p->verify_again &= p->verifying;
    p->verifying = true;

    /* Some progress is needed even if dumps leave no time between them. */
    deadline = MAX(deadline, time_msec() + MIN_PASS_INTERVAL_MSEC);
    for (i = 0; i < p->n_listed && may_verify(p) && time_msec() < deadline;
         i++) {
        struct ds difference = DS_EMPTY_INITIALIZER;
        struct megaflow *m = p->list[i];

        m->difference = &difference;
        translate(p, i, false);
        m->difference = NULL;
        m->unverified = false;
        if (difference.length) {
            suspects_add(&t->suspects, ds_steal_cstr(&difference), p->n_notes);
        }
    }
    p->verifying = i < p->n_listed;

    ovs_mutex_lock(&t->mutex);
    pass_stats_add_verified(&t->stats, i);
    ovs_mutex_unlock(&t->mutex);
}

/* Waiting. */

static void
block_until(long long int deadline, const struct latch *exit,
            const struct latch *pause)
{
    poll_timer_wait_until(deadline);
    latch_wait(exit);
    latch_wait(pause);
    poll_block();
}

/* Makes passes until a dump is due: at 'deadline', when a latch is set, or
 * when a change calls for one.  Then makes poll_block() return at once. */
void
passes_until_dump(struct passes *p, long long int deadline,
                  const struct latch *exit, const struct latch *pause)
{
    struct megaflow_tracker *t = &p->tracker;

    while (!p->next_dump.number && !latch_is_set(exit)
           && !latch_is_set(pause)) {
        uint64_t seq = seq_read(t->ready_seq);

        if (megaflow_tracker_is_ready(t)) {
            if (time_msec() < p->last_pass + MIN_PASS_INTERVAL_MSEC) {
                block_until(p->last_pass + MIN_PASS_INTERVAL_MSEC, exit,
                            pause);
            }
            try_direct_pass(p, false);
        } else if (may_verify(p)) {
            verify(p, deadline);
        } else {
            seq_wait(t->ready_seq, seq);
            block_until(deadline, exit, pause);
            if (!megaflow_tracker_is_ready(t)) {
                break;
            }
        }

        if (time_msec() >= deadline) {
            break;
        }
    }
    poll_immediate_wake();
}
