/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SWITCH_INFO_H
#define UTILITIES_SWITCH_INFO_H 1

/* What a switch has said about itself. */

#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofp-protocol.h"

struct switch_info {
    enum ofp_version version;
    enum ofputil_protocol protocol;
    uint64_t datapath_id;
    int n_tables;
    struct ofputil_port_map ports;
    uint32_t n_entries[OFPTT_ALL]; /* By table, from switch_conn_count(). */
};

void switch_info_init(struct switch_info *);
void switch_info_destroy(struct switch_info *);
void switch_info_reset(struct switch_info *, enum ofp_version);

/* Each of these decodes one kind of message from the switch. */
enum ofperr switch_info_take_features(struct switch_info *, struct ofpbuf *);
enum ofperr switch_info_take_ports(struct switch_info *, struct ofpbuf *);
enum ofperr switch_info_take_tables(struct switch_info *, struct ofpbuf *);
enum ofperr switch_info_take_port_status(struct switch_info *,
                                         const struct ofp_header *);

#endif /* utilities/controller/switch-info.h */
