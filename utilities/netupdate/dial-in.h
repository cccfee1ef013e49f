/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_DIAL_IN_H
#define NETUPDATE_DIAL_IN_H 1

/* Listens for switches that make the connection themselves.
 *
 * The target of such a switch is a passive one and a datapath ID, as in
 * "ptcp:6653 dpid=000000000000002a", so any number can share a listener.  A
 * switch that calls before it is wanted is kept waiting, and one that is not
 * expected at all is hung up on. */

#include "utilities/controller/switch-conn.h"

struct dial_in *dial_in_create(uint32_t versions);
void dial_in_destroy(struct dial_in *);

void dial_in_run(struct dial_in *);
void dial_in_wait(struct dial_in *);

struct caller *dial_in_expect(struct dial_in *, const char *target,
                              const struct switch_conn_settings *);
char *caller_listen(struct caller *) OVS_WARN_UNUSED_RESULT;
struct switch_conn *caller_take(struct caller *);
char *caller_explain_absence(const struct caller *);

#endif /* utilities/netupdate/dial-in.h */
