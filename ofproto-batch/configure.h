/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_CONFIGURE_H
#define OFPROTO_BATCH_CONFIGURE_H 1

/* ovs-vswitchd's way in to ovs-batch, free of ofproto's internals. */

struct ofproto;
struct smap;

void ofproto_batch_configure(struct ofproto *,
                             const struct smap *other_config);

#endif /* ofproto-batch/configure.h */
