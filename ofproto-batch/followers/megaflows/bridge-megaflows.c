/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/bridge-megaflows.h"

#include "bitmap.h"
#include "netdev-vport.h"
#include "ofproto-batch/followers/megaflows/pass.h"
#include "ofproto-batch/followers/megaflows/subtable-order.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/metrics.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto-batch/lib/show-reply.h"
#include "ofproto/connmgr.h"
#include "ofproto/ofproto-dpif-mirror.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"

enum mode { MODE_CHANGED, MODE_ALL, MODE_VERIFY };

static const char *const mode_names[] = {
    [MODE_CHANGED] = "changed",
    [MODE_ALL] = "all",
    [MODE_VERIFY] = "verify",
};

struct bridge_megaflows {
    struct ofproto *ofproto;
    struct setting mode;        /* Written with 'ofproto_mutex'. */

    /* As of the last look for changes that nothing reports. */
    uint32_t fingerprint;
    bool misses_go_to_controller;
    struct table_order {
        uint8_t table_id;
        struct subtable_order order;
    } *orders;
    size_t n_orders;
    unsigned long has_order[BITMAP_N_LONGS(UINT8_MAX + 1)];
};

/* Contains "struct bridge_megaflows", by name. */
static struct shash all_bridges = SHASH_INITIALIZER(&all_bridges);

static struct ofproto_dpif *
get_dpif(const struct ofproto *ofproto)
{
    return CONTAINER_OF(ofproto, struct ofproto_dpif, up);
}

static struct megaflow_tracker *
get_tracker(const struct ofproto *ofproto)
{
    return &get_dpif(ofproto)->backer->passes->tracker;
}

/* Returns the set to add 'n' changes to.  'bm' is null for a bridge that is
 * being created or destroyed. */
static struct change_set *
note(const struct ofproto *ofproto, const struct bridge_megaflows *bm,
     size_t n)
    OVS_REQUIRES(ofproto_mutex)
{
    struct change_set *set = megaflow_tracker_note(get_tracker(ofproto), n);

    if (!bm) {
        change_set_add_cause(set, FULL_RECONFIGURE);
    } else if (bm->mode.value == MODE_ALL) {
        change_set_add_cause(set, FULL_SETTING);
    } else if (bm->mode.value == MODE_VERIFY) {
        set->verify = true;
    }
    return set;
}

/* Flows and groups. */

static void
watch_order(struct bridge_megaflows *bm, uint8_t table_id)
{
    if (!bitmap_is_set(bm->has_order, table_id)) {
        bitmap_set1(bm->has_order, table_id);
        bm->orders = xrealloc(bm->orders,
                              (bm->n_orders + 1) * sizeof *bm->orders);
        bm->orders[bm->n_orders++] = (struct table_order) {
            .table_id = table_id,
        };
    }
}

static void
add_flow_change(struct bridge_megaflows *bm, const struct change *change,
                struct change_set *set)
{
    const struct oftable *table = &bm->ofproto->tables[change->id];

    watch_order(bm, change->id);
    if (set->causes) {
        /* This spares a large change from touching each rule again. */
        set->tables |= table_bit(table_name(table));
        return;
    }

    const struct cls_rule *cr = &change_get_rule(change)->cr;
    change_set_add_flow(set, table, &cr->match, cr->priority);
    if (change->old_rule) {
        change_set_add_key(set, KEY_LEARNED_FLOW, bm->ofproto,
                           learned_flow_key_id(change->id, &cr->match,
                                               cr->priority));
    }
}

/* Takes note of the changes in 'log', which are about to be published. */
void
bridge_megaflows_follow(struct bridge_megaflows *bm,
                        const struct change_log *log)
    OVS_REQUIRES(ofproto_mutex)
{
    struct change_set *set = note(bm->ofproto, bm, log->n);

    if (log->hidden_table_changed) {
        set->tables |= table_bit(table_name(
                                     &bm->ofproto->tables[TBL_INTERNAL]));
        change_set_add_cause(set, FULL_HIDDEN_TABLE);
    }

    CHANGE_LOG_FOR_EACH (change, log) {
        switch (change->type) {
        case CHANGE_FLOW:
            add_flow_change(bm, change, set);
            break;

        case CHANGE_GROUP:
            if (change->id == OFPG_ALL) {
                change_set_add_cause(set, FULL_LARGE_CHANGE);
            } else {
                change_set_add_key(set, KEY_GROUP, bm->ofproto, change->id);
            }
            break;

        case CHANGE_METER:
            /* The datapath applies a meter's bands, and deleting a meter
             * deletes its flows.  The fingerprint has the virtual ones. */
            break;

        case CHANGE_TABLE_CONFIG:
        case CHANGE_TLV_MAP:
            change_set_add_cause(set, FULL_RECONFIGURE);
            break;
        }
    }
}

