/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_FILE_NAME_H
#define OFPROTO_BATCH_SNAPSHOT_FILE_NAME_H 1

/* The absolute names of snapshot files, which need not exist. */

#include <stdbool.h>

#include "openvswitch/compiler.h"

bool snapshot_name_is_same(const char *a, const char *b);
char *snapshot_name_check_confined(const char *) OVS_WARN_UNUSED_RESULT;
char *snapshot_name_blame(const char *, char *cause);

#endif /* ofproto-batch/snapshot/file-name.h */
