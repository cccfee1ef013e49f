/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SHOW_REPLY_H
#define OFPROTO_BATCH_SHOW_REPLY_H 1

/* The reply to a "show" command, as text or for "ovs-appctl --format json".
 *
 * A command writes only the text, in lines of "NAME: VALUE", so that the two
 * forms cannot drift apart.  In JSON, each line is a member of an object, with
 * hyphens for the spaces in its name.  A VALUE that is an integer, a string in
 * quotes or a list of "NAME=VALUE" becomes a number, a string or an object,
 * and any other is a string as it stands. */

struct ds;
struct unixctl_conn;

void show_reply(struct unixctl_conn *, struct ds *text);
struct json *show_to_json(const char *text);

#endif /* ofproto-batch/lib/show-reply.h */
