/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DISCARD_H
#define OFPROTO_BATCH_DISCARD_H 1

#include <stddef.h>

void discard_memory(void *, size_t);

#endif /* ofproto-batch/lib/memory/discard.h */
