/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_GENERATIONS_H
#define OFPROTO_BATCH_SNAPSHOT_GENERATIONS_H 1

/* Earlier generations of a snapshot FILE: FILE.earlier-1 is the most recent,
 * FILE.earlier-2 the one before it, and so on. */

#include "openvswitch/compiler.h"

#define MAX_GENERATIONS 100

char *generations_add(const char *file_name, int n_kept)
    OVS_WARN_UNUSED_RESULT;
long long int generations_age_msec(const char *file_name);

#endif /* ofproto-batch/snapshot/generations.h */