/* Call after a change to the tables that no log lists. */
void
bridge_megaflows_revalidate_all(struct bridge_megaflows *bm)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    note(bm->ofproto, bm, 0)->tables = UINT64_MAX;
    ovs_mutex_unlock(&ofproto_mutex);

    get_dpif(bm->ofproto)->backer->need_revalidate = REV_RECONFIGURE;
}

/* Ports. */

static void
add_port_change(const struct ofport *port, const struct bridge_megaflows *bm)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct ofproto *ofproto = port->ofproto;
    struct change_set *set = note(ofproto, bm, 0);

    /* Packets reach these without anyone asking for the port. */
    if (netdev_vport_is_patch(port->netdev)
        || netdev_get_tunnel_config(port->netdev)
        || mbridge_has_mirrors(get_dpif(ofproto)->mbridge)) {
        change_set_add_cause(set, FULL_RECONFIGURE);
    }
    change_set_add_key(set, KEY_PORT, ofproto, ofp_to_u16(port->ofp_port));
    change_set_add_key(set, KEY_ALL_PORTS, ofproto, 0);
    change_set_add_key(set, KEY_NETDEV, NULL,
                       netdev_key_id(netdev_get_name(port->netdev)));
}

/* Has the megaflows that could notice 'port' revalidated. */
void
megaflows_port_changed(const struct ofport *port)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    add_port_change(port, shash_find_data(&all_bridges, port->ofproto->name));
    get_dpif(port->ofproto)->backer->need_revalidate_some = REV_RECONFIGURE;
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Changes that nothing reports. */

static uint32_t
port_fingerprint(const struct ofport *port)
{
    /* Other devices count a change each time that the database has one. */
    bool is_tunnel = netdev_get_tunnel_config(port->netdev) != NULL;
    uint32_t words[] = {
        port->pp.config, port->pp.state, port->may_enable,
        hash_mac(port->pp.hw_addr, 0, 0),
        is_tunnel ? netdev_get_change_seq(port->netdev) : 0,
    };

    return hash_words(words, ARRAY_SIZE(words), hash_pointer(port->netdev, 0));
}

static uint32_t
bridge_fingerprint(const struct ofproto *ofproto)
{
    const struct dpif_backer *backer = get_dpif(ofproto)->backer;
    uint32_t words[] = {
        ofproto->slowpath_meter_id, ofproto->controller_meter_id,
        connmgr_has_in_band(ofproto->connmgr), flow_vlan_limit,
    };

    return hash_bytes(&backer->rt_support, sizeof backer->rt_support,
                      hash_words(words, ARRAY_SIZE(words), 0));
}

static void
look_for_new_orders(struct bridge_megaflows *bm)
    OVS_REQUIRES(ofproto_mutex)
{
    for (size_t i = 0; i < bm->n_orders; i++) {
        const struct oftable *table
            = &bm->ofproto->tables[bm->orders[i].table_id];
        int priority;

        if (subtable_order_update(&bm->orders[i].order, &table->cls,
                                  &priority)) {
            struct minimatch any;

            minimatch_init_catchall(&any);
            change_set_add_flow(note(bm->ofproto, bm, 1), table, &any,
                                priority);
            minimatch_destroy(&any);
        }
    }
}

