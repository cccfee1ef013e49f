/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/restart/save-bridge.h"

#include "command-line.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-meter.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-switch.h"
#include "openvswitch/ofp-table.h"
#include "openvswitch/vlog.h"
#include "util.h"
#include "utilities/common/entry-text.h"
#include "utilities/common/program.h"
#include "utilities/restart/bridge-saver.h"
#include "utilities/restart/save-flows.h"
#include "utilities/restart/save-groups.h"

#define VERSIONS_FROM(VERSION) (UINT32_MAX << (VERSION))

/* Prints restart.sh.  It is in this program so that a package of stock's files
 * alone has it too. */
void
ofctl_restart_script(struct ovs_cmdl_context *ctx OVS_UNUSED)
{
    static const char *const lines[] = {
#include "ovs-batch/utilities/restart/restart.inc"
    };

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        puts(lines[i]);
    }
    stdout_flush();
}

static void
save_port(struct bridge_saver *bs, const struct raw_client *c,
          const struct ofputil_phy_port *port)
{
    static const struct {
        enum ofputil_port_config bit;
        const char *word;
    } flags[] = {
        { OFPUTIL_PC_NO_RECV, "no-receive" },
        { OFPUTIL_PC_NO_RECV_STP, "no-receive-stp" },
        { OFPUTIL_PC_NO_FLOOD, "no-flood" },
        { OFPUTIL_PC_NO_FWD, "no-forward" },
        { OFPUTIL_PC_NO_PACKET_IN, "no-packet-in" },
    };
    char number[16];

    /* A name that starts with a digit is printed in quotes. */
    snprintf(number, sizeof number, "%"PRIu32, port->port_no);
    if (port->port_no != OFPP_LOCAL) {
        ofputil_port_map_put(&bs->ports, port->port_no, number);
    }

    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (port->config & flags[i].bit) {
            bridge_saver_put_step(bs->settings, c, "mod-port \"%s\" %s",
                                  number, flags[i].word);
        }
    }
}

static void
save_ports(struct bridge_saver *bs)
{
    /* Only OpenFlow 1.0 has all the flags. */
    struct raw_client *of10 = bridge_saver_connect(bs, 1u << OFP10_VERSION);
    struct raw_client *c = of10 ? of10 : bs->newest;
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_ask(c, ofputil_encode_port_desc_stats_request(c->version,
                                                             OFPP_ANY),
                   &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        struct ofputil_phy_port port;

        ofpraw_pull_assert(reply);
        while (!ofputil_pull_phy_port(c->version, reply, &port)) {
            save_port(bs, c, &port);
        }
    }
    ofpbuf_list_delete(&replies);
}

static void
save_frags(struct bridge_saver *bs)
{
    struct raw_client *c = bs->newest;
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_ask(c, ofpraw_alloc(OFPRAW_OFPT_GET_CONFIG_REQUEST, c->version,
                                   0), &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        struct ofputil_switch_config config;

        ofputil_decode_get_config_reply(reply->data, &config);
        if (config.frag != OFPUTIL_FRAG_NORMAL) {
            bridge_saver_put_step(
                bs->settings, c, "set-frags %s",
                ofputil_frag_handling_to_string(config.frag));
        }
    }
    ofpbuf_list_delete(&replies);
}

/* A table that sends misses to the controller looks like any other. */
static void
save_table_misses(struct bridge_saver *bs, struct raw_client *c)
{
    struct ofputil_table_features features;
    struct ofputil_table_stats stats;
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_ask(c, ofpraw_alloc(OFPRAW_OFPST_TABLE_REQUEST, c->version, 0),
                   &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        while (!ofputil_decode_table_stats_reply(reply, &stats, &features)) {
            bool drops = features.miss_config == OFPUTIL_TABLE_MISS_DROP;

            if (drops || features.miss_config == OFPUTIL_TABLE_MISS_CONTINUE) {
                bridge_saver_put_step(bs->settings, c, "mod-table %d %s",
                                      stats.table_id,
                                      drops ? "drop" : "continue");
            }
        }
    }
    ofpbuf_list_delete(&replies);
}

