/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_FILE_H
#define UTILITIES_FLOW_FILE_H 1

/* Reads a file of flows in ovs-ofctl's syntax.
 *
 * This accepts what parse_ofp_flow_mod_file() does, and also files as people
 * save and type them (see flow-lines.h).  It remembers the line of each flow
 * and parses a large file on several cores. */

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-protocol.h"

struct flow_findings;
struct ofputil_port_map;
struct ofputil_table_map;
struct text_file;

/* As for "ovs-ofctl add-flows": each line may start with a command. */
#define FLOW_FILE_ANY_COMMAND (-2)

struct flow_file {
    struct ofputil_flow_mod *fms; /* Their actions are from slab_alloc(). */
    int *lines;                 /* 'lines[i]' is the line of 'fms[i]'. */
    bool *marks;                /* From a 'take_mark' function, or NULL. */
    size_t n;
    enum ofputil_protocol usable_protocols;
};

char *flow_file_read(struct flow_file *, const char *file_name,
                     const struct ofputil_port_map *,
                     const struct ofputil_table_map *, int command)
    OVS_WARN_UNUSED_RESULT;
char *flow_file_read_limited(struct flow_file *, const char *file_name,
                             const struct ofputil_port_map *,
                             const struct ofputil_table_map *, int command,
                             size_t max_flows, bool (*take_mark)(char *line))
    OVS_WARN_UNUSED_RESULT;
char *flow_file_parse(struct flow_file *, struct text_file *,
                      const struct ofputil_port_map *,
                      const struct ofputil_table_map *)
    OVS_WARN_UNUSED_RESULT;
char *flow_file_check(struct flow_file *, struct text_file *,
                      const struct ofputil_port_map *,
                      const struct ofputil_table_map *, int command,
                      struct flow_findings *)
    OVS_WARN_UNUSED_RESULT;
void flow_file_destroy(struct flow_file *);

char *flow_file_parse_argument(struct ofputil_flow_mod *, const char *text,
                               const struct ofputil_port_map *,
                               const struct ofputil_table_map *, int command,
                               enum ofputil_protocol *usable)
    OVS_WARN_UNUSED_RESULT;
char *flow_file_parse_line(struct ofputil_flow_mod *, const char *text,
                           const struct ofputil_port_map *, int command)
    OVS_WARN_UNUSED_RESULT;

#endif /* utilities/common/flow-file.h */
