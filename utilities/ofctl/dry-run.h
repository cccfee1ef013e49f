/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_DRY_RUN_H
#define UTILITIES_DRY_RUN_H 1

/* The report of "ovs-ofctl --dry-run".  ofproto-batch/intake/dry-run.h tells
 * what goes over the wire. */

#include "utilities/ofctl/flow-source.h"

struct ofputil_port_map;
struct vconn;

void dry_run_print_changes(const struct flow_source[2],
                           const struct ofputil_port_map *);
void dry_run_print_result(struct vconn *, enum ofputil_protocol,
                          const struct ofputil_port_map *);
void dry_run_print_forecast(struct vconn *, enum ofputil_protocol for_dump,
                            const struct flow_file *,
                            enum ofputil_protocol for_flows,
                            const struct ofputil_port_map *);

#endif /* utilities/ofctl/dry-run.h */
