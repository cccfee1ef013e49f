/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_CHECKSUM_H
#define OFPROTO_BATCH_SNAPSHOT_CHECKSUM_H 1

#include <stddef.h>

#include "openvswitch/types.h"

ovs_be32 snapshot_checksum(const void *, size_t);

#endif /* ofproto-batch/snapshot/checksum.h */