static void
save_table_descs(struct bridge_saver *bs, struct raw_client *c)
{
    struct ofputil_table_desc desc;
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_ask(c, ofputil_encode_table_desc_request(c->version), &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        while (!ofputil_decode_table_desc(reply, &desc, c->version)) {
            if (desc.eviction == OFPUTIL_TABLE_EVICTION_ON) {
                bridge_saver_put_step(bs->settings, c, "mod-table %d evict",
                                      desc.table_id);
            }
            if (desc.vacancy == OFPUTIL_TABLE_VACANCY_ON) {
                bridge_saver_put_step(bs->settings, c,
                                      "mod-table %d vacancy:%d,%d",
                                      desc.table_id,
                                      desc.table_vacancy.vacancy_down,
                                      desc.table_vacancy.vacancy_up);
            }
        }
    }
    ofpbuf_list_delete(&replies);
}

static void
save_tlvs(struct bridge_saver *bs)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    struct raw_client *c = bs->newest;
    struct ovs_list replies;
    struct ofpbuf *reply;

    raw_client_ask(c, ofpraw_alloc(OFPRAW_NXT_TLV_TABLE_REQUEST, c->version,
                                   0), &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        struct ofputil_tlv_table_reply table;
        const struct ofputil_tlv_map *map;

        if (ofputil_decode_tlv_table_reply(reply->data, &table)) {
            ovs_fatal(0, "%s: received a malformed TLV map", c->bridge);
        }
        LIST_FOR_EACH (map, list_node, &table.mappings) {
            ds_clear(&s);
            tlv_to_text(map, &s);
            bridge_saver_put_step(bs->steps, c, "add-tlv-map %s", ds_cstr(&s));
        }
        ofputil_uninit_tlv_table(&table.mappings);
    }
    ofpbuf_list_delete(&replies);
    ds_destroy(&s);
}

static void
save_meters(struct bridge_saver *bs, struct raw_client *c)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    struct ofputil_meter_config meter;
    struct ofpbuf bands, *reply;
    struct ovs_list replies;

    ofpbuf_init(&bands, 0);
    raw_client_ask(c, ofputil_encode_meter_request(c->version,
                                                   OFPUTIL_METER_CONFIG,
                                                   OFPM13_ALL), &replies);
    LIST_FOR_EACH (reply, list_node, &replies) {
        while (!ofputil_decode_meter_config(reply, &meter, &bands)) {
            ds_clear(&s);
            meter_to_text(&meter, &s);
            bridge_saver_put_step(bs->steps, c, "add-meter %s", ds_cstr(&s));
        }
    }
    ofpbuf_list_delete(&replies);
    ofpbuf_uninit(&bands);
    ds_destroy(&s);
}

static void
save_if_allowed(struct bridge_saver *bs, uint32_t versions,
                void (*save)(struct bridge_saver *, struct raw_client *))
{
    struct raw_client *c = bridge_saver_connect(bs, versions);

    if (c) {
        save(bs, c);
    }
}

/* "ovs-ofctl save-bridge BRIDGE DIRECTORY". */
void
ofctl_save_bridge(struct ovs_cmdl_context *ctx)
{
    struct bridge_saver bs = { .dir = ctx->argv[2] };
    struct raw_client first;

    /* Trying whether a flow would load again can make the library warn. */
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_ERR);

    raw_client_open(&first, ctx->argv[1], OFPUTIL_SUPPORTED_VERSIONS);
    bs.newest = &bs.clients[first.version];
    *bs.newest = first;
    ofputil_port_map_init(&bs.ports);
    bs.steps = bridge_saver_create_file(&bs, "steps");
    bs.settings = bridge_saver_create_file(&bs, "settings");
    bs.unsaved = bridge_saver_create_file(&bs, "unsaved");

    save_ports(&bs);
    save_frags(&bs);
    save_if_allowed(&bs, 1u << OFP11_VERSION | 1u << OFP12_VERSION,
                    save_table_misses);
    save_if_allowed(&bs, VERSIONS_FROM(OFP14_VERSION), save_table_descs);

    save_tlvs(&bs);
    save_if_allowed(&bs, VERSIONS_FROM(OFP13_VERSION), save_meters);
    save_groups(&bs);
    save_flows(&bs);

    bridge_saver_close_file(bs.steps);
    bridge_saver_close_file(bs.settings);
    bridge_saver_close_file(bs.unsaved);
    ofputil_port_map_destroy(&bs.ports);
    for (size_t i = 0; i < ARRAY_SIZE(bs.clients); i++) {
        if (bs.clients[i].stream) {
            raw_client_close(&bs.clients[i]);
        }
    }
}
