/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/trial-eviction.h"

#include "hash.h"
#include "heap.h"
#include "util.h"

/* The rules that agree on the table's eviction fields. */
struct victim_group {
    struct hmap_node id_node;
    struct heap_node size_node;
    struct heap victims;
};

struct victim {
    struct hmap_node rule_node;
    struct heap_node rank_node;
    struct victim_group *group;
    struct rule *rule;
};

struct trial_eviction {
    struct hmap victims;
    struct hmap groups_by_id;
    struct heap groups_by_size;
};

/* Returns a ranking with no rules in it. */
struct trial_eviction *
trial_eviction_create(void)
{
    struct trial_eviction *te = xmalloc(sizeof *te);

    hmap_init(&te->victims);
    hmap_init(&te->groups_by_id);
    heap_init(&te->groups_by_size);
    return te;
}

/* Frees 'te', but not its rules. */
void
trial_eviction_destroy(struct trial_eviction *te)
{
    struct victim_group *group;
    struct victim *victim;

    if (!te) {
        return;
    }
    HMAP_FOR_EACH_POP (victim, rule_node, &te->victims) {
        free(victim);
    }
    HMAP_FOR_EACH_POP (group, id_node, &te->groups_by_id) {
        heap_destroy(&group->victims);
        free(group);
    }
    hmap_destroy(&te->victims);
    hmap_destroy(&te->groups_by_id);
    heap_destroy(&te->groups_by_size);
    free(te);
}

static struct victim_group *
get_group(struct trial_eviction *te, uint32_t id)
{
    struct victim_group *group;

    HMAP_FOR_EACH_WITH_HASH (group, id_node, id, &te->groups_by_id) {
        return group;
    }

    group = xmalloc(sizeof *group);
    hmap_insert(&te->groups_by_id, &group->id_node, id);
    heap_insert(&te->groups_by_size, &group->size_node, 0);
    heap_init(&group->victims);
    return group;
}

static void
group_resized(struct trial_eviction *te, struct victim_group *group)
{
    heap_change(&te->groups_by_size, &group->size_node,
                heap_count(&group->victims));
}

/* Ranks 'rule', unless it has no timeout and so cannot be evicted. */
void
trial_eviction_add(struct trial_eviction *te, struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    uint32_t id;
    uint64_t rank;

    if (te && ofproto_rule_rank_for_eviction(rule, &id, &rank)) {
        struct victim *victim = xmalloc(sizeof *victim);

        victim->rule = rule;
        victim->group = get_group(te, id);
        hmap_insert(&te->victims, &victim->rule_node, hash_pointer(rule, 0));
        heap_insert(&victim->group->victims, &victim->rank_node, rank);
        group_resized(te, victim->group);
    }
}

/* Forgets 'rule', if 'te' has it. */
void
trial_eviction_remove(struct trial_eviction *te, const struct rule *rule)
{
    struct victim *victim;

    if (!te) {
        return;
    }
    HMAP_FOR_EACH_IN_BUCKET (victim, rule_node, hash_pointer(rule, 0),
                             &te->victims) {
        if (victim->rule == rule) {
            hmap_remove(&te->victims, &victim->rule_node);
            heap_remove(&victim->group->victims, &victim->rank_node);
            group_resized(te, victim->group);
            free(victim);
            return;
        }
    }
}

/* Returns the rule to evict next, or NULL if there is none. */
struct rule *
trial_eviction_choose(const struct trial_eviction *te)
{
    if (!te || hmap_is_empty(&te->victims)) {
        return NULL;
    }

    const struct victim_group *group = CONTAINER_OF(
        heap_max(&te->groups_by_size), struct victim_group, size_node);
    return CONTAINER_OF(heap_max(&group->victims), struct victim,
                        rank_node)->rule;
}
