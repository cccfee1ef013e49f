/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PREFETCH_H
#define OFPROTO_BATCH_PREFETCH_H 1

/* Inserting a rule into a large table is mostly a chain of cache misses, down
 * the prefix tries and into hash tables.  Following the chains of several
 * rules side by side first lets their misses overlap. */

#include "ofproto/ofproto-provider.h"

#define PREFETCH_MAX_RULES 32

void prefetch_for_insertion(struct rule *const rules[], size_t n)
    OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/base/prefetch.h */
