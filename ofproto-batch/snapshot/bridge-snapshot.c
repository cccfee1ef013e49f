/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/bridge-snapshot.h"

#include <errno.h>
#include <sys/stat.h>

#include "dirs.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/restore-job.h"
#include "ofproto-batch/snapshot/save-job.h"
#include "ofproto-batch/snapshot/tlv-map.h"
#include "ofproto/ofproto-provider.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "openvswitch/vlog.h"
#include "smap.h"
#include "timeval.h"
#include "unixctl.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_snapshot);

#define FILE_KEY "flow-snapshot"

#define COUNTERS_INTERVAL_MSEC (60 * 1000)
#define CHECK_INTERVAL_MSEC 100     /* Learning a flow wakes no one. */
#define RETRY_INTERVAL_MSEC 1000
#define REST_PER_SAVE 3             /* Saving takes a quarter of a core. */
#define TLV_TIMEOUT_MSEC 5000

/* A save or a restore. */
struct request {
    struct ovs_list node;
    bool is_save;
    char *file_name;
    struct unixctl_conn *client;    /* Null if the bridge asked itself. */

    /* Results. */
    size_t n_flows;
    char *error;
};

struct bridge_snapshot {
    struct ofproto *ofproto;
    void (*commit_pending)(struct ofproto *);
    bool configured;            /* Has been, at least once. */
    bool restored_while_waiting;    /* For flow-restore-wait to end. */

    /* The bridge's own file. */
    char *file_name;            /* Null if there is none. */
    struct setting interval;
    bool refused;               /* Something that is not ours has the name. */
    bool foreign;               /* That is another bridge's snapshot. */
    char *error;                /* Why the file is not current, or null. */
    atomic_count n_changes;     /* Published so far, by any thread. */
    unsigned int n_noticed;     /* That count at the last look. */
    bool changed;               /* Since the last save began. */
    long long int earliest_save, latest_save;

    /* The first of 'requests' is in progress if any of the last three is. */
    struct ovs_list requests;
    long long int started;
    struct save_job *job;
    struct restore_job *restore;
    struct tlv_map *tlvs;       /* That a restore has yet to bring about. */

    /* Of the bridge's own file. */
    unsigned long long int n_saves;
    size_t n_flows;
    long long int save_msec, restore_msec;
};

static struct shash all_bridges = SHASH_INITIALIZER(&all_bridges);
static bool holding_packets;

/* Call before creating a bridge that has the given 'other_config'. */
void
bridge_snapshots_expect(const struct smap *other_config)
{
    holding_packets |= *smap_get_def(other_config, FILE_KEY, "") != '\0';
}

bool
bridge_snapshots_hold_packets(void)
{
    return holding_packets;
}

/* Call once the new bridges are configured and have run.  Returns true if they
 * must run again, in order to start handling packets. */
bool
bridge_snapshots_release_packets(void)
{
    bool held = holding_packets;

    holding_packets = false;
    return held;
}

static bool
file_exists(const char *name)
{
    struct stat s;

    return !stat(name, &s) || errno != ENOENT;
}

/* Returns 'cause', which this frees, as a message about 'file_name'. */
static char *
blame_file(const char *file_name, char *cause)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    json_string_escape(file_name, &s);
    ds_put_format(&s, ": %s", cause);
    free(cause);
    return ds_steal_cstr(&s);
}

/* Records why the bridge's file is not current, and logs it if it is news. */
static void
set_error(struct bridge_snapshot *bs, const char *error)
{
    if (error && !nullable_string_is_equal(error, bs->error)) {
        VLOG_ERR("bridge %s: %s; %s", bs->ofproto->name, error,
                 bs->refused ? "not saving flows until it is removed"
                 : "flows are not saved");
    } else if (!error && bs->error) {
        VLOG_INFO("bridge %s: flows are saved again", bs->ofproto->name);
    }
    free(bs->error);
    bs->error = nullable_xstrdup(error);
}

/* Takes note that the bridge has published 'log'.  Any thread may call. */
void
bridge_snapshot_follow(struct bridge_snapshot *bs,
                       const struct change_log *log)
{
    if (log->n) {
        atomic_count_inc(&bs->n_changes);
    }
}

static void
notice_changes(struct bridge_snapshot *bs)
{
    unsigned int n_changes = atomic_count_get(&bs->n_changes);

    bs->changed |= n_changes != bs->n_noticed;
    bs->n_noticed = n_changes;
}

/* Requests. */

