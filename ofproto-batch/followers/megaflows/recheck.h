/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RECHECK_H
#define OFPROTO_BATCH_RECHECK_H 1

/* A second look at a megaflow whose mask seems to be too wide.
 *
 * A revalidator deletes a megaflow if its new translation consults a bit that
 * the mask lacks.  But a lookup tree consults fewer bits than the classifier
 * does, and one tree other bits than the next, so that would delete megaflows
 * that are still right.  A recheck translates once more, and treats the
 * lookups in some tables differently:
 *
 *   - A "trusted" table has had no change that concerns the megaflow.  So it
 *     needs no more bits than it did, as long as it sees what it saw then.
 *
 *   - In a "scanned" table, each flow that could win is compared with the
 *     known bits.  That is exact, but slow. */

#include "ofproto-batch/followers/megaflows/recorder.h"

struct recheck {
    struct recorder recorder;   /* For the second translation. */

    const struct flow_wildcards *mask;  /* The megaflow's. */
    uint64_t trusted_tables;
    uint64_t scanned_tables;
    size_t n_flows_left;        /* That scans may look at. */
    bool thorough;              /* Go on once the mask seems too wide? */
};

struct flow_wildcards *recheck_lookup__(struct recheck *,
                                        const struct oftable *, ovs_version_t,
                                        const struct flow *,
                                        struct flow_wildcards *);

/* Call before looking up 'flow' in 'version' of 'table'.  Returns the
 * wildcards that the lookup should update: 'wc', or NULL. */
static inline struct flow_wildcards *
recheck_lookup(const struct oftable *table, ovs_version_t version,
               const struct flow *flow, struct flow_wildcards *wc)
{
    const struct recorder *r = *current_recorder_get();

    return (OVS_UNLIKELY(r && r->recheck && wc)
            ? recheck_lookup__(r->recheck, table, version, flow, wc) : wc);
}

#endif /* ofproto-batch/followers/megaflows/recheck.h */
