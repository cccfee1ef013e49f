/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/bridge-snapshot.h"

#include "dirs.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/show-reply.h"
#include "ofproto-batch/snapshot/file-name.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/log.h"
#include "ofproto-batch/snapshot/own-file.h"
#include "ofproto-batch/snapshot/port-names.h"
#include "ofproto/connmgr.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "simap.h"
#include "smap.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"

#define TLV_CHECK_MSEC 10
#define TLV_TIMEOUT_MSEC 5000

enum request_kind { SAVE, RESTORE, RESTORE_BY_NUMBER };

struct request {
    struct request *next;
    enum request_kind kind;
    char *file_name;
    struct unixctl_conn *client;    /* Null if the bridge asked itself. */

    /* It is in progress if it has any of these. */
    struct save_job *save;
    struct restore_job *restore;
    struct tlv_map *tlvs;       /* That a restore has yet to bring about. */
    long long int started;      /* The last of those. */

    char *error;
};

struct bridge_snapshot {
    struct ofproto *ofproto;
    struct port_names *ports;
    void (*commit_pending)(struct ofproto *);
    struct own_file own;
    struct request *requests;   /* Only the first can be in progress. */
    long long int restore_msec;

    /* What the flows go with.  Under flow-restore-wait, a bridge's controllers
     * are not set up, so this is about the flows that it has restored. */
    enum snapshot_controllers controllers;
    bool is_waiting;
};

static struct shash all_bridges = SHASH_INITIALIZER(&all_bridges);

/* From the name of each bridge that is about to restore a file to its name. */
static struct smap expected = SMAP_INITIALIZER(&expected);

/* Call before creating 'bridge', which has the given 'other_config'. */
void
bridge_snapshots_expect(const char *bridge, const struct smap *other_config)
{
    char *file_name = own_file_get_name(other_config);

    if (file_name) {
        smap_replace_nocopy(&expected, bridge, file_name);
    }
}

bool
bridge_snapshots_hold_packets(void)
{
    return !smap_is_empty(&expected);
}

/* Call once the new bridges are configured and have run.  Returns true if they
 * must run again, in order to start handling packets. */
bool
bridge_snapshots_release_packets(void)
{
    bool held = bridge_snapshots_hold_packets();

    smap_clear(&expected);
    return held;
}

/* Takes note that the bridge has published 'log'.  Any thread may call. */
void
bridge_snapshot_follow(struct bridge_snapshot *bs,
                       const struct change_log *log)
{
    if (log->n) {
        own_file_note_change(&bs->own);
    }
}

/* Requests. */

static void
add_request(struct bridge_snapshot *bs, enum request_kind kind,
            const char *file_name, struct unixctl_conn *client)
{
    struct request *r = xzalloc(sizeof *r);

    /* Other bridges must not wait in line behind this one meanwhile. */
    save_turn_cancel(&bs->own.turn);

    r->kind = kind;
    r->file_name = xstrdup(file_name);
    r->client = client;

    struct request **end = &bs->requests;
    while (*end) {
        end = &(*end)->next;
    }
    *end = r;
}

static void
request_start(struct bridge_snapshot *bs, struct request *r)
{
    r->started = time_msec();
    if (r->client || r->kind != SAVE || bs->ofproto->commit.open) {
        bs->commit_pending(bs->ofproto);
    }

    if (r->kind == SAVE) {
        struct save_options options = { .controllers = bs->controllers };

        if (own_file_is(&bs->own, r->file_name)) {
            own_file_start_save(&bs->own, &options);
        }
        r->save = save_job_start(bs->ofproto, bs->ports, r->file_name,
                                 &options);
    } else {
        struct restore_options options = {
            .commit_pending = bs->commit_pending,
            .by_number = r->kind == RESTORE_BY_NUMBER,
            .exceeds_limits = !r->client || bs->is_waiting,
            .bridge_is_new = !r->client,
            .max_age = bs->own.max_age.value,
            .controllers = (bs->is_waiting ? SNAPSHOT_CONTROLLERS_UNKNOWN
                            : bs->controllers),
        };

        r->restore = restore_job_start(bs->ofproto, bs->ports, r->file_name,
                                       &options);
    }
}

static void
finish_save_job(struct bridge_snapshot *bs, struct request *r)
{
    struct save_result result;

    save_job_finish(r->save, &result);
    r->save = NULL;
    r->error = result.error;
    if (own_file_is(&bs->own, r->file_name)) {
        own_file_saved(&bs->own, &result);
    }
}

