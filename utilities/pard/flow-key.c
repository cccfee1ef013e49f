/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/flow-key.h"

#include <strings.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "packets.h"
#include "util.h"

/* A field comes after its prerequisites. */
enum {
    KEY_IN_PORT, KEY_TUN_ID, KEY_ETH_SRC, KEY_ETH_DST, KEY_VLAN_VID,
    KEY_ETH_TYPE, KEY_IP_SRC, KEY_IP_DST, KEY_IP_DSCP, KEY_IPV6_LABEL,
    KEY_IP_PROTO, KEY_TP_SRC, KEY_TP_DST, N_KEY_FIELDS
};

#define NEEDS_IP (1u << KEY_ETH_TYPE)
#define NEEDS_L4 (NEEDS_IP | 1u << KEY_IP_PROTO)

static const struct key_field {
    const char *name, *alias;
    uint32_t prerequisites;
    size_t n;
    enum mf_field_id ids[5];    /* A packet has at most one of these. */
} key_fields[N_KEY_FIELDS] = {
    [KEY_IN_PORT] = { "in_port", NULL, 0, 1, { MFF_IN_PORT } },
    [KEY_TUN_ID] = { "tun_id", "tunnel_id", 0, 1, { MFF_TUN_ID } },
    [KEY_ETH_SRC] = { "eth_src", "dl_src", 0, 1, { MFF_ETH_SRC } },
    [KEY_ETH_DST] = { "eth_dst", "dl_dst", 0, 1, { MFF_ETH_DST } },
    [KEY_VLAN_VID] = { "vlan_vid", "dl_vlan", 0, 1, { MFF_VLAN_VID } },
    [KEY_ETH_TYPE] = { "eth_type", "dl_type", 0, 1, { MFF_ETH_TYPE } },
    [KEY_IP_SRC] = { "ip_src", "nw_src", NEEDS_IP, 2,
                     { MFF_IPV4_SRC, MFF_IPV6_SRC } },
    [KEY_IP_DST] = { "ip_dst", "nw_dst", NEEDS_IP, 2,
                     { MFF_IPV4_DST, MFF_IPV6_DST } },
    [KEY_IP_DSCP] = { "ip_dscp", "nw_tos", NEEDS_IP, 1, { MFF_IP_DSCP } },
    [KEY_IPV6_LABEL] = { "ipv6_label", NULL, NEEDS_IP, 1, { MFF_IPV6_LABEL } },
    [KEY_IP_PROTO] = { "ip_proto", "nw_proto", NEEDS_IP, 1, { MFF_IP_PROTO } },
    [KEY_TP_SRC] = { "tp_src", NULL, NEEDS_L4, 5,
                     { MFF_TCP_SRC, MFF_UDP_SRC, MFF_SCTP_SRC,
                       MFF_ICMPV4_TYPE, MFF_ICMPV6_TYPE } },
    [KEY_TP_DST] = { "tp_dst", NULL, NEEDS_L4, 5,
                     { MFF_TCP_DST, MFF_UDP_DST, MFF_SCTP_DST,
                       MFF_ICMPV4_CODE, MFF_ICMPV6_CODE } },
};

static bool
add_field(struct flow_key *key, const char *name)
{
    for (int i = 0; i < N_KEY_FIELDS; i++) {
        const struct key_field *field = &key_fields[i];

        if (!strcasecmp(name, field->name)
            || (field->alias && !strcasecmp(name, field->alias))) {
            key->fields |= 1u << i | field->prerequisites;
            return true;
        }
    }
    return false;
}

/* Initializes 'key' from a list of names.  Returns NULL, or a message for the
 * caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_key_parse(struct flow_key *key, const char *list)
{
    char *copy = xstrdup(list), *rest = NULL;
    char *name = strtok_r(copy, ", ", &rest);
    struct ds error = DS_EMPTY_INITIALIZER;

    key->fields = 0;
    while (name && add_field(key, name)) {
        name = strtok_r(NULL, ", ", &rest);
    }
    if (name || !key->fields) {
        ds_put_format(&error, "\"%s\" is not one of", name ? name : list);
        for (int i = 0; i < N_KEY_FIELDS; i++) {
            ds_put_format(&error, " %s,", key_fields[i].name);
        }
        ds_chomp(&error, ',');
    }
    free(copy);
    return error.string;
}

/* Makes 'match' exact in those of the fields in 'key' that 'flow' has. */
void
flow_key_narrow(const struct flow_key *key, const struct flow *flow,
                struct match *match)
{
    if (flow->packet_type != htonl(PT_ETH)) {
        match_set_packet_type(match, flow->packet_type);
    }

    for (uint32_t rest = key->fields; rest; rest = zero_rightmost_1bit(rest)) {
        const struct key_field *field = &key_fields[raw_ctz(rest)];

        for (size_t i = 0; i < field->n; i++) {
            const struct mf_field *mf = mf_from_id(field->ids[i]);

            /* This asks 'match', not 'flow', so that a later fragment gets
             * ports of 0.  Without ports it would stand for every flow. */
            if (mf_are_match_prereqs_ok(mf, match)) {
                union mf_value value;

                mf_get_value(mf, flow, &value);
                mf_set_value(mf, &value, match, NULL);
                match_add_ethernet_prereq(match, mf);
                break;
            }
        }
    }
}
