/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/commands.h"

#include <sys/stat.h>

#include "command-line.h"
#include "ofp-version-opt.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/ofp-print.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/check/check-flows.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/flow-warnings.h"
#include "utilities/common/misread-actions.h"
#include "utilities/common/text-file.h"
#include "utilities/ofctl/dry-run.h"
#include "utilities/ofctl/flow-diff.h"
#include "utilities/ofctl/flow-encoding.h"
#include "utilities/ofctl/flow-listing.h"
#include "utilities/ofctl/flow-source.h"
#include "utilities/ofctl/flow-stream.h"
#include "utilities/ofctl/group-listing.h"
#include "utilities/ofctl/message-file.h"
#include "utilities/restart/save-bridge.h"

/* From this many "-m" options on, the Flow-Mods are printed in hex. */
#define HEX_VERBOSITY 5

static struct ofctl_host host;

static void
exit_on_error(const char *error)
{
    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

/* Reports and destroys 'findings'.  Exits if they are to be errors. */
static void
warn_about(struct flow_findings *findings, const char *file_name)
{
    exit_on_error(flow_warnings_report(findings, file_name));
    flow_findings_destroy(findings);
}

static void
warn_of_losses(const struct flow_file *flows, enum ofputil_protocol protocol,
               const char *file_name)
{
    struct flow_findings findings = { .n = 0 };

    flow_encoding_check(flows, protocol, &findings);
    warn_about(&findings, file_name);
}

/* Connects to switch 'name' with one of the 'usable' protocols, and returns
 * that protocol. */
static enum ofputil_protocol
open_for_stream(const char *name, struct vconn **vconn,
                enum ofputil_protocol usable)
{
    return host.open_vconn_for_flow_mod(
        name, vconn, host.bundle ? usable & OFPUTIL_P_OF13_UP : usable);
}

/* Finishes and destroys 'stream'.  If any message failed, prints the error and
 * exits. */
static void
finish_stream(struct flow_stream *stream, const char *vconn_name)
{
    int retval = flow_stream_finish(stream);
    bool failed = (retval || stream->blame.length
                   || !ovs_list_is_empty(&stream->errors));

    if (host.bundle) {
        host.bundle_print_errors(&stream->errors, &stream->requests,
                                 vconn_name);
        ovs_list_init(&stream->errors);     /* That freed them. */
    } else if (!ovs_list_is_empty(&stream->errors)) {
        struct ofpbuf *reply = ofpbuf_from_list(stream->errors.next);

        ofp_print(stderr, reply->data, reply->size,
                  host.ports_to_show(vconn_name),
                  host.tables_to_show(vconn_name), host.verbosity + 2);
    }
    if (retval) {
        ovs_error(retval, "talking to %s", vconn_name);
    }
    fputs(ds_cstr(&stream->blame), stderr);
    flow_stream_destroy(stream);

    if (failed) {
        exit(EXIT_FAILURE);
    }
}

/* Like finish_stream() for a dry run, of 'flows' in 'protocol' or, if
 * 'sources' is nonnull, of replacing the switch's flows by the file's.  Prints
 * what would change. */
static void
finish_dry_run(struct flow_stream *stream, struct vconn *vconn,
               enum ofputil_protocol protocol, const struct flow_file *flows,
               const struct flow_source *sources)
{
    const char *name = vconn_get_name(vconn);
    int retval = flow_stream_finish(stream);
    if (retval) {
        ovs_fatal(retval, "talking to %s", name);
    }

    const struct ofputil_port_map *port_map = host.ports_to_show(name);
    enum ofputil_protocol for_dump = host.set_protocol_for_flow_dump(
        vconn, protocol, OFPUTIL_P_ANY);

    if (!stream->unchecked) {
        dry_run_print_result(vconn, for_dump, port_map);
    } else if (sources) {
        dry_run_print_changes(sources, port_map);
    } else {
        dry_run_print_forecast(vconn, for_dump, flows, protocol, port_map);
    }

    fflush(stdout);
    fputs(ds_cstr(&stream->blame), stderr);
    if (stream->unchecked) {
        ovs_error(0, "this switch cannot do a dry run, so acceptance was not "
                  "checked");
    }

    bool failed = stream->blame.length > 0;
    flow_stream_destroy(stream);
    if (failed) {
        exit(EXIT_FAILURE);
    }
}

static enum stop_on_error_scope
scope_for_flows(void)
{
    return host.dry_run ? STOP_DRY_RUN : STOP_FLOW_MODS;
}

/* add-flow, add-flows, mod-flows, del-flows and parse-flows. */

static void
put_hex_if_wanted(struct ds *hex, const struct ofpbuf *request)
{
    if (host.bundle || host.verbosity < HEX_VERBOSITY) {
        return;
    } else if (host.verbosity == HEX_VERBOSITY) {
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
    enum ofputil_protocol protocol = open_for_stream(
        name, &vconn,
        (file_name ? flow_encoding_protocols(flows, *host.allowed_protocols)
         : usable));

    warn_of_losses(flows, protocol, file_name);
    flow_stream_init(&stream, vconn, file_name, flows->n, host.bundle,
                     scope_for_flows());
    for (size_t i = 0; i < flows->n; i++) {
        struct ofpbuf *request = flow_encode(&flows->fms[i], protocol,
                                             !(usable & protocol));

        put_hex_if_wanted(&hex, request);
        if (!flow_stream_send(&stream, request,
                              flows->lines ? flows->lines[i] : 0)) {
            break;
        }
    }
    if (host.dry_run) {
        finish_dry_run(&stream, vconn, protocol, flows, NULL);
        destroy(flows);
    } else {
        destroy(flows);         /* While the switch catches up. */
        finish_stream(&stream, vconn_get_name(vconn));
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
        &file, file_name, host.ports_to_accept(name),
        host.tables_to_accept(name),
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
        &fm, text, host.ports_to_accept(name), host.tables_to_accept(name),
        command, &one.usable_protocols));
    send_flows(name, &one, NULL, destroy_argument);
}

static void
add_flow(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, OFPFC_ADD);
}

