/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DRY_RUN_H
#define OFPROTO_BATCH_DRY_RUN_H 1

/* The switch's side of "ovs-ofctl --dry-run".
 *
 * Once the switch has agreed to STOP_DRY_RUN (see stop-on-error.h), no
 * Flow-Mod on that connection takes effect, for as long as it lasts.  The rest
 * uses plain messages, so that it works in every version of OpenFlow:
 *
 *   1. The client sends its Flow-Mods, which the switch only stores.
 *
 *   2. A barrier request has them tried (see trial.h).  An error comes back
 *      for each that fails, and then the barrier reply.
 *
 *   3. The next request for flow statistics, whatever it selects, gets the
 *      flows that would have gone or been replaced.
 *
 *   4. The one after that gets the flows that would have come.
 *
 * A Flow-Mod after the barrier, or past DRY_RUN_MAX_BYTES, is refused. */

#include "ofproto/ofproto-provider.h"

struct ofconn;

struct dry_run *dry_run_create(struct ofconn *);
void dry_run_destroy(struct dry_run *);

void dry_run_add(struct dry_run *, const struct ofp_header *flow_mod);
bool dry_run_awaits_barrier(const struct dry_run *);
void dry_run_start(struct dry_run *, const struct ofp_header *barrier)
    OVS_EXCLUDED(ofproto_mutex);
struct rule_collection *dry_run_next_result(struct dry_run *);

#endif /* ofproto-batch/intake/dry-run.h */
