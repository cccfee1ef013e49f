/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/switch-info.h"

#include "bitmap.h"
#include "flow.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-switch.h"
#include "openvswitch/ofp-table.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"

#define N_PORT_NUMBERS (UINT16_MAX + 1)

void
switch_info_init(struct switch_info *info)
{
    memset(info, 0, sizeof *info);
    ofputil_port_map_init(&info->ports);
    info->live_ports = bitmap_allocate(N_PORT_NUMBERS);
}

void
switch_info_destroy(struct switch_info *info)
{
    ofputil_port_map_destroy(&info->ports);
    bitmap_free(info->live_ports);
}

/* Starts over, for a new connection in 'version'. */
void
switch_info_reset(struct switch_info *info, enum ofp_version version)
{
    info->version = version;
    info->protocol = ofputil_protocol_from_ofp_version(version);
    ofputil_port_map_destroy(&info->ports);
    ofputil_port_map_init(&info->ports);
    memset(info->live_ports, 0, bitmap_n_bytes(N_PORT_NUMBERS));
    info->has_ports = info->is_open_vswitch = info->refuses_extensions = false;
    info->high_port = 0;
}

/* Returns true if the switch has 'port', and has not said that it is down or
 * has lost its link. */
bool
switch_info_port_is_live(const struct switch_info *info, ofp_port_t port)
{
    return bitmap_is_set(info->live_ports, ofp_to_u16(port));
}

static void
note_liveness(struct switch_info *info, const struct ofputil_phy_port *port,
              bool exists)
{
    bitmap_set(info->live_ports, ofp_to_u16(port->port_no),
               (exists && !(port->config & OFPUTIL_PC_PORT_DOWN)
                && !(port->state & OFPUTIL_PS_LINK_DOWN)));
}

/* Returns true if the switch takes Nicira's actions. */
bool
switch_info_has_extensions(const struct switch_info *info)
{
    return info->is_open_vswitch && !info->refuses_extensions;
}

/* Returns true if the tables see ports of 0 in a first fragment.  That is how
 * Open vSwitch reads the "normal" mode.  In the standard, they see what the
 * fragment has. */
bool
switch_info_hides_fragment_ports(const struct switch_info *info)
{
    return info->is_open_vswitch && info->frag != OFPUTIL_FRAG_NX_MATCH;
}

void
switch_info_take_description(struct switch_info *info,
                             const struct ofp_header *oh)
{
    const struct ofp_desc_stats *desc = ofpmsg_body(oh);

    info->is_open_vswitch = !strncmp(desc->hw_desc, "Open vSwitch",
                                     sizeof desc->hw_desc);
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

/* If the port description that starts 'msg' has a number that the library
 * cannot hold, notes that, pulls it, and returns true. */
static bool
skip_high_port(struct switch_info *info, struct ofpbuf *msg)
{
    struct ofp14_port port;

    if (msg->size < sizeof port) {
        return false;
    }

    /* Each version starts with the number.  'msg' may be misaligned. */
    memcpy(&port, msg->data, sizeof port);
    uint32_t number = ntohl(port.port_no);
    size_t length = (info->version < OFP14_VERSION ? sizeof(struct ofp11_port)
                     : MAX(ntohs(port.length), sizeof port));
    if (number < ofp_to_u16(OFPP_MAX) || number > ofp11_to_u32(OFPP11_MAX)
        || !ofpbuf_try_pull(msg, length)) {
        return false;
    }
    info->high_port = number;
    return true;
}

enum ofperr
switch_info_take_ports(struct switch_info *info, struct ofpbuf *msg)
{
    struct ofputil_phy_port port;
    int error = 0;

    info->has_ports = true;
    ofpraw_pull_assert(msg);
    while (!error) {
        if (msg->size % sizeof(ovs_be32)) {
            /* The library would read the next port from an odd address. */
            error = OFPERR_OFPBRC_BAD_LEN;
        } else if (!skip_high_port(info, msg)
                   && !(error = ofputil_pull_phy_port(info->version, msg,
                                                      &port))) {
            ofputil_port_map_put(&info->ports, port.port_no, port.name);
            note_liveness(info, &port, true);
        }
    }
    return error == EOF ? 0 : error;
}

/* A map takes a name that it has seen before for ambiguous, so this makes a
 * new one. */
static void
add_port_name(struct switch_info *info, const struct ofputil_phy_port *port)
{
    struct ofputil_port_map old = info->ports;
    struct namemap_node *node;

    hmap_moved(&old.map.by_name);
    hmap_moved(&old.map.by_number);
    ofputil_port_map_init(&info->ports);
    HMAP_FOR_EACH (node, number_node, &old.map.by_number) {
        if (node->number != ofp_to_u16(port->port_no)
            && strcmp(node->name, port->name) != 0) {
            ofputil_port_map_put(&info->ports, u16_to_ofp(node->number),
                                 node->name);
        }
    }
    ofputil_port_map_destroy(&old);
    ofputil_port_map_put(&info->ports, port->port_no, port->name);
}

/* Stores in '*changed' the port that has become live or ceased to be, or
 * OFPP_NONE. */
enum ofperr
switch_info_take_port_status(struct switch_info *info,
                             const struct ofp_header *oh, ofp_port_t *changed)
{
    struct ofpbuf body = ofpbuf_const_initializer(oh, ntohs(oh->length));
    struct ofputil_port_status status;

    *changed = OFPP_NONE;
    ofpraw_pull_assert(&body);
    ofpbuf_pull(&body, sizeof(struct ofp_port_status));
    if (!info->has_ports || skip_high_port(info, &body)) {
        return 0;
    }

    enum ofperr error = ofputil_decode_port_status(oh, &status);
    if (error) {
        return error;
    }

    ofp_port_t port = status.desc.port_no;
    bool was_live = switch_info_port_is_live(info, port);

    if (status.reason == OFPPR_ADD) {
        add_port_name(info, &status.desc);
    }
    note_liveness(info, &status.desc, status.reason != OFPPR_DELETE);
    if (was_live != switch_info_port_is_live(info, port)) {
        *changed = port;
    }
    return 0;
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
