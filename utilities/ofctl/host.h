/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_HOST_H
#define UTILITIES_OFCTL_HOST_H 1

/* What our commands use of ovs-ofctl.c. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/ofp-protocol.h"

struct ofputil_flow_mod;
struct ofputil_flow_stats_request;
struct ovs_cmdl_context;
struct ovs_list;
struct vconn;

/* ovs-ofctl.c's options and static functions, under the names they have
 * there. */
struct ofctl_host {
    bool bundle;
    bool readd;
    bool dry_run;
    bool strict;
    bool may_create;
    bool show_stats;
    size_t n_criteria;
    int verbosity;
    enum ofputil_protocol *allowed_protocols;

    enum ofputil_protocol (*open_vconn)(const char *name, struct vconn **);
    enum ofputil_protocol (*open_vconn_for_flow_mod)(
        const char *name, struct vconn **, enum ofputil_protocol usable);
    enum ofputil_protocol (*set_protocol_for_flow_dump)(
        struct vconn *, enum ofputil_protocol current,
        enum ofputil_protocol usable);
    bool (*try_set_protocol)(struct vconn *, enum ofputil_protocol want,
                             enum ofputil_protocol *current);
    struct vconn *(*prepare_dump_flows)(int argc, char *argv[], bool aggregate,
                                        struct ofputil_flow_stats_request *,
                                        enum ofputil_protocol *);

    bool (*should_show_names)(void);
    const struct ofputil_port_map *(*ports_to_accept)(const char *name);
    const struct ofputil_port_map *(*ports_to_show)(const char *name);
    const struct ofputil_table_map *(*tables_to_accept)(const char *name);
    const struct ofputil_table_map *(*tables_to_show)(const char *name);

    void (*bundle_print_errors)(struct ovs_list *errors,
                                struct ovs_list *requests, const char *name);
    void (*ofctl_parse_flows__)(struct ofputil_flow_mod *, size_t n,
                                enum ofputil_protocol usable);
    void (*ofctl_group_mod)(int argc, char *argv[], uint16_t command);
    void (*ofctl_dump_flows)(struct ovs_cmdl_context *);
};

/* Initializes a "struct ofctl_host" at the end of ovs-ofctl.c. */
#define OFCTL_HOST_INITIALIZER {                                    \
        bundle, readd, dry_run, strict, may_create, show_stats,     \
        n_criteria, verbosity, &allowed_protocols,                  \
        open_vconn, open_vconn_for_flow_mod,                        \
        set_protocol_for_flow_dump, try_set_protocol,               \
        prepare_dump_flows,                                         \
        should_show_names, ports_to_accept, ports_to_show,          \
        tables_to_accept, tables_to_show,                           \
        bundle_print_errors, ofctl_parse_flows__,                   \
        ofctl_group_mod, ofctl_dump_flows,                          \
    }

/* Set by ofctl_override_commands(). */
extern struct ofctl_host ofctl;

#endif /* utilities/ofctl/host.h */
