/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/tally.h"

#include "hash.h"
#include "util.h"
#include "utilities/pard/policy.h"

const char *const tally_counter_names[TALLY_N_COUNTERS] = {
    [TALLY_REPORTS] = "reports",
    [TALLY_REPEATS] = "repeats",
    [TALLY_SKIPPED] = "skipped",
    [TALLY_ADDED] = "added",
    [TALLY_STEERED] = "steered",
    [TALLY_UNANSWERED] = "unanswered",
    [TALLY_REJECTED] = "rejected",
    [TALLY_REMOVED] = "removed",
};

static struct hmap tallies = HMAP_INITIALIZER(&tallies);

static struct tally *
find_or_create(uint64_t datapath_id)
{
    uint32_t hash = hash_uint64(datapath_id);
    struct tally *tally;

    HMAP_FOR_EACH_WITH_HASH (tally, node, hash, &tallies) {
        if (tally->datapath_id == datapath_id) {
            return tally;
        }
    }

    tally = xzalloc(sizeof *tally);
    tally->datapath_id = datapath_id;
    hmap_init(&tally->aggregates);
    flow_set_init(&tally->parked);
    flow_set_init(&tally->leaving);
    hmap_insert(&tallies, &tally->node, hash);
    return tally;
}

struct tally *
tally_get(uint64_t datapath_id, const char *switch_name)
{
    struct tally *tally = find_or_create(datapath_id);

    free(tally->switch_name);
    tally->switch_name = xstrdup(switch_name);
    return tally;
}

void
tally_for_each(void (*function)(struct tally *))
{
    struct tally *tally;

    HMAP_FOR_EACH (tally, node, &tallies) {
        function(tally);
    }
}

struct aggregate_tally *
tally_get_aggregate(struct tally *tally, uint64_t id)
{
    uint32_t hash = hash_uint64(id);
    struct aggregate_tally *aggregate;

    HMAP_FOR_EACH_WITH_HASH (aggregate, node, hash, &tally->aggregates) {
        if (aggregate->id == id) {
            return aggregate;
        }
    }

    aggregate = xzalloc(sizeof *aggregate);
    aggregate->id = id;
    hmap_insert(&tally->aggregates, &aggregate->node, hash);
    return aggregate;
}

void
tally_forget_deleted_aggregates(void)
{
    struct aggregate_tally *aggregate;
    struct tally *tally;

    HMAP_FOR_EACH (tally, node, &tallies) {
        HMAP_FOR_EACH_SAFE (aggregate, node, &tally->aggregates) {
            if (!rule_table_find(policy_aggregates(), aggregate->id)) {
                hmap_remove(&tally->aggregates, &aggregate->node);
                free(aggregate);
            }
        }
    }
}
