/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SWITCH_INFO_H
#define UTILITIES_SWITCH_INFO_H 1

/* What a switch has said about itself. */

#include "openvswitch/ofp-errors.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofp-protocol.h"
#include "openvswitch/ofp-switch.h"

struct switch_info {
    enum ofp_version version;
    enum ofputil_protocol protocol;
    uint64_t datapath_id;
    int n_tables;
    uint32_t n_entries[OFPTT_ALL]; /* By table, from switch_conn_count(). */

    /* Only for a controller's connection. */
    bool is_open_vswitch;       /* By its own description. */
    bool refuses_extensions;    /* Even so, as it may behind a proxy. */
    enum ofputil_frag_handling frag;

    /* Only a controller's connection hears of changes in these. */
    struct ofputil_port_map ports;
    unsigned long *live_ports;  /* Bitmap, for switch_info_port_is_live(). */
    bool has_ports;             /* False until the switch has listed them. */

    /* The last port that was left out because the library has only 16 bits
     * for its number, or 0. */
    uint32_t high_port;
};

void switch_info_init(struct switch_info *);
void switch_info_destroy(struct switch_info *);
void switch_info_reset(struct switch_info *, enum ofp_version);
bool switch_info_port_is_live(const struct switch_info *, ofp_port_t);
bool switch_info_has_extensions(const struct switch_info *);
bool switch_info_hides_fragment_ports(const struct switch_info *);

/* Each of these decodes one kind of message from the switch. */
enum ofperr switch_info_take_features(struct switch_info *, struct ofpbuf *);
void switch_info_take_description(struct switch_info *,
                                  const struct ofp_header *);
enum ofperr switch_info_take_ports(struct switch_info *, struct ofpbuf *);
enum ofperr switch_info_take_tables(struct switch_info *, struct ofpbuf *);
enum ofperr switch_info_take_port_status(struct switch_info *,
                                         const struct ofp_header *,
                                         ofp_port_t *changed);

#endif /* utilities/controller/switch-info.h */
