/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MESSAGE_FILE_H
#define UTILITIES_MESSAGE_FILE_H 1

/* Stand-ins for parse_ofp_group_mod_file() and parse_ofp_bundle_file() that
 * are as tolerant as the flow-file reader. */

#include <stddef.h>

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-protocol.h"

struct ofputil_bundle_msg;
struct ofputil_group_mod;
struct ofputil_port_map;
struct ofputil_table_map;

char *group_file_read(const char *file_name, const struct ofputil_port_map *,
                      const struct ofputil_table_map *, int command,
                      struct ofputil_group_mod **, size_t *n,
                      enum ofputil_protocol *usable)
    OVS_WARN_UNUSED_RESULT;
char *bundle_file_read(const char *file_name, const struct ofputil_port_map *,
                       const struct ofputil_table_map *,
                       struct ofputil_bundle_msg **, size_t *n,
                       enum ofputil_protocol *usable)
    OVS_WARN_UNUSED_RESULT;

#endif /* utilities/ofctl/message-file.h */
