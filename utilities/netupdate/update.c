/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/update.h"

#include "openvswitch/vlog.h"
#include "util.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/record.h"

VLOG_DEFINE_THIS_MODULE(netupdate_steps);

static void
retire(struct update *u, struct path *path)
{
    path->state = PATH_RETIRED;
    path->was_rejected = false;
    ovs_list_push_back(&u->record->retired, &path->list_node);
}

static void
give_up_on(struct update *u, struct path *path)
{
    record_save_state(u->record, path);
    ovs_list_remove(&path->list_node);
    ovs_list_push_back(&u->stuck, &path->list_node);
}

/* Deletes the ingress entry of each retired path that has no other version,
 * and gives up on the versions that an ingress might still be using. */
static void
stop_using_retired(struct update *u)
{
    struct record *record = u->record;
    struct path *path;

    LIST_FOR_EACH (path, list_node, &record->retired) {
        if (!path_index_find(&record->current, path)) {
            network_delete_entry(u->network, path, 0);
        }
    }
    network_sync(u->network);

    LIST_FOR_EACH_SAFE (path, list_node, &record->retired) {
        const struct path *current = path_index_find(&record->current, path);

        if (current ? current->state != PATH_ACTIVE
            : !network_succeeded(u->network, path, 0, 1)) {
            give_up_on(u, path);
        }
    }
}

/* Takes the retired versions out of the switches, and then out of the record,
 * as of its next commit. */
static void
delete_retired(struct update *u)
{
    struct record *record = u->record;
    bool has_tags = false;
    struct path *path;

    if (ovs_list_is_empty(&record->retired)) {
        return;
    }
    stop_using_retired(u);

    LIST_FOR_EACH (path, list_node, &record->retired) {
        has_tags |= path->tag != 0;
    }
    if (has_tags) {
        VLOG_DBG("draining");
        network_sleep(u->network, u->drain_msec);
    }

    VLOG_DBG("deleting old entries");
    LIST_FOR_EACH (path, list_node, &record->retired) {
        for (size_t i = 1; i < path->n_hops; i++) {
            network_delete_entry(u->network, path, i);
        }
    }
    network_sync(u->network);

    LIST_FOR_EACH_SAFE (path, list_node, &record->retired) {
        if (network_succeeded(u->network, path, 1, path->n_hops)) {
            ovs_list_remove(&path->list_node);
            record_remove(record, path);
        } else {
            give_up_on(u, path);
        }
    }
}

/* Makes the version that 'path' replaces, if any, the current one again. */
static void
roll_back(struct update *u, struct path *path)
{
    struct path *old = path->replaces;

    path_index_remove(&u->record->current, path);
    retire(u, path);
    record_save_state(u->record, path);
    if (old) {
        ovs_list_remove(&old->list_node);
        old->state = old->stored_state;
        path_index_insert(&u->record->current, old);
    }
}

/* Points the ingresses at the 'n' committed 'paths'.  Returns for how many
 * that is known to have worked.
 *
 * A path whose ingress refuses is rolled back, unless it 'replaces' itself. */
static size_t
switch_ingresses(struct update *u, struct path *paths[], size_t n)
{
    size_t n_switched = 0;

    VLOG_DBG("switching %"PRIuSIZE" ingress entries", n);
    for (size_t i = 0; i < n; i++) {
        network_add_entry(u->network, paths[i], 0);
    }
    network_sync(u->network);

    for (size_t i = 0; i < n; i++) {
        struct path *path = paths[i];

        if (path->was_rejected && path->replaces != path) {
            roll_back(u, path);
        } else {
            bool ok = network_succeeded(u->network, path, 0, 1);

            path->state = ok ? PATH_ACTIVE : PATH_UNCONFIRMED;
            record_save_state(u->record, path);
            n_switched += ok;
        }
        path->replaces = NULL;
    }

    /* A roll-back must be on record before it costs any entries. */
    u->record->confirmed = u->record->committed;
    if (n_switched < n) {
        record_commit(u->record);
    }
    return n_switched;
}

