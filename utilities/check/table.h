/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_TABLE_H
#define UTILITIES_CHECK_TABLE_H 1

/* The flows of one table, in the form in which they are compared. */

#include "ofproto-batch/lib/match/overlap-index.h"

struct loaded_flow;
struct names;

struct table_flow {
    const struct loaded_flow *loaded;
    uint32_t conj_id;           /* That it matches, or 0. */
    bool is_clause;             /* Has "conjunction" actions. */
    uint32_t n_higher;          /* Flows with a higher priority. */

    /* Equal for flows that do the same. */
    uint32_t actions;

    /* Equal for flows that do the same if there are many of them in a run of
     * peers, and 0 for all others.  See overlaps.c. */
    uint32_t crowd;
};

struct table {
    char *name;                 /* For messages. */
    const struct names *names;
    const struct tun_table *layout;

    /* By falling priority, with peers together, and among those by 'crowd'.  A
     * flow's place is its ID in an overlap index. */
    struct table_flow *flows;
    size_t n;

    struct ternary_space space;
    struct ternary *regions;    /* With the bits that they imply. */
    struct overlap_index *takers; /* The flows that are not clauses. */
};

void table_init(struct table *, const struct loaded_flow *flows[], size_t n,
                const struct names *, const struct tun_table *layout);
void table_destroy(struct table *);

size_t table_end_of_peers(const struct table *, size_t start);
size_t table_shuffle(size_t i, size_t n);

static inline const struct ternary *
table_region(const struct table *table, size_t id)
{
    return &table->regions[id * table->space.n_words];
}

#endif /* utilities/check/table.h */
