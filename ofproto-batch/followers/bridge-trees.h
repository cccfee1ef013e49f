/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_TREES_H
#define OFPROTO_BATCH_BRIDGE_TREES_H 1

/* The lookup trees of a bridge's flow tables: their setting and their
 * ovs-appctl commands.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for bridge_trees_add_table(). */

struct metrics;
struct ofproto;
struct smap;

void bridge_trees_init(void);

struct bridge_trees *bridge_trees_create(struct ofproto *);
void bridge_trees_destroy(struct bridge_trees *);
void bridge_trees_add_table(struct bridge_trees *, int table_id);
void bridge_trees_configure(struct bridge_trees *, const struct smap *);
void bridge_trees_run(struct bridge_trees *);
void bridge_trees_put_metrics(const struct bridge_trees *, struct metrics *);

#endif /* ofproto-batch/followers/bridge-trees.h */
