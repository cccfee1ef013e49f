/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PASS_H
#define OFPROTO_BATCH_PASS_H 1

/* Passes: how the lead revalidator brings megaflows in line with changes.
 *
 * It selects the megaflows that the changes can affect, and then takes the
 * cheapest of three ways:
 *
 *   - If they are few, it translates them at once, one by one.  It does so
 *     between dumps, and in the middle of one that only gathers statistics.
 *
 *   - If they are many, it marks them as stale and starts a dump, which all
 *     the revalidators share.
 *
 *   - If the changes have a cause for it, that dump translates everything, as
 *     it does in stock.
 *
 * A dump can miss flows, so afterward it translates any that is still stale.
 *
 *
 * Thread-safety
 * =============
 *
 * But for the first four, these are hooks for the lead revalidator. */

#include "ofproto-batch/followers/megaflows/tracker.h"

struct latch;
struct udpif;

/* What a dump has to see to. */
struct dump_duty {
    uint64_t number;            /* Of the last change set.  0 if none. */
    uint64_t n_notes;
    unsigned int causes;
    uint64_t tables;            /* Changed, if there are causes. */
    bool verify;
};

struct passes {
    struct megaflow_tracker tracker;
    struct udpif *udpif;
    size_t n_revalidators;

    struct dump_duty next_dump, this_dump;
    long long int last_pass;    /* When it ended, in time_msec(). */
    long long int msec_in_dump; /* That passes have taken from this dump. */

    /* The megaflows that the current step is about. */
    struct megaflow **list;
    size_t n_listed, allocated;

    /* Verifying goes in rounds, and stops whenever something changes. */
    bool verify_again;          /* Is another round due? */
    bool verifying;             /* Is one unfinished? */
    uint64_t n_notes;           /* The changes that passes have dealt with. */
};

struct passes *passes_create(struct udpif *);
void passes_destroy(struct passes *);

/* Returns false if the current dump only gathers statistics, as most do. */
static inline bool
passes_dump_translates(const struct passes *p)
{
    return p->this_dump.number != 0;
}

/* Returns true if the current dump has to translate 'm'.  Reading 'm' is a
 * cache miss, which this avoids where it can. */
static inline bool
passes_need(const struct passes *p, const struct megaflow *m)
{
    return passes_dump_translates(p) && m->stale;
}

void passes_before_dump(struct passes *, size_t n_threads);
void passes_during_dump(struct passes *);
void passes_after_dump(struct passes *);
void passes_until_dump(struct passes *, long long int deadline,
                       const struct latch *exit, const struct latch *pause);

#endif /* ofproto-batch/followers/megaflows/pass.h */
