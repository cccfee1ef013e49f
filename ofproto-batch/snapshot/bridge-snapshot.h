/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_SNAPSHOT_H
#define OFPROTO_BATCH_BRIDGE_SNAPSHOT_H 1

/* When a bridge saves and restores snapshots: other_config:flow-snapshot, and
 * the flow-snapshot commands.  A bridge does one such thing at a time.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for bridge_snapshot_follow(). */

#include <stdbool.h>

struct change_log;
struct metrics;
struct ofproto;
struct port_names;
struct smap;

void bridge_snapshots_init(void);

/* Keeps new datapaths from handling packets while their bridges are made. */
void bridge_snapshots_expect(const char *bridge,
                             const struct smap *other_config);
bool bridge_snapshots_hold_packets(void);
bool bridge_snapshots_release_packets(void);

struct bridge_snapshot *bridge_snapshot_create(
    struct ofproto *, struct port_names *,
    void (*commit_pending)(struct ofproto *));
void bridge_snapshot_destroy(struct bridge_snapshot *);
void bridge_snapshot_configure(struct bridge_snapshot *,
                               const struct smap *other_config);
void bridge_snapshot_follow(struct bridge_snapshot *,
                            const struct change_log *);
void bridge_snapshot_run(struct bridge_snapshot *);
void bridge_snapshot_wait(const struct bridge_snapshot *);
bool bridge_snapshot_keeps_flows(const struct bridge_snapshot *);
void bridge_snapshot_put_metrics(const struct bridge_snapshot *,
                                 struct metrics *);

#endif /* ofproto-batch/snapshot/bridge-snapshot.h */