static void
finish_restore_job(struct bridge_snapshot *bs, struct request *r)
{
    struct restore_result result;

    restore_job_finish(r->restore, &result);
    bs->restore_msec = time_msec() - r->started;
    r->restore = NULL;
    r->error = result.error;
    r->tlvs = result.tlvs;
    r->started = time_msec();

    if (!result.error) {
        snapshot_log(VLL_INFO, bs->ofproto->name,
                     "restored %"PRIuSIZE" flows in %lld ms", result.n_flows,
                     bs->restore_msec);
        if (bs->is_waiting) {
            bs->controllers = result.controllers;
        }
    }
    if (own_file_is(&bs->own, r->file_name)) {
        own_file_restored(&bs->own, &result, !r->client);
    }

    /* Let ofproto see to what it changed. */
    poll_immediate_wake();
}

/* Returns true if the TLV map is as restore 'r' should leave it, or as close
 * as it will get. */
static bool
settle_tlvs(struct bridge_snapshot *bs, struct request *r, bool give_up)
{
    int index;

    give_up |= time_msec() >= r->started + TLV_TIMEOUT_MSEC;
    if (bs->ofproto->commit.open && !give_up) {
        return false;
    }

    /* Pending Flow-Mods were decoded with the map as it is. */
    bs->commit_pending(bs->ofproto);

    uint64_t in_use = tlv_map_prune(bs->ofproto, r->tlvs);
    if (in_use && !give_up) {
        return false;
    } else if (in_use) {
        snapshot_log(VLL_WARN, bs->ofproto->name,
                     "keeping tun_metadata%d mapped because it is still in "
                     "use", raw_ctz(in_use));
    }

    tlv_map_extend(bs->ofproto, r->tlvs, &index);
    free(r->tlvs);
    r->tlvs = NULL;
    return true;
}

/* Returns what to tell whoever has restored a file, for the caller to free, or
 * NULL.  A controller assumes that the flows are the ones that it sent. */
static char *
warn_of_controllers(const struct bridge_snapshot *bs)
{
    struct simap usage = SIMAP_INITIALIZER(&usage);

    connmgr_get_memory_usage(bs->ofproto->connmgr, &usage);

    unsigned int n = simap_get(&usage, "ofconns");
    simap_destroy(&usage);
    if (!n) {
        return NULL;
    }

    char *warning = xasprintf(
        "warning: %u OpenFlow %s connected, and will not notice that the "
        "flows were replaced; restart %s, so that nothing stays undone",
        n, n == 1 ? "controller is" : "controllers are",
        n == 1 ? "it" : "them");
    snapshot_log(VLL_INFO, bs->ofproto->name,
                 "%s", warning);
    return warning;
}

static void
request_reply(const struct bridge_snapshot *bs, const struct request *r)
{
    char *text;

    if (r->error) {
        text = snapshot_name_blame(r->file_name, xstrdup(r->error));
        unixctl_command_reply_error(r->client, text);
    } else {
        text = r->kind == SAVE ? NULL : warn_of_controllers(bs);
        unixctl_command_reply(r->client, text);
    }
    free(text);
}

/* Takes 'r' as far as it goes without waiting, or to its end if 'block'.
 * Returns true if it is over. */
static bool
request_run(struct bridge_snapshot *bs, struct request *r, bool block)
{
    if (!r->save && !r->restore && !r->tlvs) {
        if (bs->ofproto->commit.open && !block) {
            return false;
        }
        request_start(bs, r);
    }

    if (r->save) {
        if (!block && !save_job_is_done(r->save)) {
            return false;
        }
        finish_save_job(bs, r);
    } else if (r->restore) {
        if (!restore_job_run(r->restore, block)) {
            return false;
        }
        finish_restore_job(bs, r);
    }
    return !r->tlvs || settle_tlvs(bs, r, block);
}

static void
run_requests(struct bridge_snapshot *bs, bool block)
{
    struct request *r;

    port_names_run(bs->ports);
    while ((r = bs->requests) && request_run(bs, r, block)) {
        if (r->client) {
            request_reply(bs, r);
        }
        bs->requests = r->next;
        free(r->file_name);
        free(r->error);
        free(r);
    }
}

static void
restore_own_file(struct bridge_snapshot *bs)
{
    add_request(bs, RESTORE, bs->own.name, NULL);
    run_requests(bs, true);
}

/* Bridges. */

