/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/tcam.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/batch.h"
#include "ofproto-batch/lib/tcam/graph.h"
#include "ofproto-batch/lib/tcam/slots.h"
#include "ofproto-batch/lib/tcam/spread.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"
#include "openvswitch/dynamic-string.h"
#include "ovs-thread.h"

const char *const tcam_algorithm_names[TCAM_N_ALGORITHMS] = {
    [TCAM_FASTUP] = "fastup",
    [TCAM_DP] = "dp",
    [TCAM_PRIORITY] = "priority",
};

/* 'order' decides what a lookup reports for a megaflow. */
struct tcam *
tcam_create(size_t n_slots, enum tcam_algorithm algorithm,
            const struct word_order *order)
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;
    if (ovsthread_once_start(&once)) {
        slot_block_set_isa(NULL);
        ovsthread_once_done(&once);
    }

    ovs_assert(n_slots && n_slots <= TCAM_MAX_SLOTS);
    struct tcam *t = xzalloc(sizeof *t);
    t->size = n_slots;
    t->algorithm = algorithm;
    t->order = *order;
    hmap_init(&t->index);
    ovs_list_init(&t->staged);

    t->entries = xcalloc(n_slots, sizeof *t->entries);
    slot_index_init(&t->by_overlap, t->entries, n_slots);
    t->blocks = xmalloc(tcam_n_blocks(t) * sizeof *t->blocks);
    for (size_t i = 0; i < tcam_n_blocks(t); i++) {
        t->blocks[i] = xzalloc(slot_block_size(0));
    }
    t->changed_blocks = bitmap_allocate1(tcam_n_blocks(t));
    t->free_slots = bitmap_allocate1(n_slots);
    t->stale_slots = bitmap_allocate(n_slots);
    if (algorithm != TCAM_PRIORITY) {
        t->nearest_parent = xcalloc(n_slots, sizeof *t->nearest_parent);
        t->nearest_child = xcalloc(n_slots, sizeof *t->nearest_child);
    }
    spread_init(t);
    write_log_init(&t->log, n_slots);
    return t;
}

static void
entry_destroy(struct tcam *t, struct tcam_entry *entry)
{
    hmap_remove(&t->index, &entry->index_node);
    minimatch_destroy(&entry->match);
    free(entry);
}

void
tcam_destroy(struct tcam *t)
{
    struct tcam_entry *entry;

    HMAP_FOR_EACH_SAFE (entry, index_node, &t->index) {
        entry_destroy(t, entry);
    }
    hmap_destroy(&t->index);
    for (size_t i = 0; i < tcam_n_blocks(t); i++) {
        free(t->blocks[i]);
    }
    free(t->blocks);
    slot_index_destroy(&t->by_overlap);
    free(t->entries);
    bitmap_free(t->changed_blocks);
    bitmap_free(t->free_slots);
    bitmap_free(t->stale_slots);
    free(t->nearest_parent);
    free(t->nearest_child);
    free(t->priority_counts);
    write_log_destroy(&t->log);
    free(t);
}

/* Staging. */

static struct tcam_entry *
find_entry(const struct tcam *t, const struct minimatch *match, int priority)
{
    struct tcam_entry *entry;

    HMAP_FOR_EACH_WITH_HASH (entry, index_node,
                             minimatch_hash(match, priority), &t->index) {
        if (entry->priority == priority
            && minimatch_equal(&entry->match, match)) {
            return entry;
        }
    }
    return NULL;
}

/* Returns the entry that 't' will have after the next commit, if any. */
struct tcam_entry *
tcam_find(const struct tcam *t, const struct minimatch *match, int priority)
{
    struct tcam_entry *entry = find_entry(t, match, priority);

    return entry && !entry->removed ? entry : NULL;
}

static void
stage(struct tcam *t, struct tcam_entry *entry, bool removed)
{
    t->count += entry->removed - removed;
    entry->removed = removed;
    if (ovs_list_is_empty(&entry->staged_node)) {
        ovs_list_push_back(&t->staged, &entry->staged_node);
    }
}

/* If there is such an entry already, or was until it was staged for removal,
 * this just changes its 'data'.  That takes no write. */
struct tcam_entry *
tcam_add(struct tcam *t, const struct minimatch *match, int priority,
         const void *data)
{
    struct tcam_entry *entry = find_entry(t, match, priority);

    if (!entry) {
        entry = xmalloc(sizeof *entry);
        *entry = (struct tcam_entry) {
            .priority = priority,
            .slot = -1,
            .serial = t->next_serial++,
            .removed = true,
        };
        minimatch_clone(&entry->match, match);
        ovs_list_init(&entry->staged_node);
        hmap_insert(&t->index, &entry->index_node,
                    minimatch_hash(match, priority));
    }
    entry->data = data;
    stage(t, entry, false);
    return entry;
}

void
tcam_remove(struct tcam *t, struct tcam_entry *entry)
{
    stage(t, entry, true);
}

size_t
tcam_count(const struct tcam *t)
{
    return t->count;
}

/* Committing. */

struct changes {
    struct tcam_entry **removals, **additions;  /* Parents first. */
    size_t n_removals, n_additions;
};

static int
compare_entries(const void *a_, const void *b_)
{
    struct tcam_entry *const *a = a_, *const *b = b_;

    return *a == *b ? 0 : tcam_entry_precedes(*a, *b) ? -1 : 1;
}

