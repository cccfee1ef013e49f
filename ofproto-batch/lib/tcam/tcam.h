/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TCAM_H
#define OFPROTO_BATCH_TCAM_H 1

/* An emulated TCAM: which entry goes in which slot, and what that costs.
 *
 * A TCAM answers with the first match by address.  So where two entries
 * overlap, the one with the higher priority (the "parent") has to be above the
 * other (its "child"), that is, in a lower-numbered slot.  Of equal priorities
 * the older is the parent.  Entries that do not overlap may be in any order.
 *
 * The caller stages additions and removals, and commits them together.  The
 * commit plans the writes that get there, removals first.  After any one
 * write, each packet matches what it did before the commit, or after it, or,
 * if the commit both removes and adds, what it would with only the removals.
 *
 * This knows nothing of switches.  bridge-tcams.h puts it in one.
 *
 *
 * Thread-safety
 * =============
 *
 * None. */

#include "ofproto-batch/lib/match/words.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"
#include "openvswitch/match.h"
#include "timeval.h"

struct ds;
struct word_order;

#define TCAM_MAX_SLOTS 65536

enum tcam_algorithm {
    TCAM_FASTUP,                /* The sequential stack of Wan et al. */
    TCAM_DP,                    /* The same moves, by dynamic programming. */
    TCAM_PRIORITY,              /* Orders all priorities, as drivers do. */
    TCAM_N_ALGORITHMS
};
extern const char *const tcam_algorithm_names[TCAM_N_ALGORITHMS];

struct tcam_entry {
    struct minimatch match;
    int priority;
    const void *data;           /* The caller's. */
    int slot;                   /* -1 until it is committed. */

    /* Private. */
    struct hmap_node index_node;
    struct ovs_list staged_node;
    uint64_t serial;            /* Order of addition. */
    bool removed;               /* By the next commit. */
    bool unwritten;             /* Has a slot only in the plan so far. */
    int ideal_slot;             /* While 'unwritten'. */
};

struct tcam_write {
    enum { TCAM_ADD, TCAM_MOVE, TCAM_REMOVE, TCAM_VACATE } type;
    int slot;                   /* The last two types leave it empty. */
    int from;                   /* For TCAM_MOVE, which leaves a copy there. */
    const struct tcam_entry *entry;
};
typedef void tcam_write_func(const struct tcam_write *, void *aux);

struct tcam_stats {
    uint64_t n_added, n_removed;
    uint64_t n_writes;          /* Of every type. */
    uint64_t n_moves;
    uint64_t n_erases;          /* Writes that left a slot empty. */
    uint64_t longest_chain;     /* Most moves for one addition. */
    uint64_t compute_nsec;      /* All that commits took. */
    uint64_t search_nsec;       /* The algorithm's part of that. */
};

struct tcam *tcam_create(size_t n_slots, enum tcam_algorithm,
                         const struct word_order *);
void tcam_destroy(struct tcam *);

/* Staging.  The caller must keep tcam_count() within tcam_size() for a
 * commit. */
struct tcam_entry *tcam_add(struct tcam *, const struct minimatch *,
                            int priority, const void *data);
void tcam_remove(struct tcam *, struct tcam_entry *);
struct tcam_entry *tcam_find(const struct tcam *, const struct minimatch *,
                             int priority);
size_t tcam_count(const struct tcam *);

void tcam_commit(struct tcam *, tcam_write_func *, void *aux);
void tcam_commit_layout(struct tcam *, const int slots[]);

/* What is committed. */
size_t tcam_size(const struct tcam *);
const struct tcam_entry *tcam_at(const struct tcam *, size_t slot);
const struct tcam_stats *tcam_get_stats(const struct tcam *);
bool tcam_check(const struct tcam *, struct ds *problems);

void tcam_entry_format(const struct tcam_entry *, const struct tun_table *,
                       struct ds *);
void tcam_stats_add(struct tcam_stats *sum, const struct tcam_stats *);

/* Unlike time_usec(), this goes on when a test stops the clock. */
static inline uint64_t
tcam_time_nsec(void)
{
    struct timespec ts;

    xclock_gettime(CLOCK_MONOTONIC, &ts);
    return ts.tv_sec * UINT64_C(1000000000) + ts.tv_nsec;
}

static inline bool
tcam_entries_overlap(const struct tcam_entry *a, const struct tcam_entry *b)
{
    return minimatches_overlap(&a->match, &b->match);
}

/* Returns true if 'a' has to be above 'b', should they overlap. */
static inline bool
tcam_entry_precedes(const struct tcam_entry *a, const struct tcam_entry *b)
{
    return (a->priority != b->priority ? a->priority > b->priority
            : a->serial < b->serial);
}

#endif /* ofproto-batch/lib/tcam/tcam.h */
