/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/commands.h"

#include "command-line.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/check/check-flows.h"
#include "utilities/ofctl/diff-commands.h"
#include "utilities/ofctl/flow-commands.h"
#include "utilities/ofctl/flow-listing.h"
#include "utilities/ofctl/group-commands.h"
#include "utilities/ofctl/group-listing.h"
#include "utilities/restart/save-bridge.h"

/* dump-flows and dump-groups. */

static void
dump_flows(struct ovs_cmdl_context *ctx)
{
    if (ofctl.n_criteria || ofctl.should_show_names() || !ofctl.show_stats) {
        /* These print nothing until they have all of the flows. */
        ofctl.ofctl_dump_flows(ctx);
        return;
    }

    struct ofputil_flow_stats_request fsr;
    enum ofputil_protocol protocol;
    struct vconn *vconn = ofctl.prepare_dump_flows(ctx->argc, ctx->argv, false,
                                                   &fsr, &protocol);

    flow_listing_print(vconn,
                       ofputil_encode_flow_stats_request(&fsr, protocol),
                       ofctl.verbosity + 1);
    vconn_close(vconn);
}

static void
dump_groups(struct ovs_cmdl_context *ctx)
{
    struct vconn *vconn;
    uint32_t id;

    ofctl.open_vconn(ctx->argv[1], &vconn);
    if (ctx->argc < 3 || !ofputil_group_from_string(ctx->argv[2], &id)) {
        id = OFPG_ALL;
    }

    struct ofpbuf *request
        = ofputil_encode_group_desc_request(vconn_get_version(vconn), id);
    const char *name = vconn_get_name(vconn);

    group_listing_print(vconn, request, ofctl.ports_to_show(name),
                        ofctl.tables_to_show(name), ofctl.verbosity + 1);
    vconn_close(vconn);
}

/* check-flows. */

static void
check_flows(struct ovs_cmdl_context *ctx)
{
    if (!check_flows_run(ctx->argv[1], *ofctl.allowed_protocols)) {
        exit(2);
    }
}

/* The table of commands. */

static const struct {
    const char *name;
    void (*handler)(struct ovs_cmdl_context *);
} overrides[] = {
    { "add-flow", command_add_flow },
    { "add-flows", command_add_flows },
    { "mod-flows", command_mod_flows },
    { "del-flows", command_del_flows },
    { "parse-flows", command_parse_flows },
    { "add-group", command_add_group },
    { "add-groups", command_add_groups },
    { "mod-group", command_mod_group },
    { "del-groups", command_del_groups },
    { "insert-buckets", command_insert_buckets },
    { "remove-buckets", command_remove_buckets },
    { "bundle", command_send_bundle },
    { "dump-flows", dump_flows },
    { "dump-groups", dump_groups },
    { "replace-flows", command_replace_flows },
    { "diff-flows", command_diff_flows },
};

static const struct ovs_cmdl_command additions[] = {
    { "check-flows", "file", 1, 1, check_flows, OVS_RO },

    /* Only for ovs-save. */
    { "restart-script", "", 0, 0, ofctl_restart_script, OVS_RO },
    { "save-bridge", "bridge directory", 2, 2, ofctl_save_bridge, OVS_RO },

    { NULL, NULL, 0, 0, NULL, OVS_RO },
};

static void
refuse_dry_run(struct ovs_cmdl_context *ctx)
{
    ovs_fatal(0, "'%s' command does not support --dry-run", ctx->argv[0]);
}

/* No command may ignore --dry-run, and change the switch. */
static void
restrict_to_dry_runs(struct ovs_cmdl_command *commands)
{
    for (struct ovs_cmdl_command *c = commands; c->name; c++) {
        if (c->handler != command_add_flow && c->handler != command_add_flows
            && c->handler != command_mod_flows
            && c->handler != command_del_flows
            && c->handler != command_replace_flows) {
            c->handler = refuse_dry_run;
        }
    }
}

/* Returns a copy of 'commands', which ends with a null name, in which ours
 * take the place of those with the same names, or else follow them.  Call
 * after parsing the options that 'host' holds.  The copy is valid until the
 * next call. */
const struct ovs_cmdl_command *
ofctl_override_commands(const struct ovs_cmdl_command *commands,
                        const struct ofctl_host *host)
{
    static struct ovs_cmdl_command *copy;
    size_t n = 0;

    while (commands[n].name) {
        n++;
    }
    copy = xrealloc(copy, n * sizeof *copy + sizeof additions);
    memcpy(copy, commands, n * sizeof *copy);
    memcpy(&copy[n], additions, sizeof additions);
    ofctl = *host;

    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < ARRAY_SIZE(overrides); j++) {
            if (!strcmp(copy[i].name, overrides[j].name)) {
                copy[i].handler = overrides[j].handler;
            }
        }
    }
    if (ofctl.dry_run) {
        restrict_to_dry_runs(copy);
    }
    return copy;
}
