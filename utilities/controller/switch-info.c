/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/switch-info.h"

#include "flow.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-switch.h"
#include "openvswitch/ofp-table.h"
#include "util.h"

void
switch_info_init(struct switch_info *info)
{
    memset(info, 0, sizeof *info);
    ofputil_port_map_init(&info->ports);
}

void
switch_info_destroy(struct switch_info *info)
{
    ofputil_port_map_destroy(&info->ports);
}

/* Starts over, for a new connection in 'version'. */
void
switch_info_reset(struct switch_info *info, enum ofp_version version)
{
    info->version = version;
    info->protocol = ofputil_protocol_from_ofp_version(version);
    ofputil_port_map_destroy(&info->ports);
    ofputil_port_map_init(&info->ports);
}

enum ofperr
switch_info_take_features(struct switch_info *info, struct ofpbuf *msg)
{
    struct ofputil_switch_features features;
    enum ofperr error = ofputil_pull_switch_features(msg, &features);

    if (!error) {
        info->datapath_id = features.datapath_id;
        info->n_tables = features.n_tables;
    }
    return error;
}

enum ofperr
switch_info_take_ports(struct switch_info *info, struct ofpbuf *msg)
{
    struct ofputil_phy_port port;
    int error;

    ofpraw_pull_assert(msg);
    while (!(error = ofputil_pull_phy_port(info->version, msg, &port))) {
        ofputil_port_map_put(&info->ports, port.port_no, port.name);
    }
    return error == EOF ? 0 : error;
}

enum ofperr
switch_info_take_port_status(struct switch_info *info,
                             const struct ofp_header *oh)
{
    struct ofputil_port_status status;
    enum ofperr error = ofputil_decode_port_status(oh, &status);

    if (!error && status.reason == OFPPR_ADD) {
        /* A map takes a name that it has seen before for ambiguous. */
        struct ofputil_port_map old = info->ports;
        struct namemap_node *node;

        hmap_moved(&old.map.by_name);
        hmap_moved(&old.map.by_number);
        ofputil_port_map_init(&info->ports);
        HMAP_FOR_EACH (node, number_node, &old.map.by_number) {
            if (node->number != ofp_to_u16(status.desc.port_no)
                && strcmp(node->name, status.desc.name) != 0) {
                ofputil_port_map_put(&info->ports, u16_to_ofp(node->number),
                                     node->name);
            }
        }
        ofputil_port_map_destroy(&old);
        ofputil_port_map_put(&info->ports, status.desc.port_no,
                             status.desc.name);
    }
    return error;
}

enum ofperr
switch_info_take_tables(struct switch_info *info, struct ofpbuf *msg)
{
    struct ofputil_table_features features;
    struct ofputil_table_stats stats;
    int error;

    msg->header = NULL;
    while (!(error = ofputil_decode_table_stats_reply(msg, &stats,
                                                      &features))) {
        if (stats.table_id < ARRAY_SIZE(info->n_entries)) {
            info->n_entries[stats.table_id] = stats.active_count;
        }
    }
    return error == EOF ? 0 : error;
}