/* A bridge gets its ports before it restores, so this keeps their numbers for
 * them until then.  It is the restore that reports any error. */
static void
claim_saved_ports(struct bridge_snapshot *bs, const char *file_name)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    struct snapshot_records records;

    snapshot_records_init(&records);

    char *error = snapshot_file_read_outline(&file, file_name);
    if (!error) {
        error = snapshot_records_decode(&records, &file);
    }
    if (!error && nullable_string_is_equal(records.origin.bridge,
                                           bs->ofproto->name)) {
        port_names_claim(bs->ports, &records.ports);
    }
    free(error);
    snapshot_records_destroy(&records);
    snapshot_file_destroy(&file);
}

/* Returns the snapshot state for 'ofproto', which is yet to get its 'ports'.
 * 'commit_pending' must apply the Flow-Mods that the bridge has received but
 * is holding back. */
struct bridge_snapshot *
bridge_snapshot_create(struct ofproto *ofproto, struct port_names *ports,
                       void (*commit_pending)(struct ofproto *))
{
    const char *file_name = smap_get(&expected, ofproto->name);
    struct bridge_snapshot *bs = xzalloc(sizeof *bs);

    bs->ofproto = ofproto;
    bs->ports = ports;
    bs->commit_pending = commit_pending;
    own_file_init(&bs->own, ofproto->name);
    bs->controllers = SNAPSHOT_WITHOUT_CONTROLLERS;
    shash_add(&all_bridges, ofproto->name, bs);

    if (file_name) {
        claim_saved_ports(bs, file_name);
    }
    return bs;
}

/* Saves one last time. */
void
bridge_snapshot_destroy(struct bridge_snapshot *bs)
{
    run_requests(bs, true);
    if (own_file_may_save(&bs->own)) {
        bs->commit_pending(bs->ofproto);
        add_request(bs, SAVE, bs->own.name, NULL);
        run_requests(bs, true);
    }

    shash_find_and_delete(&all_bridges, bs->ofproto->name);
    own_file_destroy(&bs->own);
    free(bs);
}

static void
follow_controllers(struct bridge_snapshot *bs)
{
    bool was_waiting = bs->is_waiting;

    bs->is_waiting = ofproto_get_flow_restore_wait();
    if (bs->is_waiting) {
        return;
    }

    enum snapshot_controllers before = bs->controllers;
    bs->controllers = (connmgr_has_controllers(bs->ofproto->connmgr)
                       ? SNAPSHOT_WITH_CONTROLLERS
                       : SNAPSHOT_WITHOUT_CONTROLLERS);
    if (bs->controllers != before) {
        own_file_note_change(&bs->own);
        if (was_waiting && before == SNAPSHOT_WITH_CONTROLLERS) {
            snapshot_log(VLL_WARN, bs->ofproto->name,
                         "dropping the restored flows, because the bridge "
                         "has lost its controllers");
            ofproto_flush_flows(bs->ofproto);
        }
    }
}

/* Call after configuring the bridge's ports and controllers.  The first call
 * restores the file. */
void
bridge_snapshot_configure(struct bridge_snapshot *bs,
                          const struct smap *other_config)
{
    follow_controllers(bs);
    port_names_run(bs->ports);
    if (own_file_configure(&bs->own, other_config)) {
        restore_own_file(bs);
    }
}

void
bridge_snapshot_run(struct bridge_snapshot *bs)
{
    run_requests(bs, false);
    if (bs->requests) {
        return;
    } else if (own_file_run(&bs->own)) {
        restore_own_file(bs);
    } else if (own_file_take_turn(&bs->own)) {
        add_request(bs, SAVE, bs->own.name, NULL);
        run_requests(bs, false);
    }
}

void
bridge_snapshot_wait(const struct bridge_snapshot *bs)
{
    const struct request *r = bs->requests;

    if (!r) {
        own_file_wait(&bs->own);
    } else if (r->save) {
        save_job_wait(r->save);
    } else if (r->restore) {
        restore_job_wait(r->restore);
    } else if (r->tlvs) {
        poll_timer_wait(TLV_CHECK_MSEC);
    } else {
        poll_immediate_wake();      /* It waits for a transaction to end. */
    }
}

/* Returns true if a flush of the flow tables would come only from the end of
 * flow-restore-wait, which makes the bridge's controllers look new. */
bool
bridge_snapshot_keeps_flows(const struct bridge_snapshot *bs)
{
    return (bs->is_waiting && !ofproto_get_flow_restore_wait()
            && bs->controllers != SNAPSHOT_WITHOUT_CONTROLLERS);
}