static void
look_for_changes(struct bridge_megaflows *bm)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = bm->ofproto;
    struct ofport *port;

    uint32_t fingerprint = bridge_fingerprint(ofproto);
    if (fingerprint != bm->fingerprint) {
        bm->fingerprint = fingerprint;
        change_set_add_cause(note(ofproto, bm, 0), FULL_RECONFIGURE);
    }

    HMAP_FOR_EACH (port, hmap_node, &ofproto->ports) {
        fingerprint = port_fingerprint(port);
        if (fingerprint != port->fingerprint) {
            port->fingerprint = fingerprint;
            add_port_change(port, bm);
        }
    }

    look_for_new_orders(bm);

    /* This may also have changed and changed back, as ovs-ofctl came and went,
     * so the megaflows that saw the other answer are always out of date. */
    bool to_controller = connmgr_wants_packet_in_on_miss(ofproto->connmgr);
    if (to_controller != bm->misses_go_to_controller) {
        bm->misses_go_to_controller = to_controller;
        note(ofproto, bm, 0);   /* So that "verify" does not blame us. */
    }
    change_set_add_key(&get_tracker(ofproto)->pending, KEY_MISS, ofproto,
                       !to_controller);
}

/* Returns the first of the bridges on 'backer'. */
static struct bridge_megaflows *
first_bridge(const struct dpif_backer *backer)
{
    const struct shash_node *node;

    SHASH_FOR_EACH (node, &all_bridges) {
        struct bridge_megaflows *bm = node->data;

        if (get_dpif(bm->ofproto)->backer == backer) {
            return bm;
        }
    }
    return NULL;
}

static void
look_at_all_bridges(const struct dpif_backer *backer)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct shash_node *node;

    SHASH_FOR_EACH (node, &all_bridges) {
        struct bridge_megaflows *bm = node->data;

        if (get_dpif(bm->ofproto)->backer == backer) {
            look_for_changes(bm);
        }
    }
}

/* Passes. */

static enum full_pass_cause
cause_from_reason(enum revalidate_reason reason)
{
    return (reason == REV_STP || reason == REV_RSTP ? FULL_STP
            : reason == REV_BOND ? FULL_BOND
            : reason == REV_MAC_LEARNING ? FULL_MAC_LEARNING
            : reason == REV_MCAST_SNOOPING ? FULL_MCAST_SNOOPING
            : FULL_RECONFIGURE);
}

/* Call when 'backer' needs either kind of revalidation, before it commits the
 * configuration for translations.  Leaves a reason in 'need_revalidate'. */
void
megaflows_seal_changes(struct dpif_backer *backer)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct megaflow_tracker *t = &backer->passes->tracker;

    ovs_mutex_lock(&ofproto_mutex);
    if (backer->need_revalidate) {
        change_set_add_cause(megaflow_tracker_note(t, 0),
                             cause_from_reason(backer->need_revalidate));
    } else {
        backer->need_revalidate = backer->need_revalidate_some;
    }
    backer->need_revalidate_some = 0;

    look_at_all_bridges(backer);
    megaflow_tracker_seal(t);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Call after that commit, which waits for a grace period. */
void
megaflows_hand_over_changes(struct dpif_backer *backer)
{
    megaflow_tracker_hand_over(&backer->passes->tracker);
}

/* Has the megaflows follow the version of 'ofproto' that packets now see.
 * Returns a ticket, which is not 0, for megaflows_pass_is_done(). */
uint64_t
megaflows_request_pass(struct ofproto *ofproto)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct dpif_backer *backer = get_dpif(ofproto)->backer;

    ovs_mutex_lock(&ofproto_mutex);
    if (!backer->need_revalidate_some) {
        backer->need_revalidate_some = REV_FLOW_TABLE;
    }
    ovs_mutex_unlock(&ofproto_mutex);

    return get_tracker(ofproto)->sealed.number + 1;
}

/* Returns true if no megaflow is older than the version that 'ticket' stands
 * for, or if there are no revalidators to wait for. */
bool
megaflows_pass_is_done(struct ofproto *ofproto, uint64_t ticket)
{
    return (!get_dpif(ofproto)->backer->recv_set_enable
            || megaflow_tracker_is_done(get_tracker(ofproto), ticket));
}

/* Makes poll_block() wake up when megaflows_pass_is_done() might be true. */
void
megaflows_wait_for_pass(struct ofproto *ofproto, uint64_t ticket)
{
    megaflow_tracker_wait_done(get_tracker(ofproto), ticket);
}

/* Bridges. */

