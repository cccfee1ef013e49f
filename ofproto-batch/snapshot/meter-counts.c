/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/meter-counts.h"

#include "ofproto/ofproto-provider.h"

/* Adds what 'meter' had counted before it was restored, if it was, to 'stats',
 * which has the datapath's counts for at most as many bands. */
void
meter_counts_add_restored(const struct meter *meter,
                          struct ofputil_meter_stats *stats)
{
    const struct ofputil_meter_band_stats *base = meter->base_stats;

    if (base) {
        for (size_t i = 0; i < stats->n_bands; i++) {
            stats->bands[i].packet_count += base[i].packet_count;
            stats->bands[i].byte_count += base[i].byte_count;
        }
        stats->packet_in_count += base[meter->n_bands].packet_count;
        stats->byte_in_count += base[meter->n_bands].byte_count;
    }
}
