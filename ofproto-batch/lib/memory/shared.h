/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SHARED_H
#define OFPROTO_BATCH_SHARED_H 1

/* Read-only objects that are stored once if their bytes are the same.
 *
 * A million flows have a few hundred masks, and often as few lists of actions.
 * Other lists are unique, and a table of them all would cost more than it
 * saved.  So only the last few thousand different objects are remembered, and
 * equal objects usually, not always, have the same address.
 *
 *
 * Thread-safety
 * =============
 *
 * Fully thread-safe. */

#include <stddef.h>

#include "openvswitch/compiler.h"

void *shared_alloc(size_t) OVS_WARN_UNUSED_RESULT;
const void *shared_merge(void *) OVS_WARN_UNUSED_RESULT;
const void *shared_copy(const void *, size_t) OVS_WARN_UNUSED_RESULT;
void shared_release(void *);

#endif /* ofproto-batch/lib/memory/shared.h */
