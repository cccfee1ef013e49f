/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_STAGE_H
#define OFPROTO_BATCH_STAGE_H 1

/* What a transaction does to the tables: staging Flow-Mods and Group-Mods, and
 * then completing or reverting them.
 *
 * This header is for transaction.c, which decides when.  transaction.h has the
 * functions of stage.c that a transaction's owner calls. */

#include "ofproto/ofproto-provider.h"

struct transaction;

void stage_end(struct transaction *) OVS_REQUIRES(ofproto_mutex);
bool stage_complete(struct transaction *) OVS_REQUIRES(ofproto_mutex);
bool stage_revert(struct transaction *) OVS_REQUIRES(ofproto_mutex);

#endif /* ofproto-batch/commit/stage.h */
