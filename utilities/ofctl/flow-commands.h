/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_FLOW_COMMANDS_H
#define UTILITIES_OFCTL_FLOW_COMMANDS_H 1

/* The ovs-ofctl commands that send or parse Flow-Mods.
 *
 * Each does what ovs-ofctl(8) says, and exits if that fails. */

struct ovs_cmdl_context;

void command_add_flow(struct ovs_cmdl_context *);
void command_add_flows(struct ovs_cmdl_context *);
void command_mod_flows(struct ovs_cmdl_context *);
void command_del_flows(struct ovs_cmdl_context *);
void command_parse_flows(struct ovs_cmdl_context *);

#endif /* utilities/ofctl/flow-commands.h */
