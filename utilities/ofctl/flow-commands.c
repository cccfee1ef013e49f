/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-commands.h"

#include "command-line.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/ofctl/flow-encoding.h"
#include "utilities/ofctl/host.h"
#include "utilities/ofctl/sending.h"

/* From this many "-m" options on, the Flow-Mods are printed in hex. */
#define HEX_VERBOSITY 5

static void
put_hex_if_wanted(struct ds *hex, const struct ofpbuf *request)
{
    if (ofctl.bundle || ofctl.verbosity < HEX_VERBOSITY) {
        return;
    } else if (ofctl.verbosity == HEX_VERBOSITY) {
        ds_put_hex_dump(hex, request->data, request->size, 0, true);
    } else {
        ds_put_hex(hex, request->data, request->size);
        ds_put_char(hex, '\n');
    }
}

/* Sends 'flows' to switch 'name', and calls 'destroy' on them.  'file_name' is
 * null, and so are their lines, if they come from the command line. */
static void
send_flows(const char *name, struct flow_file *flows, const char *file_name,
           void (*destroy)(struct flow_file *))
{
    struct ds hex = DS_EMPTY_INITIALIZER;
    struct flow_stream stream;
    struct vconn *vconn;

    enum ofputil_protocol usable = flows->usable_protocols;
    enum ofputil_protocol protocol = sending_open(
        name, &vconn,
        (file_name ? flow_encoding_protocols(flows, *ofctl.allowed_protocols)
         : usable));

    sending_warn_of_losses(flows, protocol, file_name);
    flow_stream_init(&stream, vconn, file_name, flows->n, ofctl.bundle,
                     sending_scope_for_flows());
    for (size_t i = 0; i < flows->n; i++) {
        struct ofpbuf *request = flow_encode(&flows->fms[i], protocol,
                                             !(usable & protocol));

        put_hex_if_wanted(&hex, request);
        if (!flow_stream_send(&stream, request,
                              flows->lines ? flows->lines[i] : 0)) {
            break;
        }
    }
    if (ofctl.dry_run) {
        sending_finish_dry_run(&stream, vconn, protocol, flows, NULL);
        destroy(flows);
    } else {
        destroy(flows);         /* While the switch catches up. */
        sending_finish(&stream, vconn_get_name(vconn));
    }
    vconn_close(vconn);

    fputs(ds_cstr(&hex), stdout);
    ds_destroy(&hex);
}

static void
send_file(const char *name, const char *file_name, int command)
{
    struct flow_file file;

    exit_on_error(flow_file_read(
        &file, file_name, ofctl.ports_to_accept(name),
        ofctl.tables_to_accept(name),
        command == OFPFC_ADD ? FLOW_FILE_ANY_COMMAND : command));
    send_flows(name, &file, file_name, flow_file_destroy);
}

static void
destroy_argument(struct flow_file *one)
{
    free(one->fms->ofpacts);
    minimatch_destroy(&one->fms->match);
}

/* For a command whose arguments are a switch, and then a flow, "-" for the
 * flows on stdin, or nothing for all flows. */
static void
send_argument(const struct ovs_cmdl_context *ctx, int command)
{
    const char *name = ctx->argv[1];
    const char *text = ctx->argc > 2 ? ctx->argv[2] : "";

    if (!strcmp(text, "-")) {
        send_file(name, text, command);
        return;
    }

    struct ofputil_flow_mod fm;
    struct flow_file one = { .fms = &fm, .n = 1 };

    exit_on_error(flow_file_parse_argument(
        &fm, text, ofctl.ports_to_accept(name), ofctl.tables_to_accept(name),
        command, &one.usable_protocols));
    send_flows(name, &one, NULL, destroy_argument);
}

void
command_add_flow(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, OFPFC_ADD);
}

void
command_add_flows(struct ovs_cmdl_context *ctx)
{
    send_file(ctx->argv[1], ctx->argv[2], OFPFC_ADD);
}

void
command_mod_flows(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, ofctl.strict ? OFPFC_MODIFY_STRICT : OFPFC_MODIFY);
}

void
command_del_flows(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, ofctl.strict ? OFPFC_DELETE_STRICT : OFPFC_DELETE);
}

void
command_parse_flows(struct ovs_cmdl_context *ctx)
{
    struct flow_file file;

    exit_on_error(flow_file_read(&file, ctx->argv[1], NULL, NULL, OFPFC_ADD));

    /* The host frees what it prints, and with free(). */
    struct ofputil_flow_mod *fms = xmalloc(file.n * sizeof *fms);
    for (size_t i = 0; i < file.n; i++) {
        fms[i] = file.fms[i];
        fms[i].ofpacts = xmemdup(fms[i].ofpacts, fms[i].ofpacts_len);
        minimatch_clone(&fms[i].match, &file.fms[i].match);
    }
    ofctl.ofctl_parse_flows__(fms, file.n, file.usable_protocols);
    free(fms);
    flow_file_destroy(&file);
}
