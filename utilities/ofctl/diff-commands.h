/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_DIFF_COMMANDS_H
#define UTILITIES_OFCTL_DIFF_COMMANDS_H 1

/* The ovs-ofctl commands that compare two sets of flows.
 *
 * Each does what ovs-ofctl(8) says, and exits if that fails. */

struct ovs_cmdl_context;

void command_replace_flows(struct ovs_cmdl_context *);
void command_diff_flows(struct ovs_cmdl_context *);

#endif /* utilities/ofctl/diff-commands.h */