/* Adds the entries past the ingress, and waits for them. */
static void
add_tagged_entries(struct update *u, struct path *paths[], size_t n)
{
    VLOG_DBG("adding the entries of %"PRIuSIZE" paths", n);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 1; j < paths[i]->n_hops; j++) {
            network_add_entry(u->network, paths[i], j);
        }
    }
    network_sync(u->network);
}

/* Finishes or rolls back whatever earlier runs left. */
static void
recover(struct update *u)
{
    struct record *record = u->record;
    struct path **unconfirmed = xcalloc(path_index_count(&record->current),
                                        sizeof *unconfirmed);
    struct path *path;
    size_t n = 0;

    PATH_INDEX_FOR_EACH (path, &record->current) {
        if (path->state == PATH_UNCONFIRMED) {
            unconfirmed[n++] = path;
            record_save_state(record, path);
            network_connect_path(u->network, path);
        }
    }
    LIST_FOR_EACH (path, list_node, &record->retired) {
        struct path *current = path_index_find(&record->current, path);

        /* This version may have lost entries already, so it is no fallback. */
        if (current && current->state == PATH_UNCONFIRMED) {
            current->replaces = current;
        }
        record_save_state(record, path);
        network_connect_path(u->network, path);
    }
    network_sync(u->network);

    record->committed = record->confirmed = record->last_serial;
    record_commit(record);

    /* A switch may have restarted or failed since it confirmed its entries. */
    size_t n_whole = 0;
    add_tagged_entries(u, unconfirmed, n);
    for (size_t i = 0; i < n; i++) {
        path = unconfirmed[i];
        if (network_succeeded(u->network, path, 1, path->n_hops)) {
            unconfirmed[n_whole++] = path;
        }
    }
    switch_ingresses(u, unconfirmed, n_whole);
    delete_retired(u);
    free(unconfirmed);
}

/* Initializes 'u', and tidies up after earlier runs. */
void
update_start(struct update *u, struct record *record, struct network *network,
             int drain_msec)
{
    *u = (struct update) {
        .record = record,
        .network = network,
        .drain_msec = drain_msec,
        .stuck = OVS_LIST_INITIALIZER(&u->stuck),
    };
    if (record_count_unfinished(record)) {
        recover(u);
        record_commit(record);
    }
}

/* Commits the last step.  What is stuck stays in the record's 'retired'. */
void
update_finish(struct update *u)
{
    ovs_list_push_back_all(&u->record->retired, &u->stuck);
    record_commit(u->record);
}

/* Records the 'n' new 'paths' and adds their entries past the ingress.
 * Returns true if all of them are ready for traffic. */
static bool
stage(struct update *u, struct path *paths[], size_t n)
{
    for (size_t i = 0; i < n; i++) {
        record_add(u->record, paths[i]);
    }
    record_commit(u->record);
    add_tagged_entries(u, paths, n);

    for (size_t i = 0; i < n; i++) {
        if (!network_succeeded(u->network, paths[i], 0, paths[i]->n_hops)) {
            return false;
        }
    }
    return true;
}

/* Runs one round.  Takes ownership of the 'n' 'paths', which must have their
 * tags and 'replaces'.  Returns how many of them are now in use. */
size_t
update_apply(struct update *u, struct path *paths[], size_t n)
{
    struct record *record = u->record;
    size_t n_switched = 0;

    if (stage(u, paths, n)) {
        for (size_t i = 0; i < n; i++) {
            if (paths[i]->replaces) {
                path_index_remove(&record->current, paths[i]->replaces);
                retire(u, paths[i]->replaces);
            }
            path_index_insert(&record->current, paths[i]);
        }
        record->committed = record->last_serial;
        record_commit(record);
        n_switched = switch_ingresses(u, paths, n);
    } else {
        for (size_t i = 0; i < n; i++) {
            retire(u, paths[i]);
        }
    }
    delete_retired(u);
    return n_switched;
}

/* Deletes, and may free, the 'n' current 'paths'. */
void
update_delete(struct update *u, struct path *paths[], size_t n)
{
    for (size_t i = 0; i < n; i++) {
        path_index_remove(&u->record->current, paths[i]);
        retire(u, paths[i]);
        record_save_state(u->record, paths[i]);
    }
    record_commit(u->record);
    delete_retired(u);
}
