/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/group-commands.h"

#include "command-line.h"
#include "ofp-version-opt.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/misread-actions.h"
#include "utilities/ofctl/host.h"
#include "utilities/ofctl/message-file.h"
#include "utilities/ofctl/sending.h"

/* Sends 'file', which was read from 'file_name', to switch 'name', and
 * destroys it. */
static void
send_messages(const char *name, struct message_file *file,
              const char *file_name)
{
    struct flow_stream stream;
    struct vconn *vconn;
    bool go_on = true;

    enum ofputil_protocol protocol = sending_open(name, &vconn,
                                                  file->usable_protocols);

    flow_stream_init(&stream, vconn, file_name, file->n, ofctl.bundle,
                     STOP_GROUP_MODS);
    for (size_t i = 0; i < file->n && go_on; i++) {
        struct ovs_list parts;
        struct ofpbuf *part;

        message_file_take(file, i, protocol, &parts);
        LIST_FOR_EACH_POP (part, list_node, &parts) {
            go_on = flow_stream_send(&stream, part, file->lines[i]);
        }
    }
    message_file_destroy(file);
    sending_finish(&stream, vconn_get_name(vconn));
    vconn_close(vconn);
}

/* 'command' is as for parse_ofp_group_mod_str(). */
static void
send_group_file(const struct ovs_cmdl_context *ctx, int command)
{
    const char *name = ctx->argv[1];
    struct message_file file;

    exit_on_error(message_file_read_groups(
        &file, ctx->argv[2], ofctl.ports_to_accept(name),
        ofctl.tables_to_accept(name),
        command == OFPGC11_ADD ? FLOW_FILE_ANY_COMMAND : command));
    send_messages(name, &file, ctx->argv[2]);
}

static void
warn_about_group(const char *name, const char *text, uint16_t command)
{
    struct flow_findings findings = { .n = 0 };
    enum ofputil_protocol usable;
    struct ofputil_group_mod gm;

    exit_on_error(parse_ofp_group_mod_str(&gm, command, text,
                                          ofctl.ports_to_accept(name),
                                          ofctl.tables_to_accept(name),
                                          &usable));
    ofputil_uninit_group_mod(&gm);
    misread_actions(text, &findings, 0);
    sending_warn(&findings, NULL);
}

/* For a command whose arguments are a switch, and then a group, "-" for the
 * groups on stdin, or nothing for all groups. */
static void
send_group_argument(struct ovs_cmdl_context *ctx, uint16_t command)
{
    if (ctx->argc > 2 && !strcmp(ctx->argv[2], "-")) {
        send_group_file(ctx, command);
    } else {
        if (ctx->argc > 2) {
            warn_about_group(ctx->argv[1], ctx->argv[2], command);
        }
        ofctl.ofctl_group_mod(ctx->argc, ctx->argv, command);
    }
}

void
command_add_group(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC11_ADD);
}

void
command_add_groups(struct ovs_cmdl_context *ctx)
{
    send_group_file(ctx, OFPGC11_ADD);
}

void
command_mod_group(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, (ofctl.may_create ? OFPGC11_ADD_OR_MOD
                              : OFPGC11_MODIFY));
}

void
command_del_groups(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC11_DELETE);
}

void
command_insert_buckets(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC15_INSERT_BUCKET);
}

void
command_remove_buckets(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC15_REMOVE_BUCKET);
}

void
command_send_bundle(struct ovs_cmdl_context *ctx)
{
    uint32_t versions = ofputil_protocols_to_version_bitmap(OFPUTIL_P_OF13_UP);
    const char *name = ctx->argv[1];
    const struct ofputil_port_map *port_map = ofctl.ports_to_accept(name);
    const struct ofputil_table_map *table_map = ofctl.tables_to_accept(name);
    struct message_file file;

    /* Use OpenFlow 1.4 if no version that has bundles is allowed.  That cannot
     * be changed once the parser has started threads. */
    if (!(get_allowed_ofp_versions() & versions)) {
        add_allowed_ofp_versions(1u << OFP14_VERSION);
        mask_allowed_ofp_versions(versions);
        *ofctl.allowed_protocols = ofputil_protocols_from_version_bitmap(
            get_allowed_ofp_versions());
    }
    ofctl.bundle = true;

    exit_on_error(message_file_read_bundle(&file, ctx->argv[2], port_map,
                                           table_map));
    send_messages(name, &file, ctx->argv[2]);
}
