/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_COMMANDS_H
#define UTILITIES_OFCTL_COMMANDS_H 1

/* Our versions of the ovs-ofctl commands that load, list and compare flows,
 * and load groups.  They take the place of upstream's in its table of
 * commands, and leave options, connecting and the names of ports and tables to
 * ovs-ofctl.c. */

#include "utilities/ofctl/host.h"

struct ovs_cmdl_command;

const struct ovs_cmdl_command *ofctl_override_commands(
    const struct ovs_cmdl_command *, const struct ofctl_host *);

#endif /* utilities/ofctl/commands.h */
