/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_MEGAFLOW_INDEX_H
#define OFPROTO_BATCH_MEGAFLOW_INDEX_H 1

/* Finds the megaflows that a set of changes can affect.
 *
 * An index by table would not help, since all traffic crosses the same tables.
 * Nor would a hash or a classifier of what each lookup saw: a changed flow may
 * match on any bits, each megaflow knows different ones, and an entry for each
 * lookup would take more memory than the megaflow does.
 *
 * But a pipeline has few paths.  Megaflows whose dependencies have the same
 * steps share a "shape", which stores the steps once, and their cells as a
 * matrix with a row for each megaflow:
 *
 *       steps:  KNOWN nw_dst   LOOKUP 0   SET reg0   LOOKUP 5   KEY port
 *               mask  value    floors     value                 key
 *       row 0   /24   10.0.1   100, 7     3                     br0:1
 *       row 1   /32   10.0.2.9 100, 0     4                     br0:2
 *
 * One walk through the steps tells which columns a changed flow has to be
 * compared with.  Each column knows the bits in which all of its rows agree,
 * and that alone often rules out the whole shape.  Otherwise one column is
 * scanned.  Columns are contiguous, so that reads eight rows from each cache
 * line, where following each megaflow's own record misses the cache for each.
 *
 *
 * Thread-safety
 * =============
 *
 * None. */

#include "openvswitch/hmap.h"

struct change_set;
struct dependencies;

/* Part of a megaflow.  All zeros is an entry that is in no index. */
struct index_entry {
    struct shape *shape;
    size_t row;
};

struct megaflow_index {
    struct hmap shapes;
    size_t n_entries;
    size_t n_bytes;
};

void megaflow_index_init(struct megaflow_index *);
void megaflow_index_destroy(struct megaflow_index *);

void megaflow_index_put(struct megaflow_index *, struct index_entry *,
                        const struct dependencies *);
void megaflow_index_remove(struct megaflow_index *, struct index_entry *);

/* 'tables' has the table_bit() of each lookup that the call is about.  The
 * function must not change the index. */
typedef void index_entry_func(struct index_entry *, uint64_t tables,
                              void *aux);

void megaflow_index_for_each(const struct megaflow_index *,
                             index_entry_func *, void *aux);
bool megaflow_index_select(const struct megaflow_index *, struct change_set *,
                           size_t n_threads, index_entry_func *, void *aux);

#endif /* ofproto-batch/followers/megaflows/index.h */
