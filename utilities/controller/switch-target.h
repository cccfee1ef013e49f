/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SWITCH_TARGET_H
#define UTILITIES_SWITCH_TARGET_H 1

/* How a user names a switch.  As for ovs-ofctl, a name is an active target, a
 * socket or a local bridge.  A switch that dials in is named by where it calls
 * and by its datapath ID, as in "ptcp:6653 dpid=2a". */

#include <stdint.h>

#include "openvswitch/compiler.h"

char *switch_target_expand(const char *name);
char *switch_target_canonical(const char *name);
char *switch_target_check(const char *name) OVS_WARN_UNUSED_RESULT;
char *switch_target_split_caller(const char *name, uint64_t *datapath_id);

#endif /* utilities/controller/switch-target.h */
