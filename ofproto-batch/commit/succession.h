/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SUCCESSION_H
#define OFPROTO_BATCH_SUCCESSION_H 1

/* Successions: flows that one transaction replaces again and again.
 *
 * A replaced rule points to its successor, to pass on late counts, and keeps
 * it in memory.  RCU frees such a chain one rule per grace period, which a
 * stream of replacements outruns.  No packet has seen the rules between the
 * first and the last of a transaction, so this links the first directly to the
 * last.  The transaction keeps all of them alive until then. */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"

struct slice;

struct succession {
    struct hmap by_last;        /* Contains "struct heir"s. */
    struct ovs_list heirs;      /* The same. */
};

void succession_init(struct succession *);
void succession_add(struct succession *, struct rule *, struct rule *replaced,
                    bool keep_counts);
bool succession_finish(struct succession *, struct slice *)
    OVS_REQUIRES(ofproto_mutex);
void succession_destroy(struct succession *);

#endif /* ofproto-batch/commit/succession.h */
