/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/diff-commands.h"

#include <sys/stat.h>

#include "command-line.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/common/text-file.h"
#include "utilities/ofctl/flow-diff.h"
#include "utilities/ofctl/flow-encoding.h"
#include "utilities/ofctl/flow-source.h"
#include "utilities/ofctl/host.h"
#include "utilities/ofctl/sending.h"

/* Starts to read the flows in switch 'name' into 'source'. */
static struct vconn *
start_dump(const char *name, struct flow_source *source)
{
    struct vconn *vconn;
    enum ofputil_protocol protocol = ofctl.open_vconn(name, &vconn);

    protocol = ofctl.set_protocol_for_flow_dump(vconn, protocol,
                                                OFPUTIL_P_ANY);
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
    const struct ofputil_port_map *port_map = ofctl.ports_to_accept(name);
    const struct ofputil_table_map *table_map = ofctl.tables_to_accept(name);
    struct text_file text;

    /* A slow pipe must not leave us with an old dump. */
    text_file_open(&text, file_name);

    struct vconn *vconn = start_dump(name, sw);
    char *error = flow_source_parse(file, &text, port_map, table_map);
    flow_source_finish_dump(sw);
    exit_on_error(error);
    return vconn;
}

void
command_replace_flows(struct ovs_cmdl_context *ctx)
{
    struct flow_source sources[2];
    struct flow_source *file = &sources[0], *sw = &sources[1];
    struct vconn *vconn = read_file_and_switch(ctx->argv[2], file,
                                               ctx->argv[1], sw);
    enum ofputil_protocol protocol = ofctl.set_protocol_for_flow_dump(
        vconn, sw->protocol,
        flow_encoding_protocols(&file->flows, *ofctl.allowed_protocols));

    /* Without a table ID, a deletion applies to every table. */
    enum ofputil_protocol with_tid = ofputil_protocol_set_tid(protocol, true);
    if (sw->has_other_tables && with_tid & *ofctl.allowed_protocols) {
        ofctl.try_set_protocol(vconn, with_tid, &protocol);
    }

    struct flow_stream stream;
    struct flow_diff diff;

    sending_warn_of_losses(&file->flows, protocol, ctx->argv[2]);
    flow_diff_init(&diff, sources,
                   ofctl.readd ? FLOW_DIFF_READD : FLOW_DIFF_REPLACE);
    flow_stream_init(&stream, vconn, ctx->argv[2], diff.n_changes,
                     ofctl.bundle, sending_scope_for_flows());
    flow_diff_send(&diff, &stream, protocol);
    if (ofctl.dry_run) {
        sending_finish_dry_run(&stream, vconn, protocol, NULL, sources);
    } else {
        sending_finish(&stream, vconn_get_name(vconn));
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

void
command_diff_flows(struct ovs_cmdl_context *ctx)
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
                            ? ofctl.ports_to_show(names[sw]) : NULL));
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
