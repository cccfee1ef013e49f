/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/dry-run.h"

#include <stdio.h>

#include "util.h"
#include "utilities/ofctl/flow-diff.h"
#include "utilities/ofctl/flow-forecast.h"

static void
dump(struct flow_source *source, struct vconn *vconn,
     enum ofputil_protocol protocol)
{
    flow_source_start_dump(source, vconn, protocol);
    flow_source_finish_dump(source);
}

/* Prints what it takes to get to the flows in 'sources[0]' from those in
 * 'sources[1]', which is a switch. */
void
dry_run_print_changes(const struct flow_source sources[2],
                      const struct ofputil_port_map *port_map)
{
    struct flow_diff diff;

    flow_diff_init(&diff, sources, FLOW_DIFF_REPLACE);
    flow_diff_print(&diff, port_map);
    printf("dry run: %"PRIuSIZE" to add, %"PRIuSIZE" to change, "
           "%"PRIuSIZE" to delete\n", diff.n_only[0],
           diff.n_changes - diff.n_only[0] - diff.n_only[1], diff.n_only[1]);
    flow_diff_destroy(&diff);
}

/* Prints the result of the dry run that the switch has done on 'vconn', which
 * speaks 'protocol'. */
void
dry_run_print_result(struct vconn *vconn, enum ofputil_protocol protocol,
                     const struct ofputil_port_map *port_map)
{
    struct flow_source sources[2];

    dump(&sources[1], vconn, protocol);
    dump(&sources[0], vconn, protocol);
    dry_run_print_changes(sources, port_map);
    flow_source_destroy(&sources[0]);
    flow_source_destroy(&sources[1]);
}

/* Prints what 'flows', sent in protocol 'for_flows', would do to the switch on
 * 'vconn', which speaks 'for_dump'.  Only asks it for a dump. */
void
dry_run_print_forecast(struct vconn *vconn, enum ofputil_protocol for_dump,
                       const struct flow_file *flows,
                       enum ofputil_protocol for_flows,
                       const struct ofputil_port_map *port_map)
{
    struct flow_source sources[2] = { { .flows = *flows } };
    struct flow_file result;

    dump(&sources[1], vconn, for_dump);
    flow_forecast(&result, sources, for_flows);
    sources[0].flows = result;
    dry_run_print_changes(sources, port_map);
    free(result.fms);
    flow_source_destroy(&sources[1]);
}
