/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_MEGAFLOWS_H
#define OFPROTO_BATCH_BRIDGE_MEGAFLOWS_H 1

/* A bridge's side of revalidation: it tells its datapath's tracker (see
 * tracker.h) what has changed, and has the setting and the command.
 *
 * Changes come from the change log, from hooks for ports, and from upstream's
 * 'need_revalidate', which goes on meaning "everything".  Stock also has
 * changes that cause no revalidation, but take effect with the next one.  So
 * these are looked for whenever a set is sealed.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for bridge_megaflows_follow(). */

#include "ofproto/ofproto-dpif.h"

struct metrics;
struct smap;

void bridge_megaflows_init(void);

struct bridge_megaflows *bridge_megaflows_create(struct ofproto *);
void bridge_megaflows_destroy(struct bridge_megaflows *)
    OVS_EXCLUDED(ofproto_mutex);
void bridge_megaflows_configure(struct bridge_megaflows *, const struct smap *)
    OVS_EXCLUDED(ofproto_mutex);
void bridge_megaflows_follow(struct bridge_megaflows *,
                             const struct change_log *)
    OVS_REQUIRES(ofproto_mutex);
void bridge_megaflows_revalidate_all(struct bridge_megaflows *)
    OVS_EXCLUDED(ofproto_mutex);
void bridge_megaflows_put_metrics(const struct bridge_megaflows *,
                                  struct metrics *);
void bridge_megaflows_run(struct bridge_megaflows *)
    OVS_EXCLUDED(ofproto_mutex);
void bridge_megaflows_wait(struct bridge_megaflows *);

/* Waiting for the datapath. */
uint64_t megaflows_request_pass(struct ofproto *) OVS_EXCLUDED(ofproto_mutex);
bool megaflows_pass_is_done(struct ofproto *, uint64_t ticket);
void megaflows_wait_for_pass(struct ofproto *, uint64_t ticket);

/* Hooks for ofproto-dpif. */
void megaflows_port_changed(const struct ofport *) OVS_EXCLUDED(ofproto_mutex);
void megaflows_seal_changes(struct dpif_backer *) OVS_EXCLUDED(ofproto_mutex);
void megaflows_hand_over_changes(struct dpif_backer *);

#endif /* ofproto-batch/followers/megaflows/bridge-megaflows.h */