static void
add_request(struct bridge_snapshot *bs, bool is_save, const char *file_name,
            struct unixctl_conn *client)
{
    struct request *r = xzalloc(sizeof *r);

    r->is_save = is_save;
    r->file_name = xstrdup(file_name);
    r->client = client;
    ovs_list_push_back(&bs->requests, &r->node);
}

static struct request *
first_request(const struct bridge_snapshot *bs)
{
    return (ovs_list_is_empty(&bs->requests) ? NULL
            : CONTAINER_OF(ovs_list_front(&bs->requests), struct request,
                           node));
}

static bool
is_own_file(const struct bridge_snapshot *bs, const char *file_name)
{
    return bs->file_name && snapshot_file_is_same(bs->file_name, file_name);
}

static void
request_start(struct bridge_snapshot *bs, struct request *r)
{
    bs->started = time_msec();
    if (r->client || !r->is_save || bs->ofproto->commit.open) {
        bs->commit_pending(bs->ofproto);
    }

    if (r->is_save) {
        if (is_own_file(bs, r->file_name)) {
            notice_changes(bs);
            bs->changed = false;
        }
        bs->job = save_job_start(bs->ofproto, r->file_name);
    } else {
        bs->restore = restore_job_start(bs->ofproto, r->file_name, !r->client,
                                        bs->commit_pending);
    }
}

static void
finish_restore_job(struct bridge_snapshot *bs, struct request *r)
{
    struct restore_result result;

    restore_job_finish(bs->restore, &result);
    bs->restore = NULL;
    r->error = result.error;
    r->n_flows = result.n_flows;
    bs->foreign |= result.foreign;
    bs->tlvs = result.tlvs;
    bs->restore_msec = time_msec() - bs->started;
    bs->started = time_msec();

    /* Let ofproto see to what it changed. */
    poll_immediate_wake();
}

/* Returns true if the TLV map is as the last restore should leave it, or as
 * close as it will get. */
static bool
settle_tlvs(struct bridge_snapshot *bs, bool give_up)
{
    int index;

    give_up |= time_msec() >= bs->started + TLV_TIMEOUT_MSEC;
    if (bs->ofproto->commit.open && !give_up) {
        return false;
    }

    /* Pending Flow-Mods were decoded with the map as it is. */
    bs->commit_pending(bs->ofproto);

    uint64_t in_use = tlv_map_prune(bs->ofproto, bs->tlvs);
    if (in_use && !give_up) {
        return false;
    } else if (in_use) {
        VLOG_WARN("bridge %s: keeping tun_metadata%d mapped because it is "
                  "still in use", bs->ofproto->name, raw_ctz(in_use));
    }

    tlv_map_extend(bs->ofproto, bs->tlvs, &index);
    free(bs->tlvs);
    bs->tlvs = NULL;
    return true;
}

static void
update_own_file(struct bridge_snapshot *bs, const struct request *r)
{
    long long int now = time_msec();

    if (r->is_save) {
        bs->save_msec = now - bs->started;
        bs->earliest_save = now + (r->error ? RETRY_INTERVAL_MSEC
                                   : REST_PER_SAVE * bs->save_msec);
        bs->changed |= r->error != NULL;
        bs->n_saves += !r->error;
    }
    if (!r->error) {
        bs->refused = bs->foreign = false;
        bs->n_flows = r->n_flows;
        bs->latest_save = now;
        set_error(bs, NULL);
    } else if (!bs->refused) {
        bs->refused = !r->is_save;
        set_error(bs, r->error);
    }
}

/* Returns true if 'r', which is in progress, is over. */
static bool
request_finish(struct bridge_snapshot *bs, struct request *r, bool block)
{
    if (bs->job) {
        if (!block && !save_job_is_done(bs->job)) {
            return false;
        }
        r->error = save_job_finish(bs->job, &r->n_flows);
        bs->job = NULL;
    } else if (bs->restore) {
        if (!restore_job_run(bs->restore, block)) {
            return false;
        }
        finish_restore_job(bs, r);
    }
    if (bs->tlvs && !settle_tlvs(bs, block)) {
        return false;
    }

    if (r->error) {
        r->error = blame_file(r->file_name, r->error);
    } else if (!r->is_save) {
        VLOG_INFO("bridge %s: restored %"PRIuSIZE" flows in %lld ms",
                  bs->ofproto->name, r->n_flows, bs->restore_msec);
    }
    if (is_own_file(bs, r->file_name)) {
        update_own_file(bs, r);
    }

    if (r->client && r->error) {
        unixctl_command_reply_error(r->client, r->error);
    } else if (r->client) {
        unixctl_command_reply(r->client, NULL);
    }
    return true;
}

