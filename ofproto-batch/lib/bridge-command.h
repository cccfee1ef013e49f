/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BRIDGE_COMMAND_H
#define OFPROTO_BATCH_BRIDGE_COMMAND_H 1

#include <string.h>

#include "openvswitch/shash.h"
#include "unixctl.h"

/* Returns the data for bridge 'name' in 'bridges'.  If there is none, replies
 * to 'client' with an error and returns NULL. */
static inline void *
bridge_command_find(struct unixctl_conn *client, const struct shash *bridges,
                    const char *name)
{
    void *data = shash_find_data(bridges, name);

    if (!data) {
        unixctl_command_reply_error(client, "no such bridge");
    }
    return data;
}

/* Returns true if 'option' is the first of a command's arguments, and others
 * follow. */
static inline bool
bridge_command_has_option(const char *option, int argc, const char *argv[])
{
    return argc > 2 && !strcmp(argv[1], option);
}

#endif /* ofproto-batch/lib/bridge-command.h */
