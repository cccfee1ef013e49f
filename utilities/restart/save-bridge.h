/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_SAVE_BRIDGE_H
#define UTILITIES_RESTART_SAVE_BRIDGE_H 1

/* The ovs-ofctl commands that ovs-save uses.  See bridge-saver.h. */

struct ovs_cmdl_context;

void ofctl_restart_script(struct ovs_cmdl_context *);
void ofctl_save_bridge(struct ovs_cmdl_context *);

#endif /* utilities/restart/save-bridge.h */
