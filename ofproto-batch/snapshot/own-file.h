/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_OWN_FILE_H
#define OFPROTO_BATCH_SNAPSHOT_OWN_FILE_H 1

/* The file that a bridge's other_config:flow-snapshot names: whether it may be
 * written, and when.  By itself, a bridge overwrites only a file that it
 * restored or wrote.
 *
 * This only decides.  The caller saves and restores, and reports back.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only, but for own_file_note_change(). */

#include "ofproto-batch/lib/setting.h"
#include "ofproto-batch/snapshot/restore-job.h"
#include "ofproto-batch/snapshot/save-job.h"
#include "openvswitch/list.h"
#include "ovs-atomic.h"

#define OWN_FILE_KEY "flow-snapshot"

struct ds;
struct metrics;

enum own_file_state {
    OWN_FILE_NONE,
    OWN_FILE_IN_USE,
    OWN_FILE_REFUSED,           /* Until what has its name is removed. */
    OWN_FILE_FOREIGN,           /* Likewise, and it is another bridge's. */
    OWN_FILE_UNREADABLE,        /* Until it can be read, or is removed. */
    OWN_FILE_FORBIDDEN,         /* Until a snapshot is put there. */
};

struct own_file {
    struct ovs_list node;       /* In a list of them all. */
    const char *bridge;
    struct setting interval, generations, max_age;

    enum own_file_state state;
    char *name;                 /* Null if there is none. */
    char *error;                /* Why it is not current, or null. */
    bool configured;            /* Has been, at least once. */
    bool may_restore;           /* Are the tables still as they started? */

    /* When to save, in time_msec(). */
    atomic_count n_changes;     /* Published so far, by any thread. */
    unsigned int n_noticed;     /* That count at the last look. */
    bool changed;               /* Since the last save began. */
    long long int earliest_save, latest_save, next_retry;
    struct save_turn turn;

    /* When to keep a generation. */
    long long int last_generation;
    size_t generation_flows;    /* In that one, or 0 if unknown. */

    struct {
        size_t n_flows;
        unsigned long long int n_saves, n_failed_saves, n_failed_restores;
        long long int save_msec;
        long long int last_success;     /* In time_wall_msec(), or 0. */
        bool restored;          /* Has the bridge restored it? */
        bool outdated;          /* Or declined to, and started afresh? */
    } stats;
};

void own_file_init(struct own_file *, const char *bridge);
void own_file_destroy(struct own_file *);

char *own_file_get_name(const struct smap *other_config);
bool own_file_is(const struct own_file *, const char *name);
const struct own_file *own_file_find_owner(const char *name);

/* If either of these returns true, the caller must restore the file now. */
bool own_file_configure(struct own_file *, const struct smap *other_config);
bool own_file_run(struct own_file *);
void own_file_wait(const struct own_file *);

void own_file_note_change(struct own_file *);
bool own_file_may_save(struct own_file *);
bool own_file_take_turn(struct own_file *);
void own_file_start_save(struct own_file *, struct save_options *);
void own_file_saved(struct own_file *, const struct save_result *);
void own_file_restored(struct own_file *, const struct restore_result *,
                       bool by_itself);

void own_file_format(struct own_file *, bool is_saving, struct ds *);
void own_file_put_metrics(const struct own_file *, struct metrics *);

#endif /* ofproto-batch/snapshot/own-file.h */
