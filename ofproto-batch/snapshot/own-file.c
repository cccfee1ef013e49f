/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/own-file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dirs.h"
#include "ofproto-batch/lib/metrics.h"
#include "ofproto-batch/snapshot/file-name.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/generations.h"
#include "ofproto-batch/snapshot/log.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "smap.h"
#include "timeval.h"
#include "util.h"

#define COUNTERS_INTERVAL_MSEC (60 * 1000)
#define CHECK_INTERVAL_MSEC 100     /* Learning a flow wakes no one. */
#define RETRY_INTERVAL_MSEC 1000
#define REST_PER_SAVE 3             /* Saving takes a quarter of a core. */
#define GENERATION_INTERVAL_MSEC (10LL * 60 * 1000)

static struct ovs_list all_files = OVS_LIST_INITIALIZER(&all_files);

/* 'bridge' must stay valid until own_file_destroy(). */
void
own_file_init(struct own_file *f, const char *bridge)
{
    *f = (struct own_file) { .bridge = bridge, .state = OWN_FILE_NONE };
    setting_init(&f->interval, "flow-snapshot-interval", 1000,
                 0, 24 * 60 * 60 * 1000);
    setting_init(&f->generations, "flow-snapshot-generations", 3,
                 0, MAX_GENERATIONS);
    setting_init(&f->max_age, "flow-snapshot-max-age", 0, 0, INT_MAX);
    save_turn_init(&f->turn);
    ovs_list_push_back(&all_files, &f->node);
}

void
own_file_destroy(struct own_file *f)
{
    ovs_list_remove(&f->node);
    save_turn_cancel(&f->turn);
    setting_destroy(&f->interval);
    setting_destroy(&f->generations);
    setting_destroy(&f->max_age);
    free(f->name);
    free(f->error);
}

/* Returns the name in a bridge's 'other_config', for the caller to free, or
 * NULL if there is none. */
char *
own_file_get_name(const struct smap *other_config)
{
    const char *value = smap_get_def(other_config, OWN_FILE_KEY, "");

    return *value ? abs_file_name(ovs_dbdir(), value) : NULL;
}

/* Returns true if 'name' is a name for 'f'. */
bool
own_file_is(const struct own_file *f, const char *name)
{
    return f->name && snapshot_name_is_same(f->name, name);
}

/* Returns the bridge's file that 'name' is a name for, or NULL. */
const struct own_file *
own_file_find_owner(const char *name)
{
    const struct own_file *f;

    LIST_FOR_EACH (f, node, &all_files) {
        if (f->state != OWN_FILE_FOREIGN && own_file_is(f, name)) {
            return f;
        }
    }
    return NULL;
}

static bool
file_exists(const char *name)
{
    struct stat s;

    return !stat(name, &s) || errno != ENOENT;
}

static bool
is_readable(const char *name)
{
    int fd = open(name, O_RDONLY | O_NONBLOCK);

    return fd >= 0 && !close(fd);
}

/* Records why the file is not current, and logs it if it is news. */
static void
set_error(struct own_file *f, const char *error)
{
    bool is_stuck = (f->state == OWN_FILE_REFUSED
                     || f->state == OWN_FILE_FOREIGN);

    if (error && !nullable_string_is_equal(error, f->error)) {
        snapshot_log(VLL_ERR, f->bridge, "%s; %s", error,
                     (is_stuck ? "not saving flows until it is removed"
                      : "flows are not saved"));
    } else if (!error && f->error) {
        snapshot_log(VLL_INFO, f->bridge,
                     "flows are saved again");
    }
    free(f->error);
    f->error = nullable_xstrdup(error);
}

/* Stops saving, for a 'cause' that this frees. */
static void
stop(struct own_file *f, enum own_file_state state, const char *name,
     char *cause)
{
    char *error = snapshot_name_blame(name, cause);

    f->state = state;
    set_error(f, error);
    free(error);
}

static void
start_saving(struct own_file *f)
{
    f->state = OWN_FILE_IN_USE;
    f->changed = true;
    f->earliest_save = f->latest_save = LLONG_MIN;
}

/* Starts to save, once the snapshot that has the name is out of the way. */
static void
set_aside(struct own_file *f)
{
    char *cause = snapshot_file_set_aside(f->name);

    if (cause) {
        /* For a snapshot, it is the directory that someone may yet fix. */
        bool is_refused = (is_readable(f->name)
                           && !snapshot_file_is_snapshot(f->name));

        f->may_restore = false;
        stop(f, is_refused ? OWN_FILE_REFUSED : OWN_FILE_UNREADABLE, f->name,
             cause);
    } else {
        start_saving(f);
    }
}

