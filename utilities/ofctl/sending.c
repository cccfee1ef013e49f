/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/sending.h"

#include "openvswitch/ofp-print.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/flow-warnings.h"
#include "utilities/ofctl/dry-run.h"
#include "utilities/ofctl/flow-encoding.h"
#include "utilities/ofctl/host.h"

/* Prints 'error' and exits, unless it is null. */
void
exit_on_error(const char *error)
{
    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

/* Reports and destroys 'findings'.  Exits if they are to be errors. */
void
sending_warn(struct flow_findings *findings, const char *file_name)
{
    exit_on_error(flow_warnings_report(findings, file_name));
    flow_findings_destroy(findings);
}

/* Like sending_warn(), for what 'protocol' cannot say of 'flows'. */
void
sending_warn_of_losses(const struct flow_file *flows,
                       enum ofputil_protocol protocol, const char *file_name)
{
    struct flow_findings findings = { .n = 0 };

    flow_encoding_check(flows, protocol, &findings);
    sending_warn(&findings, file_name);
}

/* Connects to switch 'name' with one of the 'usable' protocols, and returns
 * that protocol. */
enum ofputil_protocol
sending_open(const char *name, struct vconn **vconn,
             enum ofputil_protocol usable)
{
    return ofctl.open_vconn_for_flow_mod(
        name, vconn, ofctl.bundle ? usable & OFPUTIL_P_OF13_UP : usable);
}

/* Finishes and destroys 'stream'.  If any message failed, prints the error and
 * exits. */
void
sending_finish(struct flow_stream *stream, const char *vconn_name)
{
    int retval = flow_stream_finish(stream);
    bool failed = (retval || stream->blame.length
                   || !ovs_list_is_empty(&stream->errors));

    if (ofctl.bundle) {
        ofctl.bundle_print_errors(&stream->errors, &stream->requests,
                                  vconn_name);
        ovs_list_init(&stream->errors);     /* That freed them. */
    } else if (!ovs_list_is_empty(&stream->errors)) {
        struct ofpbuf *reply = ofpbuf_from_list(stream->errors.next);

        ofp_print(stderr, reply->data, reply->size,
                  ofctl.ports_to_show(vconn_name),
                  ofctl.tables_to_show(vconn_name), ofctl.verbosity + 2);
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

/* Like sending_finish() for a dry run, of 'flows' in 'protocol' or, if
 * 'sources' is nonnull, of replacing the switch's flows by the file's.  Prints
 * what would change. */
void
sending_finish_dry_run(struct flow_stream *stream, struct vconn *vconn,
                       enum ofputil_protocol protocol,
                       const struct flow_file *flows,
                       const struct flow_source *sources)
{
    const char *name = vconn_get_name(vconn);
    int retval = flow_stream_finish(stream);
    if (retval) {
        ovs_fatal(retval, "talking to %s", name);
    }

    const struct ofputil_port_map *port_map = ofctl.ports_to_show(name);
    enum ofputil_protocol for_dump = ofctl.set_protocol_for_flow_dump(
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

/* Returns the scope for a stream of Flow-Mods, given the options. */
enum stop_on_error_scope
sending_scope_for_flows(void)
{
    return ofctl.dry_run ? STOP_DRY_RUN : STOP_FLOW_MODS;
}
