/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_OVERSIZE_NOTICE_H
#define OFPROTO_BATCH_OVERSIZE_NOTICE_H 1

/* Telling a client of a flow that its dump leaves out.
 *
 * A flow's entry in a dump is longer than the Flow-Mod that added it, so it
 * may not fit in a message.  The dump then skips it, as in stock.  Before the
 * dump ends, our switch sends a notice, in an echo request, which is harmless
 * to other clients.  Its payload is a fixed tag, and then a reply that lists
 * the flow with a placeholder for its actions. */

#include <stdbool.h>
#include <stddef.h>

struct ofpact;
struct ofpbuf;
struct ofputil_flow_stats;
struct ovs_list;
struct tun_table;

struct ofpbuf *oversize_notice_encode(struct ofputil_flow_stats *,
                                      const struct tun_table *,
                                      struct ovs_list *replies);
bool oversize_notice_unwrap(struct ofpbuf *);
bool oversize_notice_is_placeholder(const struct ofpact *, size_t len);

#endif /* ofproto-batch/intake/oversize-notice.h */