/* Sees what has the file's name.  Returns true if that is to be restored. */
static bool
take_up(struct own_file *f)
{
    bool exists = file_exists(f->name);
    char *cause = (exists && !is_readable(f->name) ? NULL
                   : snapshot_name_check_confined(f->name));

    f->last_generation = time_msec() - generations_age_msec(f->name);
    if (cause) {
        f->may_restore = false;
        stop(f, OWN_FILE_FORBIDDEN, f->name, cause);
    } else if (!exists) {
        start_saving(f);
    } else if (f->may_restore) {
        start_saving(f);
        return true;
    } else {
        set_aside(f);
    }
    return false;
}

static void
notice_changes(struct own_file *f)
{
    unsigned int n_changes = atomic_count_get(&f->n_changes);

    if (n_changes != f->n_noticed) {
        f->n_noticed = n_changes;
        f->changed = true;
        f->may_restore = false;
    }
}

/* Applies the bridge's 'other_config'.  Only the first call can return
 * true. */
bool
own_file_configure(struct own_file *f, const struct smap *other_config)
{
    char *name = own_file_get_name(other_config);
    bool is_first = !f->configured;

    f->configured = true;
    setting_update(&f->interval, f->bridge, other_config);
    setting_update(&f->generations, f->bridge, other_config);
    setting_update(&f->max_age, f->bridge, other_config);
    if (name && own_file_is(f, name)) {
        free(name);
        return false;
    }

    const struct own_file *owner = name ? own_file_find_owner(name) : NULL;

    notice_changes(f);
    save_turn_cancel(&f->turn);
    free(f->name);
    f->name = NULL;
    f->state = OWN_FILE_NONE;
    f->may_restore = is_first;
    f->stats.restored = f->stats.outdated = false;
    f->stats.n_flows = f->generation_flows = 0;

    if (owner) {
        stop(f, OWN_FILE_NONE, name,
             xasprintf("bridge %s uses this file", owner->bridge));
        free(name);
        return false;
    }
    free(f->error);
    f->error = NULL;
    f->name = name;
    return name && take_up(f);
}

/* Returns true if 'f' may be written. */
bool
own_file_may_save(struct own_file *f)
{
    if ((f->state == OWN_FILE_REFUSED
         || (f->state == OWN_FILE_FOREIGN && !own_file_find_owner(f->name)))
        && !file_exists(f->name)) {
        take_up(f);
    }
    return f->state == OWN_FILE_IN_USE;
}

/* Call on each turn of the main loop on which no save or restore runs. */
bool
own_file_run(struct own_file *f)
{
    notice_changes(f);
    if ((f->state != OWN_FILE_UNREADABLE && f->state != OWN_FILE_FORBIDDEN)
        || time_msec() < f->next_retry) {
        return false;
    }
    f->next_retry = time_msec() + RETRY_INTERVAL_MSEC;
    return (is_readable(f->name) || !file_exists(f->name)) && take_up(f);
}

static long long int
next_save(const struct own_file *f)
{
    int interval = f->interval.value;

    return MAX(f->earliest_save,
               f->latest_save + (f->changed ? interval
                                 : MAX(interval, COUNTERS_INTERVAL_MSEC)));
}

/* Makes poll_block() wake up when 'f' may have work for the caller. */
void
own_file_wait(const struct own_file *f)
{
    if (f->state == OWN_FILE_IN_USE) {
        poll_timer_wait(MAX(f->interval.value, CHECK_INTERVAL_MSEC));
        if (!save_turn_is_waiting(&f->turn)) {
            poll_timer_wait_until(next_save(f));
        }
    } else if (f->name) {
        poll_timer_wait(RETRY_INTERVAL_MSEC);
    }
}

/* Takes note that the bridge has changed. */
void
own_file_note_change(struct own_file *f)
{
    atomic_count_inc(&f->n_changes);
}

/* Returns true if the caller is to save 'f' now. */
bool
own_file_take_turn(struct own_file *f)
{
    if (own_file_may_save(f) && time_msec() >= next_save(f)) {
        return save_turn_take(&f->turn);
    }
    save_turn_cancel(&f->turn);
    return false;
}

static size_t
three_quarters(size_t n)
{
    return n - n / 4;
}

/* Call as a save of 'f' begins.  Says in 'options' when that is to keep the
 * file that it replaces. */
