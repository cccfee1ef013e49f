/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MESSAGE_FILE_H
#define UTILITIES_MESSAGE_FILE_H 1

/* Reads a file of groups or of bundled messages, as flow-file.h reads one of
 * flows. */

#include <stddef.h>

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-protocol.h"

struct ofputil_port_map;
struct ofputil_table_map;
struct ovs_list;

struct message_file {
    struct file_message *messages;
    int *lines;                 /* 'lines[i]' is the line of 'messages[i]'. */
    size_t n;
    enum ofputil_protocol usable_protocols;
};

char *message_file_read_groups(struct message_file *, const char *file_name,
                               const struct ofputil_port_map *,
                               const struct ofputil_table_map *, int command)
    OVS_WARN_UNUSED_RESULT;
char *message_file_read_bundle(struct message_file *, const char *file_name,
                               const struct ofputil_port_map *,
                               const struct ofputil_table_map *)
    OVS_WARN_UNUSED_RESULT;
void message_file_destroy(struct message_file *);

void message_file_take(struct message_file *, size_t index,
                       enum ofputil_protocol, struct ovs_list *msgs);

#endif /* utilities/ofctl/message-file.h */