static void
add_flows(struct ovs_cmdl_context *ctx)
{
    send_file(ctx->argv[1], ctx->argv[2], OFPFC_ADD);
}

static void
mod_flows(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, host.strict ? OFPFC_MODIFY_STRICT : OFPFC_MODIFY);
}

static void
del_flows(struct ovs_cmdl_context *ctx)
{
    send_argument(ctx, host.strict ? OFPFC_DELETE_STRICT : OFPFC_DELETE);
}

static void
parse_flows(struct ovs_cmdl_context *ctx)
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
    host.ofctl_parse_flows__(fms, file.n, file.usable_protocols);
    free(fms);
    flow_file_destroy(&file);
}

/* Files of groups and of bundled messages. */

/* Sends 'file', which was read from 'file_name', to switch 'name', and
 * destroys it. */
static void
send_messages(const char *name, struct message_file *file,
              const char *file_name)
{
    struct flow_stream stream;
    struct vconn *vconn;
    bool go_on = true;

    enum ofputil_protocol protocol = open_for_stream(name, &vconn,
                                                     file->usable_protocols);

    flow_stream_init(&stream, vconn, file_name, file->n, host.bundle,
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
    finish_stream(&stream, vconn_get_name(vconn));
    vconn_close(vconn);
}

/* 'command' is as for parse_ofp_group_mod_str(). */
static void
send_group_file(const struct ovs_cmdl_context *ctx, int command)
{
    const char *name = ctx->argv[1];
    struct message_file file;

    exit_on_error(message_file_read_groups(
        &file, ctx->argv[2], host.ports_to_accept(name),
        host.tables_to_accept(name),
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
                                          host.ports_to_accept(name),
                                          host.tables_to_accept(name),
                                          &usable));
    ofputil_uninit_group_mod(&gm);
    misread_actions(text, &findings, 0);
    warn_about(&findings, NULL);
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
        host.ofctl_group_mod(ctx->argc, ctx->argv, command);
    }
}

static void
add_group(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC11_ADD);
}

static void
add_groups(struct ovs_cmdl_context *ctx)
{
    send_group_file(ctx, OFPGC11_ADD);
}

static void
mod_group(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, (host.may_create ? OFPGC11_ADD_OR_MOD
                              : OFPGC11_MODIFY));
}

static void
del_groups(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC11_DELETE);
}

static void
insert_buckets(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC15_INSERT_BUCKET);
}

static void
remove_buckets(struct ovs_cmdl_context *ctx)
{
    send_group_argument(ctx, OFPGC15_REMOVE_BUCKET);
}

