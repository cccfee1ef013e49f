/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_METRICS_H
#define OFPROTO_BATCH_METRICS_H 1

/* Writes Prometheus's text format.
 *
 * The format wants all the samples of a metric together, whereas each bridge
 * reports one sample of many metrics.  So this collects them first.
 *
 * A metric's name gets "ovs_batch_" in front, and it is a counter if the name
 * ends in "_total".  'labels' is null, or text such as 'cause="size"'.  Names
 * from users belong only in metrics_enter(), which escapes them. */

#include <stdbool.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/shash.h"
#include "sset.h"

struct histogram;

struct metrics {
    struct shash families;      /* From a name to a "struct ds". */
    struct sset entered;        /* Each 'subject' so far. */
    struct ds subject;          /* The first label of the next samples. */
};

void metrics_init(struct metrics *);
char *metrics_finish(struct metrics *);

bool metrics_enter(struct metrics *, const char *kind, const char *name);
void metrics_put(struct metrics *, const char *name, const char *labels,
                 double value, const char *help);
void metrics_put_histogram(struct metrics *, const char *name,
                           const char *labels, const struct histogram *,
                           const char *help);

#endif /* ofproto-batch/lib/metrics.h */