/* Adds the metrics of the bridge's own file to 'm'. */
void
bridge_snapshot_put_metrics(const struct bridge_snapshot *bs,
                            struct metrics *m)
{
    own_file_put_metrics(&bs->own, m);
}

/* Commands. */

static void
unixctl_request(struct unixctl_conn *client, int argc, const char *argv[],
                enum request_kind kind)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bs) {
        return;
    }

    char *file_name = (argc > 2 ? abs_file_name(ovs_dbdir(), argv[2])
                       : nullable_xstrdup(bs->own.name));
    const struct own_file *owner = (file_name ? own_file_find_owner(file_name)
                                    : NULL);
    if (argc > 3) {
        unixctl_command_reply_error(client, "too many arguments");
    } else if (!file_name) {
        unixctl_command_reply_error(client, "name a file, or set "
                                    "other_config:"OWN_FILE_KEY);
    } else if (kind == SAVE && owner && owner != &bs->own) {
        unixctl_command_reply_error(client, "another bridge uses this file");
    } else if (kind == SAVE && argc == 2 && !own_file_may_save(&bs->own)) {
        unixctl_command_reply_error(client, bs->own.error);
    } else {
        add_request(bs, kind, file_name, client);
        run_requests(bs, false);
    }
    free(file_name);
}

static void
flow_snapshot_unixctl_save(struct unixctl_conn *client, int argc,
                           const char *argv[], void *aux OVS_UNUSED)
{
    unixctl_request(client, argc, argv, SAVE);
}

static void
flow_snapshot_unixctl_restore(struct unixctl_conn *client, int argc,
                              const char *argv[], void *aux OVS_UNUSED)
{
    bool by_number = bridge_command_has_option("--by-number", argc, argv);

    unixctl_request(client, argc - by_number, argv + by_number,
                    by_number ? RESTORE_BY_NUMBER : RESTORE);
}

static void
flow_snapshot_unixctl_keep(struct unixctl_conn *client, int argc OVS_UNUSED,
                           const char *argv[], void *aux OVS_UNUSED)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);

    if (bs) {
        if (bs->is_waiting) {
            bs->controllers = SNAPSHOT_CONTROLLERS_UNKNOWN;
        }
        unixctl_command_reply(client, NULL);
    }
}

static void
flow_snapshot_unixctl_claim_port(struct unixctl_conn *client,
                                 int argc OVS_UNUSED, const char *argv[],
                                 void *aux OVS_UNUSED)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);
    unsigned int number;

    if (!bs) {
        return;
    } else if (!str_to_uint(argv[2], 10, &number) || !number
               || number >= ofp_to_u16(OFPP_MAX)) {
        unixctl_command_reply_error(client, "not a port number");
    } else if (!port_names_add_claim(bs->ports, argv[3], number)) {
        unixctl_command_reply_error(client, "a port has that name or number");
    } else {
        unixctl_command_reply(client, NULL);
    }
}

static void
flow_snapshot_unixctl_show(struct unixctl_conn *client, int argc OVS_UNUSED,
                           const char *argv[], void *aux OVS_UNUSED)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bs) {
        return;
    }

    const struct request *r = bs->requests;
    struct ds s = DS_EMPTY_INITIALIZER;

    own_file_format(&bs->own, r && r->save, &s);
    ds_put_format(&s, "restore-msec: %lld\n", bs->restore_msec);
    ds_put_format(&s, "restored: %s\n", (bs->own.stats.restored ? "yes"
                                         : bs->own.stats.outdated ? "outdated"
                                         : "no"));
    show_reply(client, &s);
}

void
bridge_snapshots_init(void)
{
    unixctl_command_register("flow-snapshot/save", "bridge [file]", 1, 2,
                             flow_snapshot_unixctl_save, NULL);
    unixctl_command_register("flow-snapshot/restore",
                             "[--by-number] bridge [file]", 1, 3,
                             flow_snapshot_unixctl_restore, NULL);
    unixctl_command_register("flow-snapshot/keep", "bridge", 1, 1,
                             flow_snapshot_unixctl_keep, NULL);
    unixctl_command_register("flow-snapshot/claim-port", "bridge number name",
                             3, 3, flow_snapshot_unixctl_claim_port, NULL);
    unixctl_command_register("flow-snapshot/show", "bridge", 1, 1,
                             flow_snapshot_unixctl_show, NULL);
}
