/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/cache.h"

#include "util.h"
#include "utilities/cab/bucket.h"

struct cache_link {
    struct ovs_list list_node;  /* In one of 'by_rule'. */
    struct cache_item *item;
};

void
cache_init(struct cache *cache, size_t n_policy_rules)
{
    *cache = (struct cache) {
        .refs = xcalloc(n_policy_rules, sizeof *cache->refs),
        .n_policy_rules = n_policy_rules,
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
    free(cache->by_rule);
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
             struct minimatch *match, const uint32_t *rules, size_t n_rules,
             long long int now)
{
    minimatch_move(&item->match, match);
    item->added = item->used = now;
    item->links = NULL;
    item->n_links = 0;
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

static struct ovs_list *
list_of_rule(const struct cache *cache, uint32_t rule)
{
    return &cache->by_rule[MIN(rule, cache->n_policy_rules)];
}

/* Lets cache_find_packet() find 'item', which is for 'bucket'. */
void
cache_index(struct cache *cache, struct cache_item *item,
            const struct bucket *bucket)
{
    if (!cache->by_rule) {
        cache->by_rule = xcalloc(cache->n_policy_rules + 1,
                                 sizeof *cache->by_rule);
        for (size_t i = 0; i <= cache->n_policy_rules; i++) {
            ovs_list_init(&cache->by_rule[i]);
        }
    }

    item->n_links = bucket->n_rules + 1;
    item->links = xcalloc(item->n_links, sizeof *item->links);
    for (size_t i = 0; i < item->n_links; i++) {
        uint32_t rule = (i < bucket->n_rules ? bucket->rules[i]
                         : bucket->is_direct ? bucket->verdict.first_plain
                         : NO_RULE);

        item->links[i].item = item;
        ovs_list_push_front(list_of_rule(cache, rule),
                            &item->links[i].list_node);
    }
}

/* Leaves 'item' itself for the caller to free. */
void
cache_remove(struct cache *cache, struct cache_item *item)
{
    for (size_t i = 0; i < item->n_rules; i++) {
        if (!--cache->refs[item->rules[i]]) {
            cache->n_rules--;
            cache->n_released++;
            cache_note_change(cache, item->rules[i]);
        }
    }
    for (size_t i = 0; i < item->n_links; i++) {
        ovs_list_remove(&item->links[i].list_node);
    }
    free(item->links);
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

/* Returns the newest indexed item that matches 'flow', or NULL.  'first_plain'
 * is from the verdict on 'flow'. */
struct cache_item *
cache_find_packet(const struct cache *cache, const struct flow *flow,
                  uint32_t first_plain)
{
    const struct cache_link *link;

    if (cache->by_rule) {
        const struct ovs_list *list = list_of_rule(cache, first_plain);

        LIST_FOR_EACH (link, list_node, list) {
            if (minimatch_matches_flow(&link->item->match, flow)) {
                return link->item;
            }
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
cache_touch(struct cache *cache, struct cache_item *item, long long int now)
{
    item->used = now;
    ovs_list_remove(&item->lru_node);
    ovs_list_push_back(&cache->lru, &item->lru_node);
}