static void
run_requests(struct bridge_snapshot *bs, bool block)
{
    struct request *r;

    LIST_FOR_EACH_SAFE (r, node, &bs->requests) {
        if (!bs->job && !bs->restore && !bs->tlvs) {
            if (bs->ofproto->commit.open && !block) {
                break;
            }
            request_start(bs, r);
        }
        if (!request_finish(bs, r, block)) {
            break;
        }
        ovs_list_remove(&r->node);
        free(r->file_name);
        free(r->error);
        free(r);
    }
}

/* The bridge's own file. */

static const struct bridge_snapshot *
find_owner(const char *file_name)
{
    const struct shash_node *node;

    SHASH_FOR_EACH (node, &all_bridges) {
        const struct bridge_snapshot *bs = node->data;

        if (!bs->foreign && is_own_file(bs, file_name)) {
            return bs;
        }
    }
    return NULL;
}

static bool
may_save(struct bridge_snapshot *bs)
{
    if (bs->refused && !file_exists(bs->file_name)
        && !(bs->foreign && find_owner(bs->file_name))) {
        bs->refused = bs->foreign = false;
        bs->changed = true;
    }
    return bs->file_name && !bs->refused;
}

static long long int
next_save(const struct bridge_snapshot *bs)
{
    int interval = bs->interval.value;

    return MAX(bs->earliest_save,
               bs->latest_save + (bs->changed ? interval
                                  : MAX(interval, COUNTERS_INTERVAL_MSEC)));
}

/* Makes 'file_name', which may be null, the bridge's own file. */
static void
set_file(struct bridge_snapshot *bs, const char *file_name)
{
    const struct bridge_snapshot *owner = (file_name ? find_owner(file_name)
                                           : NULL);
    char *error = NULL;

    free(bs->file_name);
    bs->file_name = owner ? NULL : nullable_xstrdup(file_name);
    bs->refused = bs->foreign = false;
    bs->changed = true;
    bs->earliest_save = bs->latest_save = LLONG_MIN;

    if (owner) {
        error = blame_file(file_name, xasprintf("bridge %s uses this file",
                                                owner->ofproto->name));
    } else if (file_name && file_exists(file_name) && bs->configured) {
        char *cause = snapshot_file_set_aside(file_name);

        bs->refused = cause != NULL;
        error = cause ? blame_file(file_name, cause) : NULL;
    } else if (file_name && file_exists(file_name)) {
        add_request(bs, false, file_name, NULL);
        run_requests(bs, true);
        bs->restored_while_waiting = !bs->refused;
        notice_changes(bs);
        bs->changed = false;
        return;
    }

    if (error) {
        set_error(bs, error);
        free(error);
    } else {
        free(bs->error);
        bs->error = NULL;
    }
}

/* Returns the snapshot state for 'ofproto'.  'commit_pending' must apply the
 * Flow-Mods that the bridge has received but is holding back. */
struct bridge_snapshot *
bridge_snapshot_create(struct ofproto *ofproto,
                       void (*commit_pending)(struct ofproto *))
{
    struct bridge_snapshot *bs = xzalloc(sizeof *bs);

    bs->ofproto = ofproto;
    bs->commit_pending = commit_pending;
    setting_init(&bs->interval, "flow-snapshot-interval", 1000,
                 0, 24 * 60 * 60 * 1000);
    ovs_list_init(&bs->requests);
    shash_add(&all_bridges, ofproto->name, bs);
    return bs;
}

/* Saves one last time. */
void
bridge_snapshot_destroy(struct bridge_snapshot *bs)
{
    run_requests(bs, true);
    if (may_save(bs)) {
        bs->commit_pending(bs->ofproto);
        add_request(bs, true, bs->file_name, NULL);
        run_requests(bs, true);
    }

    shash_find_and_delete(&all_bridges, bs->ofproto->name);
    setting_destroy(&bs->interval);
    free(bs->file_name);
    free(bs->error);
    free(bs);
}

/* The first call restores the file. */
void
bridge_snapshot_configure(struct bridge_snapshot *bs,
                          const struct smap *other_config)
{
    const char *value = smap_get_def(other_config, FILE_KEY, "");
    char *file_name = *value ? abs_file_name(ovs_dbdir(), value) : NULL;

    setting_update(&bs->interval, bs->ofproto->name, other_config);
    if (!file_name || !is_own_file(bs, file_name)) {
        set_file(bs, file_name);
    }
    free(file_name);

    bs->configured = true;
    bs->restored_while_waiting &= ofproto_get_flow_restore_wait();
}

