/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/cache.h"

#include "util.h"

void
cache_init(struct cache *cache, size_t n_policy_rules)
{
    *cache = (struct cache) {
        .refs = xcalloc(n_policy_rules, sizeof *cache->refs),
    };
    hmap_init(&cache->items);
    ovs_list_init(&cache->lru);
}

/* 'cache' must be empty. */
void
cache_destroy(struct cache *cache)
{
    hmap_destroy(&cache->items);
    free(cache->refs);
    free(cache->changed);
}

void
cache_note_change(struct cache *cache, uint32_t rule)
{
    if (cache->n_changed == cache->allocated_changed) {
        cache->changed = x2nrealloc(cache->changed, &cache->allocated_changed,
                                    sizeof *cache->changed);
    }
    cache->changed[cache->n_changed++] = rule;
}

/* Takes ownership of 'match', and copies 'rules'. */
void
cache_insert(struct cache *cache, struct cache_item *item,
             struct minimatch *match, const uint32_t *rules, size_t n_rules)
{
    minimatch_move(&item->match, match);
    item->rules = n_rules ? xmemdup(rules, n_rules * sizeof *rules) : NULL;
    item->n_rules = n_rules;
    hmap_insert(&cache->items, &item->hmap_node,
                minimatch_hash(&item->match, 0));
    ovs_list_push_back(&cache->lru, &item->lru_node);

    for (size_t i = 0; i < n_rules; i++) {
        if (!cache->refs[rules[i]]++) {
            cache->n_rules++;
            cache_note_change(cache, rules[i]);
        }
    }
}

/* Leaves 'item' itself for the caller to free. */
void
cache_remove(struct cache *cache, struct cache_item *item)
{
    for (size_t i = 0; i < item->n_rules; i++) {
        if (!--cache->refs[item->rules[i]]) {
            cache->n_rules--;
            cache_note_change(cache, item->rules[i]);
        }
    }
    hmap_remove(&cache->items, &item->hmap_node);
    ovs_list_remove(&item->lru_node);
    minimatch_destroy(&item->match);
    free(item->rules);
}

struct cache_item *
cache_find(const struct cache *cache, const struct minimatch *match)
{
    struct cache_item *item;

    HMAP_FOR_EACH_WITH_HASH (item, hmap_node, minimatch_hash(match, 0),
                             &cache->items) {
        if (minimatch_equal(&item->match, match)) {
            return item;
        }
    }
    return NULL;
}

/* Returns NULL if 'cache' is empty. */
struct cache_item *
cache_coldest(const struct cache *cache)
{
    return (ovs_list_is_empty(&cache->lru) ? NULL
            : CONTAINER_OF(cache->lru.next, struct cache_item, lru_node));
}

void
cache_touch(struct cache *cache, struct cache_item *item)
{
    ovs_list_remove(&item->lru_node);
    ovs_list_push_back(&cache->lru, &item->lru_node);
}