void
own_file_start_save(struct own_file *f, struct save_options *options)
{
    size_t n_flows = f->stats.n_flows;

    notice_changes(f);

    /* What an accident has left must not push out the generation from before
     * it.  One that differs only in its counters is of no use either. */
    options->n_generations = f->generations.value;
    if (time_msec() >= f->last_generation + GENERATION_INTERVAL_MSEC) {
        options->keep_below = f->changed && n_flows ? SIZE_MAX : 0;
    } else if (n_flows >= three_quarters(f->generation_flows)) {
        options->keep_below = three_quarters(n_flows);
    }
    f->changed = false;
}

static void
note_success(struct own_file *f, size_t n_flows)
{
    f->state = OWN_FILE_IN_USE;
    f->latest_save = time_msec();
    f->stats.n_flows = n_flows;
    f->stats.last_success = time_wall_msec();
    set_error(f, NULL);
}

/* Call when a save of 'f' has ended. */
void
own_file_saved(struct own_file *f, const struct save_result *result)
{
    long long int now = time_msec();

    f->stats.save_msec = result->msec;
    if (result->kept_generation) {
        f->last_generation = now;
        f->generation_flows = f->stats.n_flows;
    }

    if (!result->error) {
        f->stats.n_saves++;
        f->earliest_save = now + REST_PER_SAVE * result->msec;
        note_success(f, result->n_flows);
    } else if (f->state == OWN_FILE_IN_USE) {
        f->stats.n_failed_saves++;
        f->earliest_save = now + RETRY_INTERVAL_MSEC;
        f->changed = true;
        stop(f, OWN_FILE_IN_USE, f->name, xstrdup(result->error));
    }
}

/* Call when a restore of 'f' has ended, which the bridge did 'by_itself' or
 * else on request. */
void
own_file_restored(struct own_file *f, const struct restore_result *result,
                  bool by_itself)
{
    if (!result->error) {
        note_success(f, result->n_flows);
        f->stats.restored = true;
        if (by_itself) {
            notice_changes(f);
            f->changed = false;
        }
    } else if (result->refusal == RESTORE_OUTDATED) {
        snapshot_log(VLL_WARN, f->bridge,
                     "not restoring its snapshot, which gets \".old\" added "
                     "to its name: %s", result->error);
        f->stats.outdated = true;
        set_aside(f);
    } else if (result->refusal == RESTORE_NO_ROOM && !by_itself) {
        f->stats.n_failed_restores++;   /* The bridge's tables stand. */
    } else if (f->state == OWN_FILE_IN_USE) {
        f->stats.n_failed_restores++;
        stop(f, (result->refusal == RESTORE_FOREIGN ? OWN_FILE_FOREIGN
                 : is_readable(f->name) ? OWN_FILE_REFUSED
                 : OWN_FILE_UNREADABLE),
             f->name, xstrdup(result->error));
    }
}

/* Appends the first lines of "flow-snapshot/show" to 's'. */
void
own_file_format(struct own_file *f, bool is_saving, struct ds *s)
{
    notice_changes(f);
    ds_put_cstr(s, "file: ");
    json_string_escape(f->name ? f->name : "", s);
    ds_put_format(s, "\nstatus: %s\n",
                  f->error ? f->error
                  : !f->name ? "off"
                  : f->changed || is_saving ? "behind" : "current");
    ds_put_format(s, "flows: %"PRIuSIZE"\n", f->stats.n_flows);
    ds_put_format(s, "saves: %llu\n", f->stats.n_saves);
    ds_put_format(s, "save-msec: %lld\n", f->stats.save_msec);
}

/* Adds the metrics of 'f' to 'm', unless the bridge wants no snapshot. */
void
own_file_put_metrics(const struct own_file *f, struct metrics *m)
{
    static const char failures_help[] = "Saves and restores that failed.";

    if (!f->name && !f->error) {
        return;
    }
    metrics_put(m, "snapshot_healthy", NULL, !f->error,
                "0 if an error keeps the snapshot from being saved.");
    metrics_put(m, "snapshot_last_success_timestamp_seconds", NULL,
                (double) f->stats.last_success / 1e3,
                "When the snapshot was last saved or restored, or 0.");
    metrics_put(m, "snapshot_flows", NULL, f->stats.n_flows,
                "Flows in the snapshot.");
    metrics_put(m, "snapshot_saves_total", NULL, f->stats.n_saves,
                "Saves that succeeded.");
    metrics_put(m, "snapshot_failures_total", "operation=\"save\"",
                f->stats.n_failed_saves, failures_help);
    metrics_put(m, "snapshot_failures_total", "operation=\"restore\"",
                f->stats.n_failed_restores, failures_help);
}
