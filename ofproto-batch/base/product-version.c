/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/base/product-version.h"

#include "base-features.h"
#include "unixctl.h"
#include "util.h"

/* Returns a static line such as "ovs-batch 1.2.3", without a new-line. */
const char *
product_version(void)
{
    return "ovs-batch " OVS_BATCH_VERSION;
}

/* Answers the "version" command on 'client' with stock's line and then ours.
 *
 * Only for releases without JSON replies.  The others keep to one line,
 * because upstream's own tests paste the reply into a JSON string. */
void
product_version_reply(struct unixctl_conn *client)
{
    const char *stock = ovs_get_program_version();
    bool has_newline = stock[strlen(stock) - 1] == '\n';
    char *both = xasprintf("%s%s%s\n", stock, has_newline ? "" : "\n",
                           product_version());

    unixctl_command_reply(client, both);
    free(both);
}

static void
product_version_unixctl(struct unixctl_conn *client, int argc OVS_UNUSED,
                        const char *argv[] OVS_UNUSED, void *aux OVS_UNUSED)
{
    unixctl_command_reply(client, product_version());
}

/* Adds "ovs-batch/version", whose reply is the same on every release. */
void
product_version_register_command(void)
{
    unixctl_command_register("ovs-batch/version", "", 0, 0,
                             product_version_unixctl, NULL);
}
