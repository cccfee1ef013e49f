/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_H
#define OFPROTO_BATCH_BRIDGE_H 1

/* Wires up our parts of one bridge: batching, lookup trees, TCAMs, its
 * megaflows and its snapshot.  The hooks in ofproto and ovs-vswitchd that
 * concern a whole bridge call these functions, so that the parts need not know
 * each other.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for ofproto_batch_use_table() and
 * ofproto_batch_publish(). */

#include <stdbool.h>

#include "ofproto-batch/commit/change-log.h"
#include "versions.h"

struct ofproto;
struct ofproto_table_settings;
struct oftable;
struct smap;
struct unixctl_conn;

void ofproto_batch_init(void);

void ofproto_batch_create(struct ofproto *);
void ofproto_batch_destroy(struct ofproto *);
void ofproto_batch_configure(struct ofproto *,
                             const struct smap *other_config);
void ofproto_batch_configure_table(struct ofproto *, const struct oftable *,
                                   const struct ofproto_table_settings *);
void ofproto_batch_use_table(struct ofproto *, const struct oftable *);
void ofproto_batch_settle(struct ofproto *);
void ofproto_batch_run(struct ofproto *);
void ofproto_batch_wait(struct ofproto *);
bool ofproto_batch_list_flows(struct ofproto *, struct unixctl_conn *,
                              bool offload_stats);
bool ofproto_batch_keeps_flows(const struct ofproto *);
struct port_names *ofproto_batch_ports(const struct ofproto *);

void ofproto_batch_publish(struct ofproto *, ovs_version_t);
void ofproto_batch_publish_unversioned(struct ofproto *, enum change_type,
                                       uint32_t id);

#endif /* ofproto-batch/bridge.h */