static void
send_bundle(struct ovs_cmdl_context *ctx)
{
    uint32_t versions = ofputil_protocols_to_version_bitmap(OFPUTIL_P_OF13_UP);
    const char *name = ctx->argv[1];
    const struct ofputil_port_map *port_map = host.ports_to_accept(name);
    const struct ofputil_table_map *table_map = host.tables_to_accept(name);
    struct message_file file;

    /* Use OpenFlow 1.4 if no version that has bundles is allowed.  That cannot
     * be changed once the parser has started threads. */
    if (!(get_allowed_ofp_versions() & versions)) {
        add_allowed_ofp_versions(1u << OFP14_VERSION);
        mask_allowed_ofp_versions(versions);
        *host.allowed_protocols = ofputil_protocols_from_version_bitmap(
            get_allowed_ofp_versions());
    }
    host.bundle = true;

    exit_on_error(message_file_read_bundle(&file, ctx->argv[2], port_map,
                                           table_map));
    send_messages(name, &file, ctx->argv[2]);
}

/* dump-flows and dump-groups. */

static void
dump_flows(struct ovs_cmdl_context *ctx)
{
    if (host.n_criteria || host.should_show_names() || !host.show_stats) {
        /* These print nothing until they have all of the flows. */
        host.ofctl_dump_flows(ctx);
        return;
    }

    struct ofputil_flow_stats_request fsr;
    enum ofputil_protocol protocol;
    struct vconn *vconn = host.prepare_dump_flows(ctx->argc, ctx->argv, false,
                                                  &fsr, &protocol);

    flow_listing_print(vconn,
                       ofputil_encode_flow_stats_request(&fsr, protocol),
                       host.verbosity + 1);
    vconn_close(vconn);
}

static void
dump_groups(struct ovs_cmdl_context *ctx)
{
    struct vconn *vconn;
    uint32_t id;

    host.open_vconn(ctx->argv[1], &vconn);
    if (ctx->argc < 3 || !ofputil_group_from_string(ctx->argv[2], &id)) {
        id = OFPG_ALL;
    }

    struct ofpbuf *request
        = ofputil_encode_group_desc_request(vconn_get_version(vconn), id);
    const char *name = vconn_get_name(vconn);

    group_listing_print(vconn, request, host.ports_to_show(name),
                        host.tables_to_show(name), host.verbosity + 1);
    vconn_close(vconn);
}

/* replace-flows and diff-flows. */

/* Starts to read the flows in switch 'name' into 'source'. */
static struct vconn *
start_dump(const char *name, struct flow_source *source)
{
    struct vconn *vconn;
    enum ofputil_protocol protocol = host.open_vconn(name, &vconn);

    protocol = host.set_protocol_for_flow_dump(vconn, protocol, OFPUTIL_P_ANY);
    flow_source_start_dump(source, vconn, protocol);
    return vconn;
}

/* Reads the flows in 'file_name' into 'file', and those in switch 'name',
 * whose port and table names the file may use, into 'sw'.  Returns the
 * connection to the switch. */
static struct vconn *
read_file_and_switch(const char *file_name, struct flow_source *file,
                     const char *name, struct flow_source *sw)
{
    const struct ofputil_port_map *port_map = host.ports_to_accept(name);
    const struct ofputil_table_map *table_map = host.tables_to_accept(name);
    struct text_file text;

    /* A slow pipe must not leave us with an old dump. */
    text_file_open(&text, file_name);

    struct vconn *vconn = start_dump(name, sw);
    char *error = flow_source_parse(file, &text, port_map, table_map);
    flow_source_finish_dump(sw);
    exit_on_error(error);
    return vconn;
}

static void
replace_flows(struct ovs_cmdl_context *ctx)
{
    struct flow_source sources[2];
    struct flow_source *file = &sources[0], *sw = &sources[1];
    struct vconn *vconn = read_file_and_switch(ctx->argv[2], file,
                                               ctx->argv[1], sw);
    enum ofputil_protocol protocol = host.set_protocol_for_flow_dump(
        vconn, sw->protocol,
        flow_encoding_protocols(&file->flows, *host.allowed_protocols));

    /* Without a table ID, a deletion applies to every table. */
    enum ofputil_protocol with_tid = ofputil_protocol_set_tid(protocol, true);
    if (sw->has_other_tables && with_tid & *host.allowed_protocols) {
        host.try_set_protocol(vconn, with_tid, &protocol);
    }

    struct flow_stream stream;
    struct flow_diff diff;

    warn_of_losses(&file->flows, protocol, ctx->argv[2]);
    flow_diff_init(&diff, sources,
                   host.readd ? FLOW_DIFF_READD : FLOW_DIFF_REPLACE);
    flow_stream_init(&stream, vconn, ctx->argv[2], diff.n_changes,
                     host.bundle, scope_for_flows());
    flow_diff_send(&diff, &stream, protocol);
    if (host.dry_run) {
        finish_dry_run(&stream, vconn, protocol, NULL, sources);
    } else {
        finish_stream(&stream, vconn_get_name(vconn));
    }
    vconn_close(vconn);

    flow_diff_destroy(&diff);
    flow_source_destroy(file);
    flow_source_destroy(sw);
}

