/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_TCAMS_H
#define OFPROTO_BATCH_BRIDGE_TCAMS_H 1

/* The TCAMs of a bridge's flow tables: their settings, the time that their
 * writes take, and their ovs-appctl commands.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for bridge_tcams_follow(). */

#include "ofproto/ofproto-provider.h"

struct metrics;
struct slice;
struct smap;

void bridge_tcams_init(void);

struct bridge_tcams *bridge_tcams_create(struct ofproto *);
void bridge_tcams_destroy(struct bridge_tcams *) OVS_EXCLUDED(ofproto_mutex);
bool bridge_tcams_configure(struct bridge_tcams *, const struct smap *)
    OVS_EXCLUDED(ofproto_mutex);

bool bridge_tcams_prepare(struct bridge_tcams *, const struct change_log *,
                          const struct slice *)
    OVS_REQUIRES(ofproto_mutex);
bool bridge_tcams_run(struct bridge_tcams *) OVS_EXCLUDED(ofproto_mutex);
void bridge_tcams_follow(struct bridge_tcams *, const struct change_log *,
                         ovs_version_t)
    OVS_REQUIRES(ofproto_mutex);
long long int bridge_tcams_barrier_time(struct bridge_tcams *)
    OVS_EXCLUDED(ofproto_mutex);
void bridge_tcams_put_metrics(const struct bridge_tcams *, struct metrics *)
    OVS_EXCLUDED(ofproto_mutex);

#endif /* ofproto-batch/followers/bridge-tcams.h */
