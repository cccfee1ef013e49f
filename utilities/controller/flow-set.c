/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/flow-set.h"

#include "hash.h"
#include "util.h"

void
flow_set_init(struct flow_set *set)
{
    hmap_init(&set->by_key);
    ovs_list_init(&set->in_order);
}

void
flow_set_destroy(struct flow_set *set)
{
    struct flow_entry *entry;

    FLOW_SET_FOR_EACH_SAFE (entry, set) {
        flow_mod_destroy(&entry->fm);
        free(entry->aux);
        free(entry);
    }
    hmap_destroy(&set->by_key);
}

static uint32_t
hash_key(const struct ofputil_flow_mod *key)
{
    return minimatch_hash(&key->match,
                          hash_2words(key->table_id, key->priority));
}

struct flow_entry *
flow_set_find(const struct flow_set *set, const struct ofputil_flow_mod *key)
{
    struct flow_entry *entry;

    HMAP_FOR_EACH_WITH_HASH (entry, hmap_node, hash_key(key), &set->by_key) {
        if (entry->fm.table_id == key->table_id
            && entry->fm.priority == key->priority
            && minimatch_equal(&entry->fm.match, &key->match)) {
            return entry;
        }
    }
    return NULL;
}

/* Returns the entry in 'set' with the key and cookie of 'fm', or NULL. */
struct flow_entry *
flow_set_find_with_cookie(const struct flow_set *set,
                          const struct ofputil_flow_mod *fm)
{
    struct flow_entry *entry = flow_set_find(set, fm);

    return entry && entry->fm.new_cookie == fm->new_cookie ? entry : NULL;
}

static void
insert(struct flow_set *set, struct flow_entry *entry)
{
    struct flow_entry *old = flow_set_find(set, &entry->fm);

    if (old) {
        flow_set_remove(set, old);
    }
    hmap_insert(&set->by_key, &entry->hmap_node, hash_key(&entry->fm));
    ovs_list_push_back(&set->in_order, &entry->list_node);
}

/* Adds a copy of 'fm', in place of any entry with the same key. */
struct flow_entry *
flow_set_add(struct flow_set *set, const struct ofputil_flow_mod *fm)
{
    struct flow_entry *entry = xzalloc(sizeof *entry);

    flow_mod_clone(&entry->fm, fm);
    insert(set, entry);
    return entry;
}

/* Adds an entry that a switch listed.  A counter that it lacks is 0. */
void
flow_set_add_listed(struct flow_set *set, const struct ofputil_flow_stats *fs)
{
    struct flow_entry *entry = xzalloc(sizeof *entry);
    struct ofputil_flow_mod *fm = &entry->fm;

    flow_mod_init(fm, fs->table_id, fs->priority, &fs->match, fs->cookie);
    flow_mod_set_actions(fm, fs->ofpacts, fs->ofpacts_len);
    fm->idle_timeout = fs->idle_timeout;
    fm->hard_timeout = fs->hard_timeout;
    fm->flags = fs->flags;

    entry->n_packets = fs->packet_count == UINT64_MAX ? 0 : fs->packet_count;
    entry->n_bytes = fs->byte_count == UINT64_MAX ? 0 : fs->byte_count;
    entry->age_sec = fs->duration_sec;
    insert(set, entry);
}

/* Puts 'entry' last in 'to', in place of any with the same key. */
void
flow_set_move(struct flow_set *to, struct flow_set *from,
              struct flow_entry *entry)
{
    hmap_remove(&from->by_key, &entry->hmap_node);
    ovs_list_remove(&entry->list_node);
    insert(to, entry);
}

/* Frees 'entry'. */
void
flow_set_remove(struct flow_set *set, struct flow_entry *entry)
{
    hmap_remove(&set->by_key, &entry->hmap_node);
    ovs_list_remove(&entry->list_node);
    flow_mod_destroy(&entry->fm);
    free(entry->aux);
    free(entry);
}
