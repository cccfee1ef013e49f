/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_GROUP_COMMANDS_H
#define UTILITIES_OFCTL_GROUP_COMMANDS_H 1

/* The ovs-ofctl commands that send Group-Mods, and "bundle".
 *
 * Each does what ovs-ofctl(8) says, and exits if that fails. */

struct ovs_cmdl_context;

void command_add_group(struct ovs_cmdl_context *);
void command_add_groups(struct ovs_cmdl_context *);
void command_mod_group(struct ovs_cmdl_context *);
void command_del_groups(struct ovs_cmdl_context *);
void command_insert_buckets(struct ovs_cmdl_context *);
void command_remove_buckets(struct ovs_cmdl_context *);
void command_send_bundle(struct ovs_cmdl_context *);

#endif /* utilities/ofctl/group-commands.h */
