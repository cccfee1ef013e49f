/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_ACTIONS_H
#define OFPROTO_BATCH_SNAPSHOT_ACTIONS_H 1

/* Actions in a snapshot.
 *
 * No one version of OpenFlow can express every action as it was given:
 * "enqueue" is only in 1.0, and "push_vlan" is not.  So each list of actions
 * is stored in a version from which it decodes to the same actions. */

#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofpbuf.h"

struct ofpact;
struct vl_mff_map;

enum snapshot_actions_kind {
    SNAPSHOT_FLOW_ACTIONS,
    SNAPSHOT_BUCKET_ACTIONS,
};

/* One for each thread. */
struct snapshot_actions_encoder {
    enum ofp_version version;   /* That suited the last actions. */
    struct ofpbuf decoded;
};

void snapshot_actions_encoder_init(struct snapshot_actions_encoder *);
void snapshot_actions_encoder_destroy(struct snapshot_actions_encoder *);

bool snapshot_actions_put(struct snapshot_actions_encoder *,
                          enum snapshot_actions_kind, const struct ofpact *,
                          size_t ofpacts_len, struct ofpbuf *record);
enum ofperr snapshot_actions_pull(struct ofpbuf *record,
                                  enum snapshot_actions_kind,
                                  const struct vl_mff_map *,
                                  uint64_t *tlv_bitmap,
                                  struct ofpbuf *ofpacts);

#endif /* ofproto-batch/snapshot/actions.h */
