/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_COMMIT_STATE_H
#define OFPROTO_BATCH_COMMIT_STATE_H 1

/* What the files in this folder keep for a bridge, in "struct ofproto".
 *
 * All of it is guarded by 'ofproto_mutex'.  Only the main thread opens and
 * closes transactions, so it may read 'open' without the mutex. */

#include <stdbool.h>
#include <stdint.h>

#include "ofproto-batch/commit/change-log.h"
#include "ofproto-batch/lib/histogram.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"

struct ofproto;
struct oftable;
struct slice;

struct commit_state {
    struct change_log log;

    /* transaction.c. */
    struct transaction *open;   /* The one that has the next version. */
    bool changed;               /* Is there anything in that version? */
    struct ovs_list line;       /* Contains "struct ticket"s, oldest first. */

    /* If nonnull, lets the followers get ready for the changes in 'log' before
     * a transaction publishes them.  Returns false to get another slice. */
    bool (*prepare)(struct ofproto *, struct slice *);

    /* If nonnull, to be called before inserting a rule in a classifier. */
    void (*use_table)(struct ofproto *, const struct oftable *);

    /* cursor.c. */
    struct ovs_list cursors;    /* Contains "struct cursor"s. */
    uint64_t last_serial;       /* Of the rule that was inserted last. */

    /* indexer.c. */
    struct flow_index *index;   /* NULL unless requests have a use for it. */
    struct cursor *unindexed;   /* While it is being built. */

    /* learn-queue.c. */
    struct ovs_list learns;     /* Contains "struct queued_learn"s. */
    struct hmap learns_by_match;

    /* retire.c. */
    struct ovs_list retiring;   /* Contains "struct retiring_rules". */
    uint64_t retired_at_serial; /* 'last_serial' at the previous slice. */
    bool closed;                /* The main loop has left the bridge. */

    /* expiry.c. */
    struct expiry *expiry;

    /* slice.c. */
    long long int longest_pause_usec;
    struct histogram pauses;
};

static inline void
commit_state_init(struct commit_state *state)
{
    *state = (struct commit_state) { .open = NULL };
    ovs_list_init(&state->line);
    ovs_list_init(&state->cursors);
    ovs_list_init(&state->learns);
    hmap_init(&state->learns_by_match);
    ovs_list_init(&state->retiring);
}

#endif /* ofproto-batch/commit/commit-state.h */
