/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_RENUMBER_H
#define OFPROTO_BATCH_SNAPSHOT_RENUMBER_H 1

/* Changes the port numbers in the flows and groups of a running bridge.
 *
 * A port gets packets as soon as the main loop turns, so this does not work in
 * slices.  It is needed only when the database overrules a claim (see
 * port-names.h). */

#include "ofproto/ofproto-provider.h"

struct renumbering;

bool renumber_tables(struct ofproto *, struct renumbering *,
                     long long int last_modified)
    OVS_EXCLUDED(ofproto_mutex);

#endif /* ofproto-batch/snapshot/renumber.h */
