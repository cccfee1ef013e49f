/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TCAM_SLOTS_H
#define OFPROTO_BATCH_TCAM_SLOTS_H 1

/* Changes which entry is in which slot.  In each function, 'slot' must be
 * free, or -1 for none. */

struct tcam;
struct tcam_entry;

void slots_place(struct tcam *, struct tcam_entry *, int slot);
void slots_set(struct tcam *, struct tcam_entry *, int slot);
void slots_move(struct tcam *, struct tcam_entry *, int slot);
void slots_store_data(struct tcam *, const struct tcam_entry *);

#endif /* ofproto-batch/lib/tcam/slots.h */
