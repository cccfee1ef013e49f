/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BACKENDS_H
#define OFPROTO_BATCH_BACKENDS_H 1

/* What backs a bridge's flow tables besides their classifiers: lookup trees,
 * TCAMs and a snapshot.  ofproto and the commit stage know them only through
 * this.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for backends_publish(). */

#include "versions.h"

struct ofproto;
struct smap;

void backends_init(void);

void backends_create(struct ofproto *);
void backends_destroy(struct ofproto *);
void backends_configure(struct ofproto *, const struct smap *other_config);
void backends_run(struct ofproto *);
void backends_wait(struct ofproto *);
bool backends_keep_flows(const struct ofproto *);

void backends_publish(struct ofproto *, ovs_version_t);
long long int backends_barrier_time(struct ofproto *);

#endif /* ofproto-batch/backends.h */
