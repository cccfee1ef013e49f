/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_MEGAFLOW_H
#define OFPROTO_BATCH_MEGAFLOW_H 1

/* Our part of a datapath flow, and the set of those in a datapath.
 *
 * Each of upstream's "ukeys" has a megaflow.  Threads that translate, and
 * those that delete ukeys, only leave news of it in its set.  The lead
 * revalidator brings the index up to date, so that no upcall waits for the
 * index, and it alone frees the megaflows in there, so that it needs no lock
 * to use one.
 *
 *
 * Thread-safety
 * =============
 *
 * The functions for a megaflow need its ukey's mutex, or a ukey that no other
 * thread can reach.  The lead revalidator writes the members that they read
 * without that mutex, but either under the set's or outside a dump that has
 * changes to follow. */

#include "ofproto-batch/followers/megaflows/index.h"
#include "ofproto-batch/followers/megaflows/recheck.h"

struct ds;

struct megaflow_set {
    struct ovs_mutex mutex;
    struct ovs_list news OVS_GUARDED;   /* Contains "struct megaflow"s. */
    size_t n_news OVS_GUARDED;

    /* For the lead revalidator. */
    struct megaflow_index index;
    struct ovs_list destroyed;          /* Out of the index, but not freed. */

    /* Counts changes to the bridges: all that translations might see, and
     * those for which the megaflows have been selected. */
    atomic_uint64_t n_notes;
    atomic_uint64_t n_selected_notes;
};

struct megaflow {
    struct megaflow_set *set;
    ovs_u128 ufid;
    unsigned int pmd_id;

    /* The last translation. */
    struct digest digest;
    uint64_t changed_tables;    /* Those that might now give another result. */
    bool stale;                 /* Does the current dump have to translate? */

    /* For the lead revalidator. */
    bool selected;              /* By changes that no pass has dealt with. */
    bool unverified;
    struct index_entry entry;
    struct ds *difference;      /* While it is being verified. */

    /* Guarded by the mutex of 'set', until it moves to 'destroyed'. */
    struct ovs_list news_node;  /* In its 'news' or 'destroyed'. */
    bool is_known;              /* Has the lead revalidator heard of it? */
    struct dependencies *news;  /* Null, in the list, if it is destroyed. */
};

void megaflow_set_init(struct megaflow_set *);
void megaflow_set_destroy(struct megaflow_set *);
size_t megaflow_set_count_news(struct megaflow_set *);
void megaflow_set_read_news(struct megaflow_set *, size_t n);
void megaflow_set_free_destroyed(struct megaflow_set *);
uint64_t megaflow_set_count_notes(const struct megaflow_set *);

struct megaflow *megaflow_create(struct megaflow_set *, const ovs_u128 *ufid,
                                 unsigned int pmd_id);
void megaflow_destroy(struct megaflow *);

void megaflow_translated(struct megaflow *, const struct recorder *,
                         const struct flow_wildcards *mask);
void megaflow_revalidated(struct megaflow *, const struct recorder *,
                          const struct flow_wildcards *mask,
                          bool same_actions);

bool megaflow_start_recheck(const struct megaflow *, const struct recorder *,
                            const struct flow_wildcards *mask,
                            struct recheck *);
bool megaflow_recheck_passed(const struct recorder *, const struct recheck *,
                             const struct flow_wildcards *);

#endif /* ofproto-batch/followers/megaflows/megaflow.h */