/* Tells a file's name from a switch's, as ovs-ofctl(8) says. */
static bool
is_file(const char *name)
{
    struct stat s;

    return (name[0] == '/' || name[0] == '.'
            || (!strchr(name, ':') && !stat(name, &s)));
}

static void
read_source(const char *name, struct flow_source *source)
{
    if (is_file(name)) {
        struct text_file text;

        text_file_open(&text, name);
        exit_on_error(flow_source_parse(source, &text, NULL, NULL));
    } else {
        struct vconn *vconn = start_dump(name, source);

        flow_source_finish_dump(source);
        vconn_close(vconn);
    }
}

static void
diff_flows(struct ovs_cmdl_context *ctx)
{
    char **names = &ctx->argv[1];
    struct flow_source sources[2];
    struct flow_diff diff;

    /* The first source that is a switch, if there is one. */
    int sw = is_file(names[0]) ? 1 : 0;

    if (is_file(names[0]) != is_file(names[1])) {
        vconn_close(read_file_and_switch(names[!sw], &sources[!sw],
                                         names[sw], &sources[sw]));
    } else {
        read_source(names[0], &sources[0]);
        read_source(names[1], &sources[1]);
    }

    flow_diff_init(&diff, sources, FLOW_DIFF_SHOW);
    flow_diff_print(&diff, (sources[sw].protocol
                            ? host.ports_to_show(names[sw]) : NULL));
    bool differ = diff.n_changes > 0;

    for (int i = 0; i < 2; i++) {
        if (sources[i].n_oversize) {
            fflush(stdout);
            ovs_fatal(0, "%s: cannot compare the actions of %"PRIuSIZE" "
                      "flow(s), which are too large for the switch to list",
                      names[i], sources[i].n_oversize);
        }
    }

    flow_diff_destroy(&diff);
    flow_source_destroy(&sources[0]);
    flow_source_destroy(&sources[1]);

    if (differ) {
        exit(2);
    }
}

/* check-flows. */

static void
check_flows(struct ovs_cmdl_context *ctx)
{
    if (!check_flows_run(ctx->argv[1], *host.allowed_protocols)) {
        exit(2);
    }
}

/* The table of commands. */

static const struct {
    const char *name;
    void (*handler)(struct ovs_cmdl_context *);
} overrides[] = {
    { "add-flow", add_flow },
    { "add-flows", add_flows },
    { "mod-flows", mod_flows },
    { "del-flows", del_flows },
    { "parse-flows", parse_flows },
    { "add-group", add_group },
    { "add-groups", add_groups },
    { "mod-group", mod_group },
    { "del-groups", del_groups },
    { "insert-buckets", insert_buckets },
    { "remove-buckets", remove_buckets },
    { "bundle", send_bundle },
    { "dump-flows", dump_flows },
    { "dump-groups", dump_groups },
    { "replace-flows", replace_flows },
    { "diff-flows", diff_flows },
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
        if (c->handler != add_flow && c->handler != add_flows
            && c->handler != mod_flows && c->handler != del_flows
            && c->handler != replace_flows) {
            c->handler = refuse_dry_run;
        }
    }
}

/* Returns a copy of 'commands', which ends with a null name, in which ours
 * take the place of those with the same names, or else follow them.  Call
 * after parsing the options that 'host_' holds.  The copy is valid until the
 * next call. */
const struct ovs_cmdl_command *
ofctl_override_commands(const struct ovs_cmdl_command *commands,
                        const struct ofctl_host *host_)
{
    static struct ovs_cmdl_command *copy;
    size_t n = 0;

    while (commands[n].name) {
        n++;
    }
    copy = xrealloc(copy, n * sizeof *copy + sizeof additions);
    memcpy(copy, commands, n * sizeof *copy);
    memcpy(&copy[n], additions, sizeof additions);
    host = *host_;

    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < ARRAY_SIZE(overrides); j++) {
            if (!strcmp(copy[i].name, overrides[j].name)) {
                copy[i].handler = overrides[j].handler;
            }
        }
    }
    if (host.dry_run) {
        restrict_to_dry_runs(copy);
    }
    return copy;
}