void
bridge_snapshot_run(struct bridge_snapshot *bs)
{
    run_requests(bs, false);
    if (may_save(bs)) {
        notice_changes(bs);
        if (!first_request(bs) && time_msec() >= next_save(bs)) {
            add_request(bs, true, bs->file_name, NULL);
            run_requests(bs, false);
        }
    }
}

void
bridge_snapshot_wait(const struct bridge_snapshot *bs)
{
    if (bs->job) {
        save_job_wait(bs->job);
    } else if (bs->restore) {
        restore_job_wait(bs->restore);
    } else if (bs->tlvs) {
        poll_timer_wait(CHECK_INTERVAL_MSEC / 10);
    } else if (!ovs_list_is_empty(&bs->requests)) {
        poll_immediate_wake();      /* It waits for a transaction to end. */
    } else if (bs->file_name) {
        poll_timer_wait(MAX(bs->interval.value, CHECK_INTERVAL_MSEC));
        if (!bs->refused) {
            poll_timer_wait_until(next_save(bs));
        }
    }
}

/* Returns true if a flush of the flow tables would come only from the end of
 * flow-restore-wait, which makes the bridge's controllers look new. */
bool
bridge_snapshot_keeps_flows(const struct bridge_snapshot *bs)
{
    return bs->restored_while_waiting && !ofproto_get_flow_restore_wait();
}

/* Commands. */

static void
unixctl_request(struct unixctl_conn *client, int argc, const char *argv[],
                bool is_save)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);
    if (!bs) {
        return;
    }

    char *file_name = (argc > 2 ? abs_file_name(ovs_dbdir(), argv[2])
                       : nullable_xstrdup(bs->file_name));
    const struct bridge_snapshot *owner = (file_name ? find_owner(file_name)
                                           : NULL);
    if (!file_name) {
        unixctl_command_reply_error(client, "name a file, or set "
                                    "other_config:"FILE_KEY);
    } else if (is_save && owner && owner != bs) {
        unixctl_command_reply_error(client, "another bridge uses this file");
    } else if (is_save && argc == 2 && !may_save(bs)) {
        unixctl_command_reply_error(client, bs->error);
    } else {
        add_request(bs, is_save, file_name, client);
        run_requests(bs, false);
    }
    free(file_name);
}

static void
flow_snapshot_unixctl_save(struct unixctl_conn *client, int argc,
                           const char *argv[], void *aux OVS_UNUSED)
{
    unixctl_request(client, argc, argv, true);
}

static void
flow_snapshot_unixctl_restore(struct unixctl_conn *client, int argc,
                              const char *argv[], void *aux OVS_UNUSED)
{
    unixctl_request(client, argc, argv, false);
}

static void
flow_snapshot_unixctl_show(struct unixctl_conn *client, int argc OVS_UNUSED,
                           const char *argv[], void *aux OVS_UNUSED)
{
    struct bridge_snapshot *bs
        = bridge_command_find(client, &all_bridges, argv[1]);
    struct ds s = DS_EMPTY_INITIALIZER;

    if (!bs) {
        return;
    }
    notice_changes(bs);

    ds_put_cstr(&s, "file: ");
    json_string_escape(bs->file_name ? bs->file_name : "", &s);
    ds_put_format(&s, "\nstatus: %s\n",
                  bs->error ? bs->error
                  : !bs->file_name ? "off"
                  : bs->changed || bs->job ? "behind" : "current");
    ds_put_format(&s, "flows: %"PRIuSIZE"\n", bs->n_flows);
    ds_put_format(&s, "saves: %llu\n", bs->n_saves);
    ds_put_format(&s, "save-msec: %lld\n", bs->save_msec);
    ds_put_format(&s, "restore-msec: %lld\n", bs->restore_msec);
    unixctl_command_reply(client, ds_cstr(&s));
    ds_destroy(&s);
}

void
bridge_snapshots_init(void)
{
    unixctl_command_register("flow-snapshot/save", "bridge [file]", 1, 2,
                             flow_snapshot_unixctl_save, NULL);
    unixctl_command_register("flow-snapshot/restore", "bridge [file]", 1, 2,
                             flow_snapshot_unixctl_restore, NULL);
    unixctl_command_register("flow-snapshot/show", "bridge", 1, 1,
                             flow_snapshot_unixctl_show, NULL);
}