static void
take_changes(struct tcam *t, struct changes *c)
{
    size_t n = ovs_list_size(&t->staged);
    struct tcam_entry *entry;

    ovs_assert(t->count <= t->size);
    *c = (struct changes) {
        .removals = xmalloc(n * sizeof *c->removals),
        .additions = xmalloc(n * sizeof *c->additions),
    };
    LIST_FOR_EACH_SAFE (entry, staged_node, &t->staged) {
        ovs_list_init(&entry->staged_node);
        if (entry->slot >= 0 && entry->removed) {
            c->removals[c->n_removals++] = entry;
        } else if (entry->slot >= 0) {
            slots_store_data(t, entry);
        } else if (entry->removed) {
            entry_destroy(t, entry);
        } else {
            entry->unwritten = true;
            c->additions[c->n_additions++] = entry;
        }
    }
    ovs_list_init(&t->staged);
    qsort(c->removals, c->n_removals, sizeof *c->removals, compare_entries);
    qsort(c->additions, c->n_additions, sizeof *c->additions, compare_entries);
}

static void
add_entries(struct tcam *t, struct tcam_entry *additions[], size_t n,
            tcam_write_func *func, void *aux)
{
    batch_place(t, additions, n);
    for (size_t i = 0; i < n; i++) {
        additions[i]->unwritten = false;
    }
    write_log_play(&t->log, &t->stats, func, aux);
    t->log.n = 0;
    memset(t->stale_slots, 0, bitmap_n_bytes(t->size));
}

/* Makes the staged changes.  If 'func' is nonnull, passes it the writes that
 * this takes, in order. */
void
tcam_commit(struct tcam *t, tcam_write_func *func, void *aux)
{
    uint64_t start = tcam_time_nsec();
    struct changes c;

    /* With children removed first and parents added first, a packet skips the
     * entries in between. */
    take_changes(t, &c);
    for (size_t i = c.n_removals; i-- > 0;) {
        slots_move(t, c.removals[i], -1);
        spread_count(t, c.removals[i], -1);
    }

    /* For a whole batch, this algorithm's moves could fill the memory. */
    size_t i = 0;
    for (; t->algorithm == TCAM_PRIORITY && i + 1 < c.n_additions; i++) {
        add_entries(t, &c.additions[i], 1, func, aux);
    }
    add_entries(t, &c.additions[i], c.n_additions - i, func, aux);

    for (i = 0; i < c.n_removals; i++) {
        entry_destroy(t, c.removals[i]);
    }
    free(c.removals);
    free(c.additions);

    t->stats.n_added += c.n_additions;
    t->stats.n_removed += c.n_removals;
    t->stats.compute_nsec += tcam_time_nsec() - start;
}

/* Puts the staged entries of a new TCAM in ascending 'slots', in order of
 * priority, and counts no write. */
void
tcam_commit_layout(struct tcam *t, const int slots[])
{
    struct changes c;

    take_changes(t, &c);
    ovs_assert(c.n_additions == t->count);
    for (size_t i = 0; i < c.n_additions; i++) {
        slots_place(t, c.additions[i], slots[i]);
        c.additions[i]->unwritten = false;
        spread_count(t, c.additions[i], +1);
        t->append_at = slots[i] + 1;
    }
    if (t->nearest_parent) {
        graph_build(t);
    }
    free(c.removals);
    free(c.additions);
}

/* What is committed. */

size_t
tcam_size(const struct tcam *t)
{
    return t->size;
}

const struct tcam_entry *
tcam_at(const struct tcam *t, size_t slot)
{
    return t->entries[slot];
}

const struct tcam_stats *
tcam_get_stats(const struct tcam *t)
{
    return &t->stats;
}

/* Returns true if each parent is above its children, and the graph is right.
 * Otherwise, appends a line about the first problem to 'problems'. */
bool
tcam_check(const struct tcam *t, struct ds *problems)
{
    for (int slot = 0; slot < t->size; slot++) {
        const struct tcam_entry *entry = t->entries[slot];
        int parent = -1, child = t->size;
        struct overlap_cursor c;
        int other;

        if (!entry) {
            continue;
        }

        /* The graph came from the index, so this does without. */
        overlap_start_scan(&c, t, entry, 0, t->size - 1);
        while ((other = overlap_next(&c)) >= 0) {
            if (other < slot) {
                parent = other;
            } else if (other > slot) {
                child = MIN(child, other);
                if (!tcam_entry_precedes(entry, t->entries[other])) {
                    ds_put_format(problems, "slot %d hides its parent in slot "
                                  "%d\n", slot, other);
                    return false;
                }
            }
        }
        if (t->nearest_parent && (t->nearest_parent[slot] != parent
                                  || t->nearest_child[slot] != child)) {
            ds_put_format(problems, "slot %d has the wrong neighbors\n", slot);
            return false;
        }
    }
    return true;
}

/* Appends the priority, even the default one, and the match. */
void
tcam_entry_format(const struct tcam_entry *entry,
                  const struct tun_table *tun_table, struct ds *s)
{
    ds_put_format(s, "priority=%d,", entry->priority);
    minimatch_format(&entry->match, tun_table, NULL, s, OFP_DEFAULT_PRIORITY);
    ds_chomp(s, ',');
}

void
tcam_stats_add(struct tcam_stats *sum, const struct tcam_stats *stats)
{
    sum->n_added += stats->n_added;
    sum->n_removed += stats->n_removed;
    sum->n_writes += stats->n_writes;
    sum->n_moves += stats->n_moves;
    sum->n_erases += stats->n_erases;
    sum->longest_chain = MAX(sum->longest_chain, stats->longest_chain);
    sum->compute_nsec += stats->compute_nsec;
    sum->search_nsec += stats->search_nsec;
}
