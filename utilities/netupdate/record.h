/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_RECORD_H
#define NETUPDATE_RECORD_H 1

/* What the switches hold, or may hold: every version of every path.
 *
 * A version has a row from before its first entry is added until after its
 * last is deleted.  Serial numbers rise, so two of them can stand in for a
 * change of state in every row of a round:
 *
 *   - A version above 'committed' may be incomplete, and no ingress has been
 *     told to use it.  It counts as retired.
 *
 *   - A version above 'confirmed' counts as unconfirmed.
 *
 *   - Of the versions of a path that remain, all but the last count as
 *     retired.
 *
 * Changes reach the database, as one transaction, at record_commit(). */

#include "utilities/netupdate/db.h"
#include "utilities/netupdate/path-index.h"
#include "utilities/netupdate/tags.h"
#include "utilities/netupdate/topology.h"

struct record {
    struct db *db;
    struct nodes *nodes;
    struct topology topology;

    /* These own their paths. */
    struct path_index current;  /* Active and unconfirmed versions. */
    struct ovs_list retired;

    /* The row of the "Network" table, whose UUID is zero until it exists. */
    struct uuid row;
    long long int generation;   /* Counts transactions. */
    uint64_t committed, confirmed;
    int table_id;
    uint16_t mark;
    struct tag_cursor cursor;

    uint64_t last_serial;
};

void record_open(struct record *, const char *name, enum db_access,
                 int timeout_msec, struct nodes *);
void record_close(struct record *);
void record_commit(struct record *);

size_t record_count_unfinished(const struct record *);
size_t *record_count_entries(const struct record *);

void record_add(struct record *, struct path *);
void record_save_state(struct record *, struct path *);
void record_remove(struct record *, struct path *);

bool record_keeps_away(const struct record *, const struct path *);
void record_forget_lost_homes(struct record *);

void record_save_link(struct record *, struct link *);
void record_remove_link(struct record *, struct link *);

void record_drain_switch(struct record *, struct node *, bool is_drained);
void record_save_switch(struct record *, struct node *);
void record_remove_switch(struct record *, struct node *);

#endif /* utilities/netupdate/record.h */
