/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_PRODUCT_VERSION_H
#define OFPROTO_BATCH_PRODUCT_VERSION_H 1

/* How a program tells that it is ours.  Scripts read stock's version line, and
 * ovs-ctl takes any line with "Open vSwitch" for it, so ours is a line of its
 * own without those words. */

struct unixctl_conn;

const char *product_version(void);
void product_version_reply(struct unixctl_conn *);
void product_version_register_command(void);

#endif /* ofproto-batch/base/product-version.h */
