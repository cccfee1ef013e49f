/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_METER_COUNTS_H
#define OFPROTO_BATCH_METER_COUNTS_H 1

/* The counters of a restored meter.  A datapath's meter cannot be given any,
 * so the snapshot's are kept beside it, in 'base_stats', and added to what the
 * datapath reports. */

struct meter;
struct ofputil_meter_stats;

void meter_counts_add_restored(const struct meter *,
                               struct ofputil_meter_stats *);

#endif /* ofproto-batch/snapshot/meter-counts.h */
