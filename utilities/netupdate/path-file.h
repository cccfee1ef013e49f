/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_PATH_FILE_H
#define NETUPDATE_PATH_FILE_H 1

/* Reads path files:
 *
 *     switch s4 tcp:192.0.2.4:6653
 *     link s1:2 s2:1
 *     path app=vod hops=1:s1:2,1:s2:2,1:s4:3 udp,nw_dst=10.0.0.7
 *
 * Nothing here contacts a switch or exits.  The functions return NULL, or a
 * message for the caller to free. */

#include "openvswitch/compiler.h"
#include "utilities/netupdate/path.h"

struct link_line {
    struct ovs_list list_node;
    struct port ends[2];        /* OFPP_NONE while known only by name. */
    char *port_names[2];        /* NULL if given by number. */
    bool is_removal;            /* "unlink". */
    int line;
};

struct path_file {
    const char *name;
    struct ovs_list paths;      /* Contains "struct path"s, in order. */
    struct ovs_list links;      /* Contains "struct link_line"s, in order. */
};

void path_file_init(struct path_file *, const char *name);
char *path_file_read(struct path_file *, const char *name, struct nodes *)
    OVS_WARN_UNUSED_RESULT;
void path_file_destroy(struct path_file *);

char *path_parse(const char *app, const char *hops, const char *match,
                 struct nodes *, struct path **) OVS_WARN_UNUSED_RESULT;
char *path_parse_hops(struct path *, const char *, struct nodes *)
    OVS_WARN_UNUSED_RESULT;
char *port_parse(const char *, ofp_port_t *, char **name)
    OVS_WARN_UNUSED_RESULT;
char *name_check(const char *kind, const char *name) OVS_WARN_UNUSED_RESULT;

#endif /* utilities/netupdate/path-file.h */
