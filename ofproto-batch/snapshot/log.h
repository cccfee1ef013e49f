/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_LOG_H
#define OFPROTO_BATCH_SNAPSHOT_LOG_H 1

/* Lets the files in this folder share the "flow_snapshot" logging module. */

#include "openvswitch/vlog.h"

void snapshot_log(enum vlog_level, const char *bridge, const char *format, ...)
    OVS_PRINTF_FORMAT(3, 4);

#endif /* ofproto-batch/snapshot/log.h */