static void
flow_revalidation_unixctl_show(struct unixctl_conn *client,
                               int argc OVS_UNUSED, const char *argv[],
                               void *aux OVS_UNUSED)
{
    const struct bridge_megaflows *bm
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bm) {
        return;
    }

    struct megaflow_tracker *t = get_tracker(bm->ofproto);
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_format(&s, "%s: %s\n", bm->mode.key, mode_names[bm->mode.value]);
    ovs_mutex_lock(&t->mutex);
    pass_stats_format(&t->stats, &s);
    ovs_mutex_unlock(&t->mutex);
    show_reply(client, &s);
}

/* Adds the metrics of the datapath of 'bm' to 'm', unless another bridge has.
 * Either way, 'm' is left at that datapath. */
void
bridge_megaflows_put_metrics(const struct bridge_megaflows *bm,
                             struct metrics *m)
{
    struct megaflow_tracker *t = get_tracker(bm->ofproto);

    if (metrics_enter(m, "datapath", bm->ofproto->type)) {
        ovs_mutex_lock(&t->mutex);
        pass_stats_put_metrics(&t->stats, m);
        ovs_mutex_unlock(&t->mutex);
    }
}

/* Registers the ovs-appctl command.  Call once. */
void
bridge_megaflows_init(void)
{
    unixctl_command_register("flow-revalidation/show", "bridge", 1, 1,
                             flow_revalidation_unixctl_show, NULL);
}

/* Lets a whole test suite run in another mode. */
static enum mode
default_mode(void)
{
    const char *name = getenv("OVS_BATCH_REVALIDATION");

    for (size_t i = 0; name && i < ARRAY_SIZE(mode_names); i++) {
        if (!strcmp(name, mode_names[i])) {
            return i;
        }
    }
    return MODE_CHANGED;
}

/* The tables of 'ofproto' must be empty, but for the hidden ones. */
struct bridge_megaflows *
bridge_megaflows_create(struct ofproto *ofproto)
{
    struct bridge_megaflows *bm = xzalloc(sizeof *bm);

    bm->ofproto = ofproto;
    setting_init_choice(&bm->mode, "flow-revalidation", default_mode(),
                        mode_names, ARRAY_SIZE(mode_names));
    shash_add(&all_bridges, ofproto->name, bm);
    return bm;
}

/* Call once nothing can call bridge_megaflows_follow() any more. */
void
bridge_megaflows_destroy(struct bridge_megaflows *bm)
    OVS_EXCLUDED(ofproto_mutex)
{
    bridge_megaflows_revalidate_all(bm);

    shash_find_and_delete(&all_bridges, bm->ofproto->name);
    for (size_t i = 0; i < bm->n_orders; i++) {
        subtable_order_destroy(&bm->orders[i].order);
    }
    free(bm->orders);
    setting_destroy(&bm->mode);
    free(bm);
}

/* Applies the bridge's 'other_config'. */
void
bridge_megaflows_configure(struct bridge_megaflows *bm,
                           const struct smap *other_config)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    setting_update(&bm->mode, bm->ofproto->name, other_config);
    ovs_mutex_unlock(&ofproto_mutex);
}

/* Call on each turn of the main loop. */
void
bridge_megaflows_run(struct bridge_megaflows *bm)
    OVS_EXCLUDED(ofproto_mutex)
{
    const struct dpif_backer *backer = get_dpif(bm->ofproto)->backer;
    struct megaflow_tracker *t = get_tracker(bm->ofproto);

    if (suspects_exist(&t->suspects) && bm == first_bridge(backer)) {
        ovs_mutex_lock(&ofproto_mutex);
        look_at_all_bridges(backer);
        ovs_mutex_unlock(&ofproto_mutex);

        size_t n = suspects_run(&t->suspects,
                                megaflow_set_count_notes(&t->megaflows));
        ovs_mutex_lock(&t->mutex);
        pass_stats_add_differences(&t->stats, n);
        ovs_mutex_unlock(&t->mutex);
    }
}

/* Makes poll_block() wake up when bridge_megaflows_run() has work. */
void
bridge_megaflows_wait(struct bridge_megaflows *bm)
{
    if (bm->mode.value == MODE_VERIFY) {
        suspects_wait(&get_tracker(bm->ofproto)->suspects);
    }
}
