/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_CACHE_H
#define UTILITIES_CAB_CACHE_H 1

/* Keeps count of what a switch is to hold: items, from the least recently used
 * on, and the rules that they share.  It sends nothing.
 *
 * An item goes in before others make room for it, so that the rules that it
 * has in common with them stay. */

#include "openvswitch/hmap.h"
#include "openvswitch/list.h"
#include "openvswitch/match.h"

struct bucket;

/* For its user to embed. */
struct cache_item {
    struct hmap_node hmap_node;
    struct ovs_list lru_node;
    struct minimatch match;
    uint32_t *rules;
    size_t n_rules;
    long long int added, used;  /* In microseconds. */

    /* From cache_index(). */
    struct cache_link *links;
    size_t n_links;
};

struct cache {
    struct hmap items;
    struct ovs_list lru;
    uint32_t *refs;             /* For each rule of the policy. */
    size_t n_rules;             /* How many have references. */
    uint64_t n_released;        /* How often one has lost its last. */

    /* For each rule, and last for NO_RULE, the indexed items in which it may
     * be a packet's first plain rule.  NULL until one is indexed. */
    struct ovs_list *by_rule;
    size_t n_policy_rules;

    /* The rules that gained a first reference or lost a last one, perhaps more
     * than once, since the user last set 'n_changed' to 0. */
    uint32_t *changed;
    size_t n_changed, allocated_changed;
};

void cache_init(struct cache *, size_t n_policy_rules);
void cache_destroy(struct cache *);

void cache_insert(struct cache *, struct cache_item *, struct minimatch *,
                  const uint32_t *rules, size_t n_rules, long long int now);
void cache_index(struct cache *, struct cache_item *, const struct bucket *);
void cache_remove(struct cache *, struct cache_item *);
void cache_note_change(struct cache *, uint32_t rule);

struct cache_item *cache_find(const struct cache *, const struct minimatch *);
struct cache_item *cache_find_packet(const struct cache *, const struct flow *,
                                     uint32_t first_plain);
struct cache_item *cache_coldest(const struct cache *);
void cache_touch(struct cache *, struct cache_item *, long long int now);

#endif /* utilities/cab/cache.h */
